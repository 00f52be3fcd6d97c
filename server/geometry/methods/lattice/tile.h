#ifndef SERVER_GEOMETRY_METHODS_LATTICE_TILE_H_
#define SERVER_GEOMETRY_METHODS_LATTICE_TILE_H_

#include <functional>
#include <optional>

#include "server/geometry/core/triangle_mesh.h"
#include "server/geometry/methods/lattice/composition.h"
#include "server/geometry/methods/lattice/tile_mesh.h"

namespace batten::micro {

// What is repeated, in whichever forms it has.
struct Tile {
  std::optional<SplineTile> splines;
  // Gives a mesh within a share of the cube's side, with its faces matched and its caps marked.
  std::function<absl::StatusOr<TileMesh>(double tolerance)> mesh;
};

struct TileRules {
  // See LatticeRequest in lattice.proto.
  bool caps = true;
  bool exact_caps = false;
  // The axes along which its faces must match.
  std::array<bool, 3> repeats{};
};

// These return InvalidArgument for a tile that leaves the unit cube, or whose faces do not match.
// `graded` may be empty or null. The Compute and the job must outlive the tile.
absl::StatusOr<Tile> TileOfPatches(Compute& compute, const Patches& patches, const Patches& graded,
                                   const TileRules& rules, Job& job);
absl::StatusOr<Tile> TileOfTriangles(const TriangleMesh& mesh, const TriangleMesh* graded,
                                     const TileRules& rules);

}  // namespace batten::micro

#endif  // SERVER_GEOMETRY_METHODS_LATTICE_TILE_H_
