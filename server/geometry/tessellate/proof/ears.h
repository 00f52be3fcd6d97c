#ifndef SERVER_GEOMETRY_TESSELLATE_PROOF_EARS_H_
#define SERVER_GEOMETRY_TESSELLATE_PROOF_EARS_H_

#include <span>
#include <vector>

#include "server/geometry/tessellate/proof/atlas.h"

namespace batten::mesh {

// 1 if a triangle turns counter-clockwise, -1 if clockwise, and 0 if rounding leaves that in doubt.
int TurnOf(const ParameterTriangle& triangle);

// Appends triangles that add up to a closed polyline: at any point, their turns sum to its winding
// number. Those without area are left out. The polyline may cross itself; if it does not, the
// triangles tile its inside.
void CutEars(std::span<const Vec2> loop, std::vector<ParameterTriangle>& ears);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PROOF_EARS_H_
