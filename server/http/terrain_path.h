#ifndef SERVER_HTTP_TERRAIN_PATH_H_
#define SERVER_HTTP_TERRAIN_PATH_H_

#include <optional>
#include <string>
#include <string_view>

#include "server/geometry/terrain/map/tiling.h"

namespace batten::http {

inline constexpr std::string_view kTerrainPrefix = "/terrain/";

// What a path under kTerrainPrefix names.
struct TerrainPath {
  // Returns InvalidArgument, listing the forms that there are, for anything else.
  static absl::StatusOr<TerrainPath> Parse(std::string_view path);

  std::string name;
  map::TileFormat format = map::TileFormat::kQuantizedMesh;
  // Unset for the format's metadata.
  std::optional<map::TileId> tile;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_TERRAIN_PATH_H_
