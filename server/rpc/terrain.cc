#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/catalog/import.h"
#include "server/rpc/arrays.h"
#include "server/rpc/handlers.h"
#include "server/terrain/tile_stream.h"

namespace batten::rpc {
namespace {

void Encode(const HeightTile& tile, v1::TerrainTile& message) {
  message.set_block(tile.block);
  message.set_spacing(tile.spacing);
  message.set_first_column(tile.window.column);
  message.set_first_row(tile.window.row);
  message.set_columns(tile.window.columns);
  message.set_rows(tile.window.rows);
  message.set_max_error(tile.max_error);
  message.mutable_data_runs()->Add(tile.data_runs.begin(), tile.data_runs.end());
  const bool narrow = std::ranges::all_of(tile.heights, [](double height) {
    return std::isnan(height) || static_cast<float>(height) == height;
  });
  WriteArray(tile.heights, tile.columns, narrow ? v1::SCALAR_TYPE_FLOAT32 : v1::SCALAR_TYPE_FLOAT64,
             *message.mutable_heights());
}

absl::StatusOr<Window> WindowOf(const Terrain& terrain, const v1::Region& region) {
  std::array<Interval, 2> ranges;
  for (int axis = 0; axis < 2; ++axis) {
    const bool given = axis == 0 ? region.has_x() : region.has_y();
    const v1::Interval& range = axis == 0 ? region.x() : region.y();
    const Interval reach = terrain.Reach(axis);
    ranges[axis] = given ? Interval{range.min(), range.max()} : reach;
    if (ranges[axis].empty()) {
      return InvalidArgument("region.%c runs from %g to %g; it must rise", "xy"[axis], range.min(),
                             range.max());
    }
    if (range.min() > reach.max || range.max() < reach.min) {
      if (!given) continue;
      return Error(absl::StatusCode::kOutOfRange,
                   "region.%c is outside the terrain's [%.15g, %.15g]", "xy"[axis], reach.min,
                   reach.max);
    }
    ranges[axis] = {reach.Clamp(ranges[axis].min), reach.Clamp(ranges[axis].max)};
  }
  return terrain.WindowOver(ranges[0], ranges[1]);
}

class TerrainProducer final : public Producer<v1::StreamResponse> {
 public:
  TerrainProducer(Backend backend, const v1::StreamRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) override {
    if (!(request_.tolerance() >= 0)) {
      return InvalidArgument("tolerance is %g; it must not be negative", request_.tolerance());
    }
    ASSIGN_OR_RETURN(model_, Resolve(backend_.compute, backend_.catalog, request_.model(), job));
    if (!model_->terrain) return absl::FailedPreconditionError("model is not a terrain");
    ASSIGN_OR_RETURN(const Window window, WindowOf(*model_->terrain, request_.region()));
    tiles_ = std::make_unique<TileStream>(model_->terrain, window, request_.tolerance());
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& /*job*/, v1::StreamResponse& response) override {
    if (!std::exchange(described_, true)) {
      *response.mutable_model() = model_->description;
      return false;
    }
    if (!tiles_->done()) {
      ASSIGN_OR_RETURN(const HeightTile tile, tiles_->Next(backend_.compute));
      Encode(tile, *response.mutable_tile());
      return false;
    }
    v1::StreamSummary& summary = *response.mutable_summary();
    summary.set_max_error(tiles_->final_error());
    summary.set_tolerance_met(request_.tolerance() == 0 ||
                              tiles_->final_error() <= request_.tolerance());
    summary.set_tiles(tiles_->tile_count());
    return true;
  }

 private:
  Backend backend_;
  const v1::StreamRequest& request_;
  std::shared_ptr<const Model> model_;
  std::unique_ptr<TileStream> tiles_;
  bool described_ = false;
};

}  // namespace

Stream<v1::StreamResponse> StreamTerrain(Backend backend, const v1::StreamRequest& request) {
  return std::make_unique<TerrainProducer>(backend, request);
}

}  // namespace batten::rpc
