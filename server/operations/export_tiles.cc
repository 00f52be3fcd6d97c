#include <deque>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/catalog/maps.h"
#include "server/geometry/terrain/map/tiles.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

constexpr int64_t kMaxExportedTiles = 1'000'000;

class TileExporter final : public Producer<v1::ExportTilesResponse> {
 public:
  TileExporter(const Backend& backend, const v1::ExportTilesRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    if (!v1::TileFormat_IsValid(request_.format()))
      return InvalidArgument("format %d is unknown", request_.format());
    if (request_.format() != v1::TILE_FORMAT_UNSPECIFIED)
      format_ = static_cast<map::TileFormat>(request_.format());
    ASSIGN_OR_RETURN(const auto model,
                     Resolve(backend_.compute, backend_.catalog, request_.model(), job));
    name_ = model->description.name();
    ASSIGN_OR_RETURN(map_, OpenMap(backend_.compute, backend_.catalog, *model, job));
    const int deepest = map::DeepestZoom(map_->surface, format_);
    max_zoom_ =
        request_.has_max_zoom() ? request_.max_zoom() : map::NativeZoom(map_->surface, format_);
    if (max_zoom_ < 0 || max_zoom_ > deepest)
      return InvalidArgument("max_zoom is %d; it must be from 0 to %d", max_zoom_, deepest);
    for (int zoom = 0; zoom <= max_zoom_; ++zoom) {
      for (const Window& tiles : map::AvailableTiles(map_->surface, format_, zoom)) {
        if (total_ + tiles.cells() > kMaxExportedTiles) {
          return TooLarge("max_zoom %d gives over %d tiles; set it to %d or less", max_zoom_,
                          kMaxExportedTiles, zoom - 1);
        }
        total_ += tiles.cells();
        areas_.emplace_back(zoom, tiles);
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& job, v1::ExportTilesResponse& response) override {
    response.set_total_files(static_cast<int64_t>(total_) + 1);
    if (areas_.empty()) {
      v1::TileFile& file = *response.add_files();
      file.set_path(map::MetadataPath(format_));
      std::string base_url = request_.base_url();
      if (base_url.ends_with('/')) base_url.pop_back();
      file.set_content(map::Metadata(map_->surface, format_, name_, "", base_url, max_zoom_));
      return true;
    }
    std::vector<map::TileId> tiles;
    while (!areas_.empty() && std::ssize(tiles) < 4 * ProcessorCount()) {
      const auto& [zoom, area] = areas_.front();
      tiles.push_back({zoom, area.column + next_ % area.columns, area.row + next_ / area.columns});
      response.add_files()->set_path(map::TilePath(format_, tiles.back()));
      if (++next_ == area.columns * area.rows) {
        areas_.pop_front();
        next_ = 0;
      }
    }
    RETURN_IF_ERROR(ParallelFor(tiles.size(), [&](size_t i) -> absl::Status {
      RETURN_IF_ERROR(job.Check());
      ASSIGN_OR_RETURN(
          *response.mutable_files(static_cast<int>(i))->mutable_content(),
          map::MakeTile(backend_.compute, map_->surface, format_, tiles[i], /*with_normals=*/true));
      return absl::OkStatus();
    }));
    return false;
  }

 private:
  const Backend& backend_;
  const v1::ExportTilesRequest& request_;
  map::TileFormat format_ = map::TileFormat::kQuantizedMesh;
  std::string name_;
  std::shared_ptr<const Map> map_;
  int max_zoom_ = 0;
  size_t total_ = 0;
  std::deque<std::pair<int, Window>> areas_;  // By zoom.
  int next_ = 0;                              // Within the first area.
};

}  // namespace

Stream<v1::ExportTilesResponse> ExportTiles(const Backend& backend,
                                            const v1::ExportTilesRequest& request, Job& job) {
  return Started<TileExporter>(job, backend, request);
}

}  // namespace batten::operations
