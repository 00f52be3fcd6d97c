// The two ways that map clients cut up the globe, and which tiles a surface has in each.

#ifndef SERVER_GEOMETRY_TERRAIN_MAP_TILING_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_TILING_H_

#include <cstdint>
#include <string>
#include <vector>

#include "server/geometry/terrain/map/surface.h"

namespace batten::map {

inline constexpr int kMaxZoom = 24;
inline constexpr int kTilePixels = 256;

// The values equal those of the API's enum.
enum class TileFormat : uint8_t {
  // Geographic: level z has 2^(z+1) by 2^z tiles, counted from the south-west.
  kQuantizedMesh = 1,
  // Web Mercator: level z has 2^z by 2^z tiles, counted from the north-west.
  kTerrarium,
  kMapbox,
};

struct TileId {
  int zoom = 0;
  int x = 0;
  int y = 0;
};

// The error that CesiumJS takes a level's meshes to have, in metres.
inline double MeshErrorAt(int zoom) { return std::ldexp(77067.34, -zoom); }

// The latitude of a row of Web Mercator tiles; `y` may be fractional.
double MercatorLatitude(int zoom, double y);

// The deepest level that clients are told of. Meshes there are within 1/64 of the finest cell and
// within 2 m; pixels are at most a quarter of it.
int DeepestZoom(const Surface& surface, TileFormat format);

// The level that just shows every cell, which is enough for a static copy.
int NativeZoom(const Surface& surface, TileFormat format);

// The tiles that a level has, as rectangles that do not overlap. Every tile's ancestors are
// included.
std::vector<Window> AvailableTiles(const Surface& surface, TileFormat format, int zoom);

bool IsAvailable(const Surface& surface, TileFormat format, const TileId& tile);

// Relative to the model's own URL: "3/5/2.terrain" or "terrarium/3/5/2.png".
std::string TilePath(TileFormat format, const TileId& tile);
// Likewise, of the layer.json or tile.json.
std::string MetadataPath(TileFormat format);

// What that file holds. `base_url` is the model's URL, without a final slash. A `version` that is
// not empty goes into the tiles' URLs, so that caches never mix revisions.
std::string Metadata(const Surface& surface, TileFormat format, const std::string& name,
                     const std::string& version, const std::string& base_url, int max_zoom);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_TILING_H_
