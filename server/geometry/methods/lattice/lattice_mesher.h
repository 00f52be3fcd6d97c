#ifndef SERVER_GEOMETRY_METHODS_LATTICE_LATTICE_MESHER_H_
#define SERVER_GEOMETRY_METHODS_LATTICE_LATTICE_MESHER_H_

#include <memory>

#include "server/geometry/methods/lattice/tile.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::micro {

// Meshes a lattice a few tiles at a time. One mesh of the tile serves every cell, so the summary is
// complete from the start. The meshes have no normals or parameters, and the paving must outlive
// the result. Of the options only the tolerance and the rounding count.
absl::StatusOr<std::unique_ptr<Tessellator>> MeshLattice(const Paving& paving, const Tile& tile,
                                                         const TessellationOptions& options);

}  // namespace batten::micro

#endif  // SERVER_GEOMETRY_METHODS_LATTICE_LATTICE_MESHER_H_
