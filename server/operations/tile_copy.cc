#include "server/operations/tile_copy.h"

#include <algorithm>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/formats/tiles/tile_archive.h"
#include "server/geometry/terrain/map/images.h"
#include "server/geometry/terrain/map/tiles.h"
#include "server/operations/shards/shard.h"

namespace batten::operations {
namespace {

constexpr size_t kMaxExportedTiles = 1'000'000;
// Each shard lists them all, at 12 bytes each.
constexpr size_t kMaxShardedTiles = 100'000'000;

absl::StatusOr<map::TileStyle> ReadStyle(const v1::ExportTilesRequest& request,
                                         map::TileFormat usual) {
  if (!v1::TileFormat_IsValid(request.format()))
    return InvalidArgument("format %d is unknown", request.format());
  if (!v1::TileImage_IsValid(request.image()))
    return InvalidArgument("image %d is unknown", request.image());
  const map::TileStyle style{request.format() == v1::TILE_FORMAT_UNSPECIFIED
                                 ? usual
                                 : static_cast<map::TileFormat>(request.format()),
                             request.image() == v1::TILE_IMAGE_WEBP,
                             request.tile_size() == 0 ? map::kTilePixels : request.tile_size(),
                             request.interval()};
  RETURN_IF_ERROR(Validate(style));
  return style;
}

// A run of each zoom's tiles, since those of low zooms cost the most. Requires them to go by zoom.
template <typename Tiles>
Tiles ShareOfTiles(const Tiles& tiles, size_t shard, size_t shards) {
  Tiles share;
  for (auto first = tiles.begin(); first != tiles.end();) {
    const auto end = std::find_if(first, tiles.end(),
                                  [&](const auto& tile) { return tile.zoom != first->zoom; });
    const size_t count = end - first;
    share.insert(share.end(), first + count * shard / shards, first + count * (shard + 1) / shards);
    first = end;
  }
  return share;
}

}  // namespace

absl::StatusOr<TileCopy> TileCopy::Plan(const Backend& backend, const Model& model,
                                        const v1::ExportTilesRequest& request,
                                        map::TileFormat usual, Job& job) {
  TileCopy copy;
  copy.name_ = model.description.name();
  ASSIGN_OR_RETURN(copy.style_, ReadStyle(request, usual));
  ASSIGN_OR_RETURN(copy.map_, OpenMap(backend.compute, backend.catalog, model, job));
  const map::Surface& surface = *copy.map_->surface;
  const int deepest = map::DeepestZoom(surface, copy.style_);
  copy.max_zoom_ =
      request.has_max_zoom() ? request.max_zoom() : map::NativeZoom(surface, copy.style_);
  if (copy.max_zoom_ < 0 || copy.max_zoom_ > deepest)
    return InvalidArgument("max_zoom is %d; it must be from 0 to %d", copy.max_zoom_, deepest);
  if (request.has_shard()) RETURN_IF_ERROR(CheckShard(request.shard()));
  const size_t shards = std::max(request.shard().count(), 1);
  ASSIGN_OR_RETURN(copy.tiles_,
                   map::TilesToCopy(surface, copy.style_, copy.max_zoom_,
                                    std::min(shards * kMaxExportedTiles, kMaxShardedTiles)));
  // PMTiles needs this order, and it keeps the blocks in use few.
  if (!copy.style_.is_mesh()) std::ranges::sort(copy.tiles_, {}, formats::HilbertId);
  if (request.has_shard()) {
    copy.tiles_ = ShareOfTiles(copy.tiles_, request.shard().index(), shards);
    copy.id_ =
        IdOf(absl::StrFormat("%s %s %a %s", copy.map_->version, map::TilePath(copy.style_, {}),
                             copy.style_.interval, copy.Metadata(request.base_url())));
  }
  return copy;
}

absl::StatusOr<std::vector<std::string>> TileCopy::Make(Compute& compute, size_t first, size_t most,
                                                        Job& job) const {
  std::vector<std::string> made(std::min(most, tiles_.size() - first));
  RETURN_IF_ERROR(ParallelFor(made.size(), [&](size_t i) -> absl::Status {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(made[i], map::MakeTile(compute, *map_->surface, style_, tiles_[first + i],
                                            /*with_normals=*/true));
    return absl::OkStatus();
  }));
  return made;
}

std::string TileCopy::Metadata(std::string base_url) const {
  if (base_url.ends_with('/')) base_url.pop_back();
  return map::Metadata(*map_->surface, style_, name_, "", base_url, max_zoom_);
}

absl::StatusOr<File> TileCopy::WriteArchive(const Backend& backend, bool pmtiles, Job& job) const {
  if (!id_.empty())
    return InvalidArgument("an archive cannot be written in shards; write a folder of tiles");
  if (style_.is_mesh())
    return InvalidArgument(
        "PMTiles and MBTiles cannot hold quantized meshes; write a folder of tiles");
  ASSIGN_OR_RETURN(const auto archive, (pmtiles ? formats::CreatePmtiles : formats::CreateMbtiles)(
                                           backend.catalog.scratch()));
  for (size_t next = 0; next < tiles_.size();) {
    job.Report("tiling", static_cast<double>(next) / static_cast<double>(tiles_.size()));
    ASSIGN_OR_RETURN(const std::vector<std::string> made,
                     Make(backend.compute, next, size_t{32} * ProcessorCount(), job));
    for (const std::string& bytes : made)
      RETURN_IF_ERROR(archive->Add(tiles_[next++], style_.is_image() ? bytes : map::Gzip(bytes)));
  }
  formats::TileSet set{style_, map::MercatorBounds(*map_->surface), max_zoom_,
                       nlohmann::json::parse(Metadata(""))};
  // An archive has no URLs, and numbers its tiles in its own way.
  for (const char* key : {"tiles", "tilejson", "scheme"}) set.metadata.erase(key);
  return archive->Finish(set, job);
}

}  // namespace batten::operations
