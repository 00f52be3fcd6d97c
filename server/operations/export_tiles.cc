// The methods that see a terrain or stack on the globe.

#include "server/catalog/maps.h"

#include <cmath>
#include <deque>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/terrain/map/tiles.h"
#include "server/geometry/terrain/profile.h"
#include "server/kinds/description.h"
#include "server/kinds/sites.h"
#include "server/operations/arrays.h"
#include "server/operations/model_source.h"
#include "server/rpc/handlers.h"

namespace batten::rpc {
namespace {

constexpr int64_t kMaxExportedTiles = 1'000'000;

class TileExporter final : public Producer<v1::ExportTilesResponse> {
 public:
  TileExporter(const Backend& backend, const v1::ExportTilesRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) override {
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

absl::StatusOr<v1::SampleResponse> Sample(const Backend& backend, const v1::SampleRequest& request,
                                          Job& job) {
  ASSIGN_OR_RETURN(const std::span<const double> path, ViewDoubles(request.path(), "path"));
  if (request.path().columns() != 2)
    return InvalidArgument("path has %d columns; it needs x and y", request.path().columns());
  ASSIGN_OR_RETURN(const auto model,
                   Resolve(backend.compute, backend.catalog, request.model(), job));
  RETURN_IF_ERROR(Within("model cannot be sampled: ", Require(*model, &Abilities::sample)));
  std::vector<double> rows;
  // No grid would hold a fractal's detail.
  std::shared_ptr<const Patch> terrain;
  if (IsHeightSurface(*model) && model->has_fractal()) {
    terrain = std::make_shared<SitedSurface>(model->patches()[0], model->site, /*mask_gaps=*/true);
  } else {
    ASSIGN_OR_RETURN(terrain, TerrainOf(backend.compute, backend.catalog.scratch(), *model, job));
  }
  if (terrain && !request.on_globe()) {
    if (request.ellipsoidal()) return InvalidArgument("ellipsoidal needs on_globe");
    ASSIGN_OR_RETURN(rows, TerrainProfile(backend.compute, *terrain, path, request.count()));
  } else {
    ASSIGN_OR_RETURN(const auto map, OpenMap(backend.compute, backend.catalog, *model, job));
    ASSIGN_OR_RETURN(rows, GlobeProfile(backend.compute, map->surface, path, request.count(),
                                        request.ellipsoidal(), job));
  }
  v1::SampleResponse response;
  WriteArray(rows, 4, v1::SCALAR_TYPE_FLOAT64, *response.mutable_samples());
  return response;
}

Stream<v1::ExportTilesResponse> ExportTiles(const Backend& backend,
                                            const v1::ExportTilesRequest& request) {
  return std::make_unique<TileExporter>(backend, request);
}

}  // namespace batten::rpc
