#ifndef SERVER_OPERATIONS_QUERY_SECTION_FILES_H_
#define SERVER_OPERATIONS_QUERY_SECTION_FILES_H_

#include <span>
#include <string>

#include "batten/v1/section.pb.h"
#include "server/geometry/query/section/section.h"
#include "server/kinds/subject.h"

namespace batten::operations {

// Parallel planes, and what they cut.
struct Slices {
  // Of unit length.
  Vec3 normal = Vec3::UnitZ();
  // The value of normal . p at level 0.
  double base = 0;
  std::vector<double> levels;
  std::vector<query::Section> sections;
};

// In the request's format. Notes go in the result.
absl::StatusOr<std::string> WriteSections(const Subject& subject, const Slices& slices,
                                          const v1::SectionRequest& request, double tolerance,
                                          v1::SectionResult& result);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_QUERY_SECTION_FILES_H_
