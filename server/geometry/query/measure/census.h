#ifndef SERVER_GEOMETRY_QUERY_MEASURE_CENSUS_H_
#define SERVER_GEOMETRY_QUERY_MEASURE_CENSUS_H_

#include <vector>

#include "server/geometry/query/measure/moments.h"
#include "server/geometry/query/shells.h"

namespace batten::query {

// A figure's shells, facing outward, and the integrals over them. A figure that is no CAD model is
// one part. Masses are in their part's coordinates.
struct Census {
  struct Part {
    Mass curves;
    Mass surfaces;
    // Of its closed shells.
    Mass solids;
    // For graphs: the integral of the values, and its error.
    double integral = 0;
    double integral_error = 0;
  };

  // `tolerance` is a share of each element's length or area, and of each part's volume. Requires
  // that the figure is no terrain.
  static absl::StatusOr<Census> Take(const Figure& figure, std::span<const Sheet> sheets,
                                     Shells shells, double tolerance);

  Shells shells;
  // The curve or surface of each element, except for a mesh.
  std::vector<Mass> elements;
  std::vector<Part> parts;
  // The widest gap between a CAD model's faces that was wide enough to matter, and was closed.
  double bridged_gap = 0;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_MEASURE_CENSUS_H_
