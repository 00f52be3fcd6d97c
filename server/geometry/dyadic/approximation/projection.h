#ifndef SERVER_GEOMETRY_DYADIC_APPROXIMATION_PROJECTION_H_
#define SERVER_GEOMETRY_DYADIC_APPROXIMATION_PROJECTION_H_

#include <functional>

#include "server/geometry/core/patch_distance.h"
#include "server/geometry/dyadic/space.h"

namespace batten::dyadic {

// Gives a function's values on a grid of parameters within the domain, as a block whose indices
// start at 0. Thread-safe.
using Sampler = std::function<absl::StatusOr<Block>(const Knots& grid)>;

// The control points of a spline near a function, each from the samples of a few cells around it. A
// spline of that layer comes back exactly.
absl::StatusOr<Block> Project(const Space& space, const Sampler& function, int layer,
                              const IndexBox& functions);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_APPROXIMATION_PROJECTION_H_
