#ifndef SERVER_OPERATIONS_QUERY_EARTHWORK_H_
#define SERVER_OPERATIONS_QUERY_EARTHWORK_H_

#include "batten/v1/compare.pb.h"
#include "batten/v1/edit.pb.h"
#include "server/operations/query/asking.h"

namespace batten::operations {

// Compares two terrains or height surfaces by their heights.
absl::StatusOr<v1::CompareResult> CompareGround(const Backend& backend,
                                                const v1::CompareRequest& request,
                                                const Subject& first, const Subject& second,
                                                Job& job);

// The earth that an edit of a terrain moved. Requires that `after` is `before` with further
// overlays.
absl::StatusOr<v1::CutAndFill> EarthMoved(Compute& compute,
                                          const std::shared_ptr<const Terrain>& before,
                                          const std::shared_ptr<const Terrain>& after, Job& job);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_QUERY_EARTHWORK_H_
