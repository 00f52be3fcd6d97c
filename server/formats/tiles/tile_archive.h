#ifndef SERVER_FORMATS_TILES_TILE_ARCHIVE_H_
#define SERVER_FORMATS_TILES_TILE_ARCHIVE_H_

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include <nlohmann/json.hpp>
#include "absl/status/statusor.h"
#include "server/base/file.h"
#include "server/geometry/terrain/map/tiling.h"

namespace batten::formats {

struct TileSet {
  map::TileStyle style;
  map::GlobeBox bounds;
  int max_zoom = 0;
  // TileJSON's fields, as an object.
  nlohmann::json metadata;
};

// Many map tiles in one file. Vector tiles must come gzipped.
class TileArchive {
 public:
  TileArchive() = default;
  TileArchive(const TileArchive&) = delete;
  TileArchive& operator=(const TileArchive&) = delete;
  virtual ~TileArchive() = default;

  // Tiles must come by rising HilbertId.
  virtual absl::Status Add(const map::TileId& tile, std::string_view bytes) = 0;
  virtual absl::StatusOr<File> Finish(const TileSet& set, Job& job) = 0;
};

// PMTiles' number for a tile: zoom by zoom, along a Hilbert curve.
uint64_t HilbertId(const map::TileId& tile);

// PMTiles 3 and MBTiles 1.3. They keep drafts in `scratch`.
absl::StatusOr<std::unique_ptr<TileArchive>> CreatePmtiles(const std::filesystem::path& scratch);
absl::StatusOr<std::unique_ptr<TileArchive>> CreateMbtiles(const std::filesystem::path& scratch);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_TILES_TILE_ARCHIVE_H_
