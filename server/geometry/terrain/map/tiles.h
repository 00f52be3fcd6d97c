// Makes the tiles that map clients load. Each takes a few milliseconds.

#ifndef SERVER_GEOMETRY_TERRAIN_MAP_TILES_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_TILES_H_

#include <string>

#include <vector>
#include "absl/status/statusor.h"
#include "server/geometry/terrain/map/tiling.h"

namespace batten::map {

// Quantized-mesh 1.0, not compressed. Neighbours of one level have the same vertices on their
// common side. Their heights there are the same too, unless a tile's relief is over 4 times its
// width.
absl::StatusOr<std::string> MakeMeshTile(Compute& compute, const Surface& surface,
                                         const TileId& tile, bool with_normals);

// An opaque image in the Terrarium or Mapbox encoding. Heights past an encoding's range are
// clamped.
absl::StatusOr<std::string> MakeHeightTile(Compute& compute, const Surface& surface,
                                           const TileStyle& style, const TileId& tile);

// Grey as gdaldem shades it: lit from the north-west, 45 degrees up. Clear where there is no data.
absl::StatusOr<std::string> MakeHillshadeTile(Compute& compute, const Surface& surface,
                                              const TileStyle& style, const TileId& tile);

// A Mapbox Vector Tile, not compressed. Its layer "contours" has a feature for each height, with
// that `height` in metres, and `major` set on every fifth. Lines end where the data does.
absl::StatusOr<std::string> MakeContourTile(Compute& compute, const Surface& surface,
                                            const TileStyle& style, const TileId& tile);

// Any of them. Normals are for meshes.
absl::StatusOr<std::string> MakeTile(Compute& compute, const Surface& surface,
                                     const TileStyle& style, const TileId& tile, bool with_normals);

// Heights on a square grid of a Web Mercator tile, from the north-west. The tile is `steps` of its
// spacings wide, and its first point is `first` spacings in.
struct TileGrid {
  int steps = 0;
  double first = 0;
  int points = 0;
};
absl::StatusOr<std::vector<double>> SampleTile(Compute& compute, const Surface& surface,
                                               const TileId& tile, const TileGrid& grid,
                                               Purpose::Gaps gaps);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_TILES_H_
