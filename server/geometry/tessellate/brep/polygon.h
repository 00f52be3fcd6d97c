// Constrained Delaunay triangulation of loops on a lattice, where every test is exact.

#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_POLYGON_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_POLYGON_H_

#include <optional>
#include <span>
#include <vector>

#include "server/geometry/core/triangulation.h"

namespace batten::mesh {

inline constexpr int32_t kLatticeSide = 1 << 29;

// Strictly between 0 and kLatticeSide.
struct LatticePoint {
  int32_t x = 0;
  int32_t y = 0;
};

struct PolygonSide {
  int from = 0;
  int to = 0;
  // Two sides may join the same points only if they have the same label, as a slit's do.
  int label = 0;
};

struct PolygonMesh {
  // What lies inside an odd number of loops. Unset if there are conflicts.
  std::optional<Triangulation> triangles;
  // Sides that cross or touch others.
  std::vector<int> conflicts;
  // Whether every side has the inside on its left.
  bool oriented = true;
};

// Requires the sides to form closed loops through all the points.
PolygonMesh TriangulatePolygon(std::span<const LatticePoint> points,
                               std::span<const PolygonSide> sides);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_POLYGON_H_
