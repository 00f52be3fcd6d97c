#ifndef SERVER_OPERATIONS_TILE_COPY_H_
#define SERVER_OPERATIONS_TILE_COPY_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "batten/v1/terrain_service.pb.h"
#include "server/catalog/maps.h"
#include "server/geometry/terrain/map/tiling.h"
#include "server/operations/backend.h"

namespace batten::operations {

// The tiles of a static folder or an archive.
class TileCopy {
 public:
  // `usual` is the format if the request names none.
  static absl::StatusOr<TileCopy> Plan(const Backend& backend, const Model& model,
                                       const v1::ExportTilesRequest& request, map::TileFormat usual,
                                       Job& job);

  const map::TileStyle& style() const { return style_; }
  // By rising zoom, and near each other within one.
  const std::vector<map::TileId>& tiles() const { return tiles_; }

  // The bytes of up to `most` tiles from `first`, made side by side.
  absl::StatusOr<std::vector<std::string>> Make(Compute& compute, size_t first, size_t most,
                                                Job& job) const;

  // The layer.json or tile.json.
  std::string Metadata(std::string base_url) const;

  // PMTiles or MBTiles. The file has no name.
  absl::StatusOr<File> WriteArchive(const Backend& backend, bool pmtiles, Job& job) const;

  // For a shard: see ExportTilesResponse.export_id. Otherwise empty.
  const std::string& id() const { return id_; }

 private:
  std::string name_;
  std::string id_;
  std::shared_ptr<const Map> map_;
  map::TileStyle style_;
  int max_zoom_ = 0;
  std::vector<map::TileId> tiles_;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_TILE_COPY_H_
