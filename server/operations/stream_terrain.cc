#include <bit>
#include <cmath>
#include <utility>

#include <algorithm>
#include <cstdint>
#include <memory>
#include "absl/status/statusor.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/map/globe.h"
#include "server/geometry/terrain/tile_stream.h"
#include "server/kinds/description.h"
#include "server/kinds/ground/stand_in.h"
#include "server/kinds/regions.h"
#include "server/kinds/sites.h"
#include "server/operations/arrays.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

// Several grids are resampled before the first tile is sent. This many cells take a few seconds.
constexpr double kMostResampledCells = 1 << 24;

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

absl::StatusOr<Camera> Decode(const v1::Camera& message) {
  const auto is_vector = [](const auto& numbers) {
    return numbers.size() == 3 &&
           std::ranges::all_of(numbers, [](double x) { return std::abs(x) < 1e50; });
  };
  if (!is_vector(message.position())) return InvalidArgument("position needs three finite numbers");
  if (!message.direction().empty() && !is_vector(message.direction()))
    return InvalidArgument("direction needs three finite numbers");
  const auto or_default = [](double value, double usual) { return value == 0 ? usual : value; };
  const double degrees = or_default(message.field_of_view(), 60);
  const double width = or_default(message.width(), 1920);
  const double height = or_default(message.height(), 1080);
  const double pixels = or_default(message.pixel_error(), 2);
  if (!(degrees > 0 && degrees < 180))
    return InvalidArgument("field_of_view is %g; it must be between 0 and 180", degrees);
  if (!(width > 0 && height > 0 && pixels > 0 && std::isfinite(pixels)))
    return InvalidArgument("width, height and pixel_error must be positive");
  const double pixel_size = 2 * std::tan(degrees / 2 * map::kRadian) / height;
  Camera camera{.half_angle = std::atan(pixel_size * std::hypot(width, height) / 2),
                .error_per_distance = pixels * pixel_size};
  std::ranges::copy(message.position(), camera.position.begin());
  std::ranges::copy(message.direction(), camera.direction.begin());
  return camera;
}

absl::StatusOr<StreamGoal> Decode(const Model& model, const v1::StreamRequest& request) {
  StreamGoal goal{.tolerance = request.tolerance()};
  ASSIGN_OR_RETURN(goal.window, WindowOf(model, request.region()));
  if (request.has_camera()) {
    ASSIGN_OR_RETURN(goal.camera, Within("camera.", Decode(request.camera())));
  }
  for (const auto& [block, spacing] : request.have()) {
    if (block < 0 || block >= model.content->cells()->layout().count() ||
        spacing >= 1 << terrain::kLevels ||
        !std::has_single_bit(static_cast<uint32_t>(std::max(spacing, 0)))) {
      return InvalidArgument("have names block %d at spacing %d, which is no tile of this terrain",
                             block, spacing);
    }
    goal.have.emplace(block, spacing);
  }
  return goal;
}

class TerrainProducer final : public Producer<v1::StreamResponse> {
 public:
  TerrainProducer(const Backend& backend, const v1::StreamRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    if (!(request_.tolerance() >= 0)) {
      return InvalidArgument("tolerance is %g; it must not be negative", request_.tolerance());
    }
    ASSIGN_OR_RETURN(model_, ResolveGeometry(backend_, request_.model(), job));
    RETURN_IF_ERROR(Require(*model_, &Abilities::stream_terrain));
    ASSIGN_OR_RETURN(model_, AsTerrain(backend_.compute, backend_.catalog.scratch(), model_, job));
    if (model_->content->patchwork()) {
      ASSIGN_OR_RETURN(
          StandIn grid,
          ResamplePatchwork(backend_.compute, backend_.catalog.scratch(), *model_,
                            request_.region(), kMostResampledCells, /*may_coarsen=*/true, job));
      model_ = std::move(grid.model);
      coarsened_ = grid.coarsened;
    }
    ASSIGN_OR_RETURN(const StreamGoal goal, Decode(*model_, request_));
    ASSIGN_OR_RETURN(auto terrain,
                     model_->content->cells()->WithLevelErrors(backend_.compute, goal.window, job));
    tiles_ = std::make_unique<TileStream>(std::move(terrain), goal);
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& /*job*/, v1::StreamResponse& response) override {
    if (!std::exchange(described_, true)) {
      *response.mutable_model() = model_->description;
      // Blocks may start before a terrain's first cell, once files have been added to it.
      const GridInfo& info = model_->content->cells()->info();
      v1::TerrainGrid& grid = *response.mutable_model()->mutable_terrain();
      grid.set_columns(info.columns);
      grid.set_rows(info.rows);
      grid.mutable_transform()->Assign(info.transform.begin(), info.transform.end());
      Explain(*response.mutable_model());
      return false;
    }
    if (!tiles_->done()) {
      ASSIGN_OR_RETURN(const HeightTile tile, tiles_->Next(backend_.compute));
      Encode(tile, *response.mutable_tile());
      return false;
    }
    v1::StreamSummary& summary = *response.mutable_summary();
    summary.set_max_error(tiles_->final_error());
    summary.set_tolerance_met(tiles_->goal_met() && !coarsened_);
    summary.set_tiles(tiles_->tile_count());
    return true;
  }

 private:
  const Backend& backend_;
  const v1::StreamRequest& request_;
  std::shared_ptr<const Model> model_;
  std::unique_ptr<TileStream> tiles_;
  bool described_ = false;
  bool coarsened_ = false;
};

}  // namespace

Stream<v1::StreamResponse> StreamTerrain(const Backend& backend, const v1::StreamRequest& request,
                                         Job& job) {
  return Started<TerrainProducer>(job, backend, request);
}

}  // namespace batten::operations
