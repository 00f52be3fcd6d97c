#ifndef SERVER_HTTP_TERRAIN_PATH_H_
#define SERVER_HTTP_TERRAIN_PATH_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/map/tiling.h"

namespace batten::http {

inline constexpr std::string_view kTerrainPrefix = "/terrain/";

// What a URL under kTerrainPrefix asks for.
struct TerrainPath {
  // Takes the path with its query. Returns InvalidArgument, listing the forms that there are, for
  // anything else.
  static absl::StatusOr<TerrainPath> Parse(std::string_view target);

  std::string name;
  map::TileStyle style;
  // Unset for the style's metadata, and for heights.
  std::optional<map::TileId> tile;
  // The (longitude, latitude) pairs whose heights are wanted, if any.
  std::vector<double> places;
  bool ellipsoidal = false;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_TERRAIN_PATH_H_
