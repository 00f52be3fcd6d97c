#ifndef SERVER_GEOMETRY_METHODS_LATTICE_COMPOSITION_H_
#define SERVER_GEOMETRY_METHODS_LATTICE_COMPOSITION_H_

#include <memory>
#include <vector>

#include "server/geometry/methods/lattice/paving.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten::micro {

// One patch of a tile, in the unit cube.
struct TilePatch {
  std::shared_ptr<const Patch> patch;
  // What it becomes at a grade of 1, with the same knots and weights. Null if it stays.
  std::shared_ptr<const Patch> graded;
  // If it is a cap: the face of the cube that it lies in. It is left out where a tile goes on.
  int cap = -1;
};

struct SplineTile {
  std::vector<TilePatch> patches;
  // The same with their normals turned over, for a mirrored volume. May be empty.
  std::vector<TilePatch> mirrored;
};

struct Composition {
  NurbsPatches patches;
  // The largest distance from nested evaluation, at a point of each patch in some of the tiles.
  double max_error = 0;
};

// Substitutes the tile into each cell's polynomial (Elber). A patch's degrees are multiplied by the
// sum of the volume's. Returns FailedPrecondition, with the reason, if no NURBS can hold the
// result.
absl::StatusOr<Composition> Compose(const Paving& paving, const SplineTile& tile, Job& job);

}  // namespace batten::micro

#endif  // SERVER_GEOMETRY_METHODS_LATTICE_COMPOSITION_H_
