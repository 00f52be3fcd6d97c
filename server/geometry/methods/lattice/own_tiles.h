#ifndef SERVER_GEOMETRY_METHODS_LATTICE_OWN_TILES_H_
#define SERVER_GEOMETRY_METHODS_LATTICE_OWN_TILES_H_

#include <span>

#include "server/geometry/methods/lattice/tile.h"

namespace batten::micro {

// OwnTile in lattice.proto describes them.
enum class OwnTile : uint8_t { kStruts, kCross, kGyroid };

// `thickness` has no number for the default, one, or those at the grades 0 and 1. With `solid`, the
// splines are volumes. The Compute and the job must outlive the tile.
absl::StatusOr<Tile> MakeOwnTile(Compute& compute, OwnTile shape, std::span<const double> thickness,
                                 bool solid, bool caps, Job& job);

}  // namespace batten::micro

#endif  // SERVER_GEOMETRY_METHODS_LATTICE_OWN_TILES_H_
