#ifndef SERVER_GEOMETRY_TESSELLATE_WALL_CAPS_H_
#define SERVER_GEOMETRY_TESSELLATE_WALL_CAPS_H_

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten::mesh {

// Wall 2 a + s of a box is where coordinate a is least if s is 0, and greatest if it is 1. A set of
// walls has a bit for each.
using Walls = uint8_t;

// Those that a point lies exactly on.
Walls WallsAt(const Vec3& point, const Box& box);

using Corners = std::array<uint32_t, 3>;
// An edge of only one triangle, in that triangle's direction.
using RimEdge = std::array<uint32_t, 2>;

struct Caps {
  // For each wall, counter-clockwise from outside the box.
  std::array<std::vector<Corners>, 6> triangles;
  // Whether some rims crossed each other, so that their caps, though closed, overlap.
  bool overlapping = false;
};

// Closes a surface whose rim lies in the walls of a box, and adds any new vertices. Each rim edge
// must be in one wall, and each rim vertex must start one edge and end one.
//
// `corner_inside` says which of the box's corners are in the solid, by 4 x + 2 y + z. If it is
// null, none is and the rims' directions do not matter, but each must be a loop within one wall.
Caps CapWalls(std::vector<Vec3>& positions, std::span<const RimEdge> rim, const Box& box,
              const std::array<bool, 8>* corner_inside);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_WALL_CAPS_H_
