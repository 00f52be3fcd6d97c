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
  kHillshade,
  kContours,
};

// ExportTilesRequest in terrain_service.proto explains these.
struct TileStyle {
  TileFormat format = TileFormat::kQuantizedMesh;
  bool webp = false;
  int pixels = kTilePixels;
  double interval = 0;

  bool is_mesh() const { return format == TileFormat::kQuantizedMesh; }
  bool is_image() const { return !is_mesh() && format != TileFormat::kContours; }
  // The folder under the model's URL, such as "terrarium". Empty for meshes.
  const char* name() const;
  // Such as "png".
  const char* ending() const;
  const char* media_type() const;
};

// Returns InvalidArgument if it has a setting that its format lacks, or one out of range.
absl::Status Validate(const TileStyle& style);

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
int DeepestZoom(const Surface& surface, const TileStyle& style);

// The level that just shows every cell, which is enough for a static copy.
int NativeZoom(const Surface& surface, const TileStyle& style);

// The tiles that a level has, as rectangles that do not overlap. Every tile's ancestors are
// included.
std::vector<Window> AvailableTiles(const Surface& surface, const TileStyle& style, int zoom);

bool IsAvailable(const Surface& surface, const TileStyle& style, const TileId& tile);

// The box of the data that Web Mercator shows. It never crosses longitude 180, since MapLibre does
// not take one that does.
GlobeBox MercatorBounds(const Surface& surface);

// The tiles of a static copy, by rising zoom. Where most of a level's are empty, it has only those
// over data. Returns an error, saying which zoom would do, if there are more than `most`.
absl::StatusOr<std::vector<TileId>> TilesToCopy(const Surface& surface, const TileStyle& style,
                                                int max_zoom, size_t most);

// Relative to the model's own URL: "3/5/2.terrain", "terrarium/3/5/2.png" or
// "hillshade/3/5/2@2x.webp".
std::string TilePath(const TileStyle& style, const TileId& tile);
// Likewise, of the layer.json or tile.json.
std::string MetadataPath(const TileStyle& style);

// What that file holds. `base_url` is the model's URL, without a final slash. A `version` that is
// not empty goes into the tiles' URLs, so that caches never mix revisions.
std::string Metadata(const Surface& surface, const TileStyle& style, const std::string& name,
                     const std::string& version, const std::string& base_url, int max_zoom);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_TILING_H_
