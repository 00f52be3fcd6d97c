#ifndef SERVER_GEOMETRY_METHODS_LATTICE_BENDING_H_
#define SERVER_GEOMETRY_METHODS_LATTICE_BENDING_H_

#include <array>
#include <vector>

#include "server/geometry/methods/lattice/paving.h"
#include "server/geometry/methods/lattice/tile_mesh.h"

namespace batten::micro {

// How the cells distort the unit cube, at worst. The figures come from dense samples, with a
// margin.
struct Bending {
  static absl::StatusOr<Bending> Of(const Paving& paving);

  // The most that a length grows.
  double stretch = 0;
  // The second derivative along a step d is at most the sum of these times d[i]^2.
  Vec3 weights = Vec3::Zero();
  struct Crease {
    // In a cell, from 0 to 1.
    double place = 0;
    // The most that the derivative across it jumps, in any cell that has a crease there.
    double jump = 0;
  };
  // Along each axis, rising.
  std::array<std::vector<Crease>, 3> creases;
  // The most that the grade changes along a cell's edge, and that change from one edge to the next.
  double grade_step = 0;
  double grade_twist = 0;
};

// Splits a tile's edges until its triangles, once their vertices are mapped into any cell, are
// within `tolerance` of the mapped triangles. Returns the distance reached, in the volume's units.
absl::StatusOr<double> RefineTile(TileMesh& tile, const Bending& bending, double tolerance);

}  // namespace batten::micro

#endif  // SERVER_GEOMETRY_METHODS_LATTICE_BENDING_H_
