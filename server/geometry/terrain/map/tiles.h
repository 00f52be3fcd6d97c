// Makes the tiles that map clients load. Each takes a few milliseconds.

#ifndef SERVER_GEOMETRY_TERRAIN_MAP_TILES_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_TILES_H_

#include <string>

#include "server/geometry/terrain/map/tiling.h"

namespace batten::map {

// Quantized-mesh 1.0, not compressed. Neighbours of one level have the same vertices on their
// common side. Their heights there are the same too, unless a tile's relief is over 4 times its
// width.
absl::StatusOr<std::string> MakeMeshTile(Compute& compute, const Surface& surface,
                                         const TileId& tile, bool with_normals);

// An opaque RGB PNG in the Terrarium or Mapbox encoding. Heights past an encoding's range are
// clamped.
absl::StatusOr<std::string> MakeRasterTile(Compute& compute, const Surface& surface,
                                           TileFormat format, const TileId& tile);

inline absl::StatusOr<std::string> MakeTile(Compute& compute, const Surface& surface,
                                            TileFormat format, const TileId& tile,
                                            bool with_normals) {
  return format == TileFormat::kQuantizedMesh ? MakeMeshTile(compute, surface, tile, with_normals)
                                              : MakeRasterTile(compute, surface, format, tile);
}

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_TILES_H_
