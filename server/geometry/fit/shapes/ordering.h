// The order of a curve's points.

#ifndef SERVER_GEOMETRY_FIT_SHAPES_ORDERING_H_
#define SERVER_GEOMETRY_FIT_SHAPES_ORDERING_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/geometry/core/space_view.h"

namespace batten::fit {

enum class RowOrder : uint8_t {
  // The rows follow a path.
  kPath,
  // They are values y(x), in whatever order.
  kGraph,
  // They lie on one curve, but not in its order.
  kShuffled,
  // They jump about, and show no curve.
  kScattered
};

// Guesses what rows of two or three coordinates are. Unless `may_be_graph`, they are a graph only
// if x never falls. The guess does not depend on the units of two coordinates.
absl::StatusOr<RowOrder> ReadOrder(std::span<const double> rows, int dimension, bool may_be_graph,
                                   Job& job);

// The rows' indices in their order along one curve, which must not cross itself.
absl::StatusOr<std::vector<int>> OrderAlongCurve(std::span<const double> rows, int dimension,
                                                 Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SHAPES_ORDERING_H_
