#ifndef SERVER_GEOMETRY_QUERY_MEASURE_EXTREMA_H_
#define SERVER_GEOMETRY_QUERY_MEASURE_EXTREMA_H_

#include <array>

#include "server/geometry/core/patch.h"
#include "server/geometry/core/patch_distance.h"

namespace batten::query {

struct Extremum {
  // NaN if the patch has no data.
  double value = NAN;
  std::array<double, 3> at{};
};

// The least and the greatest value of each coordinate.
using Extrema = std::array<std::array<Extremum, 2>, 3>;

// Over a box of a patch's parameters, where it has data. A grid with several lines in each span
// finds the summits, and the most promising are climbed to about 1e-10 of a span. `breaks` replace
// the patch's own if they are given.
absl::StatusOr<Extrema> FindExtrema(Compute& compute, const Patch& patch, const Box& region,
                                    const Knots& breaks = {});

// Where a function of one parameter crosses 0 or touches it, rising. Of a stretch on which it is 0,
// the ends are given.
absl::StatusOr<std::vector<double>> RootsOf(Compute& compute, const Patch& graph);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_MEASURE_EXTREMA_H_
