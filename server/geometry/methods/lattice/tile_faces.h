// Readies the mesh of a tile to be joined with its copies.

#ifndef SERVER_GEOMETRY_METHODS_LATTICE_TILE_FACES_H_
#define SERVER_GEOMETRY_METHODS_LATTICE_TILE_FACES_H_

#include <string>
#include <vector>

#include "server/geometry/methods/lattice/tile_mesh.h"

namespace batten::micro {

// A coordinate this near to 0 or 1 is in that face of the cube. Floats and six digits come as near.
inline constexpr double kFaceSlack = 2e-6;

// Moves such vertices into their faces. Returns InvalidArgument, saying where, for one outside the
// cube.
absl::Status SnapToCube(TileMesh& tile);

// Marks the caps of a closed tile, or adds caps to its tubes. A tile that is then closed has all
// its triangles turned to face out of the solid.
void Cap(TileMesh& tile);

// Gives the two faces along an axis the same vertices, where the tile meets them. Returns
// InvalidArgument, saying where, if they differ by more than the mesh's error explains.
absl::Status MatchFaces(TileMesh& tile, int axis);

}  // namespace batten::micro

#endif  // SERVER_GEOMETRY_METHODS_LATTICE_TILE_FACES_H_
