// Encloses blending splines, through bounds on their B-functions.

#ifndef SERVER_GEOMETRY_BLENDING_ENCLOSURES_H_
#define SERVER_GEOMETRY_BLENDING_ENCLOSURES_H_

#include <span>

#include "server/geometry/blending/blending.h"
#include "server/geometry/core/enclosure.h"

namespace batten {

// B(w) where w runs over `range` as way . (s, t) runs from -1 to 1; see Enclosure::OfPowers. It
// holds wherever w is from 0 to 1.
Enclosure EncloseBFunction(const BFunction& function, const Interval& range,
                           const Eigen::Vector2d& way);

// As Patch::Enclose, for one box. `origin` is any point near the patch there.
Enclosure EncloseBlend(const BlendingDefinition& definition, const kernels::BlendingTable& table,
                       const Box& box, const std::array<int, 3>& order, const Lanes& origin);

// The same for the triangle of EvaluateBlendedTriangle, where the box lies in it.
Enclosure EncloseBlendedTriangle(const BFunction& function, int degree,
                                 std::span<const double> nets, const Box& box, const Lanes& origin);

// The patch's point in the middle of each box.
absl::StatusOr<std::vector<Lanes>> MiddlesOf(Compute& compute, const Patch& patch,
                                             std::span<const Box> boxes);

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_ENCLOSURES_H_
