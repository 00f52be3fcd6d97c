// Cutting a polygon in space into triangles. It is seen along its mean normal, so it need not be
// flat.

#ifndef SERVER_GEOMETRY_TESSELLATE_SPACE_POLYGON_H_
#define SERVER_GEOMETRY_TESSELLATE_SPACE_POLYGON_H_

#include <span>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten::mesh {

// Whether the fan of triangles from the first corner covers it with no overlap, as for any convex
// one.
bool FanCovers(std::span<const Vec3> corners);

// Returns three corners' indices for each triangle, which turns the way the polygon does. The
// polygon may repeat corners, and reach holes through slits. Returns nothing if it crosses itself.
std::vector<int> CutPolygon(std::span<const Vec3> corners);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_SPACE_POLYGON_H_
