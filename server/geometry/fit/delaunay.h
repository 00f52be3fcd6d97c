#ifndef SERVER_GEOMETRY_FIT_DELAUNAY_H_
#define SERVER_GEOMETRY_FIT_DELAUNAY_H_

#include "server/geometry/blending/tin.h"

namespace batten::fit {

// Sets the vertices and triangles to the Delaunay triangulation of finite points (x, y, z) in x and
// y. Points closer than about 1e-8 of their extent become one, at their mean height. Slivers along
// the border, which such rounding could turn over, are left out.
void Triangulate(std::span<const double> points, TinDefinition& tin);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_DELAUNAY_H_
