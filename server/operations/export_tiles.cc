#include "server/operations/operations.h"

#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/status.h"
#include "server/operations/model_source.h"
#include "server/operations/tile_copy.h"

namespace batten::operations {
namespace {

class TileExporter final : public Producer<v1::ExportTilesResponse> {
 public:
  TileExporter(const Backend& backend, const v1::ExportTilesRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    // Files have no version, by which shards could tell that they belong together.
    if (request_.has_shard() && !request_.model().has_stored())
      return InvalidArgument("shards apply to a stored model");
    ASSIGN_OR_RETURN(const auto model,
                     Resolve(backend_.compute, backend_.catalog, request_.model(), job));
    ASSIGN_OR_RETURN(
        copy_, TileCopy::Plan(backend_, *model, request_, map::TileFormat::kQuantizedMesh, job));
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& job, v1::ExportTilesResponse& response) override {
    response.set_total_files(std::ssize(copy_.tiles()) + 1);
    response.set_export_id(copy_.id());
    if (!copy_.id().empty() && !std::exchange(announced_, true)) return false;
    if (next_ == copy_.tiles().size()) {
      v1::TileFile& file = *response.add_files();
      file.set_path(map::MetadataPath(copy_.style()));
      file.set_content(copy_.Metadata(request_.base_url()));
      return true;
    }
    // Keeps a message under gRPC's usual limit of 4 MiB.
    const size_t most = copy_.style().pixels > map::kTilePixels ? 4 : 16;
    ASSIGN_OR_RETURN(std::vector<std::string> made, copy_.Make(backend_.compute, next_, most, job));
    for (std::string& bytes : made) {
      v1::TileFile& file = *response.add_files();
      file.set_path(map::TilePath(copy_.style(), copy_.tiles()[next_++]));
      file.set_content(std::move(bytes));
    }
    return false;
  }

 private:
  const Backend& backend_;
  const v1::ExportTilesRequest& request_;
  TileCopy copy_;
  bool announced_ = false;
  size_t next_ = 0;
};

}  // namespace

Stream<v1::ExportTilesResponse> ExportTiles(const Backend& backend,
                                            const v1::ExportTilesRequest& request, Job& job) {
  return Started<TileExporter>(job, backend, request);
}

}  // namespace batten::operations
