#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_STAND_IN_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_STAND_IN_H_

#include <functional>
#include <span>

#include "server/geometry/core/patch.h"

namespace batten::mesh {

// Patches of the same shape as one that cannot be meshed well as it is.
struct StandIn {
  // Empty if the patch needs none.
  Patches patches;
  // Turns the parameters of a vertex on one of them into the original's.
  std::function<void(std::span<const double> position, std::span<double> parameters)> restore;
};

// A TIN is meshed triangle by triangle, since its domain has gaps and creases that follow no axis.
// A blending spline with constant locals has zero speed at each knot, which misleads the mesher's
// error estimate, so it is meshed at an even pace. The patch must outlive the result.
StandIn StandInFor(const Patch& patch);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_STAND_IN_H_
