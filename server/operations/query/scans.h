// The points and rays that a request asks about.

#ifndef SERVER_OPERATIONS_QUERY_SCANS_H_
#define SERVER_OPERATIONS_QUERY_SCANS_H_

#include <vector>

#include "batten/v1/search.pb.h"
#include "server/geometry/query/searcher.h"
#include "server/operations/query/asking.h"

namespace batten::operations {

// The most points or rays in one request.
inline constexpr size_t kMaxQueries = 50'000'000;

// Rows of finite numbers, which may still lie in their request.
struct QueryRows {
  size_t size() const { return values.size() / columns; }

  std::span<const double> values;
  size_t columns = 0;
  std::vector<double> owned;
  // For a table: the line of each row.
  std::vector<int32_t> lines;
};

// Rows of x, y and z in the subject's coordinates. Notes go in the summary.
absl::StatusOr<QueryRows> ReadScan(const Backend& backend, const v1::ClosestRequest& request,
                                   const Subject& subject, v1::SearchSummary& summary, Job& job);

// Rows of six numbers, none of which stands for a ray without a direction.
absl::StatusOr<QueryRows> ReadRays(const Backend& backend, const v1::RaycastRequest& request,
                                   const Subject& subject, v1::SearchSummary& summary);

// Those of query::Answer.
void NameColumns(v1::SearchSummary& summary);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_QUERY_SCANS_H_
