#include "server/geometry/terrain/tile_stream.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/terrain/map/globe.h"

namespace batten {
namespace {

std::vector<int32_t> RunsOf(std::span<const uint8_t> gaps) {
  std::vector<int32_t> runs;
  for (auto start = gaps.begin(); start != gaps.end();) {
    const auto end = std::find(start, gaps.end(), runs.size() % 2 == 0 ? 1 : 0);
    runs.push_back(static_cast<int32_t>(end - start));
    start = end;
  }
  return runs;
}

// The error that a camera allows in a block: infinite out of view, and never 0.
double Allowance(const Terrain& terrain, int block, const Camera& camera) {
  const Window window = terrain.layout().WindowOf(block);
  // East, north and up from the camera.
  std::array<Interval, 3> box;
  const Stretch stretch = terrain.GroundStretch(camera.position[0], camera.position[1]);
  std::array<double, 3> eye = camera.position;
  if (terrain.info().geographic)
    eye[0] = map::NearestTurn(
        eye[0], terrain.info().ToMap(window.column + window.columns / 2.0, window.row)[0]);
  for (const double column : {window.column - 0.5, window.column + window.columns - 0.5}) {
    for (const double row : {window.row - 0.5, window.row + window.rows - 0.5}) {
      const std::array<double, 2> corner = terrain.info().ToMap(column, row);
      const std::array<double, 2> away = stretch.Apply(corner[0] - eye[0], corner[1] - eye[1]);
      for (int axis = 0; axis < 2; ++axis) box[axis].Extend(away[axis]);
    }
  }
  const Interval heights = terrain.HeightRange(window);
  box[2] = {heights.min - eye[2], heights.max - eye[2]};

  const std::array<double, 3>& ahead = camera.direction;
  const double radius = std::hypot(box[0].length(), box[1].length(), box[2].length()) / 2;
  const double distance = std::hypot(box[0].At(0.5), box[1].At(0.5), box[2].At(0.5));
  if (const double size = std::hypot(ahead[0], ahead[1], ahead[2]); size > 0 && distance > radius) {
    const double along =
        (ahead[0] * box[0].At(0.5) + ahead[1] * box[1].At(0.5) + ahead[2] * box[2].At(0.5)) / size;
    if (std::acos(std::clamp(along / distance, -1.0, 1.0)) - std::asin(radius / distance) >
        camera.half_angle)
      return INFINITY;
  }
  return std::max(
      camera.error_per_distance * std::hypot(box[0].Clamp(0), box[1].Clamp(0), box[2].Clamp(0)),
      1e-9);
}

}  // namespace

TileStream::TileStream(std::shared_ptr<const Terrain> terrain, const StreamGoal& goal)
    : terrain_(std::move(terrain)) {
  for (const int block : terrain_->BlocksUnder(goal.window)) {
    const double allowed =
        std::max(goal.tolerance, goal.camera ? Allowance(*terrain_, block, *goal.camera) : 0);
    const auto had = goal.have.find(block);
    const int had_spacing = had == goal.have.end() ? 1 << terrain::kLevels : had->second;
    double urgency = INFINITY;
    double error = INFINITY;
    for (int level = terrain::kLevels - 1; level >= 0; --level) {
      if (1 << level < had_spacing) steps_.push_back({urgency, block, level});
      error = terrain_->LevelError(block, level);
      if (allowed > 0 && error <= allowed && 1 << level <= had_spacing) break;
      // Errors need not fall with every level, but a block's tiles must come in order.
      urgency = std::min(urgency, allowed > 0 ? error / allowed : error);
    }
    final_error_ = std::max(final_error_, error);
    goal_met_ = goal_met_ && (allowed == 0 || error <= allowed);
  }
  std::ranges::stable_sort(steps_, std::greater(), &Step::urgency);
}

absl::StatusOr<HeightTile> TileStream::Next(Compute& compute) {
  const Step& step = steps_[next_++];
  ASSIGN_OR_RETURN(const auto samples, terrain_->CachedBlock(compute, step.block, step.level));
  ASSIGN_OR_RETURN(terrain::TileSamples grid, terrain_->ReadTile(compute, step.block, step.level));
  HeightTile tile{.block = step.block,
                  .spacing = 1 << step.level,
                  .window = terrain_->layout().WindowOf(step.block),
                  .columns = grid.columns,
                  .rows = grid.rows,
                  .heights = std::move(grid.values),
                  .max_error = terrain_->LevelError(step.block, step.level)};
  for (size_t i = 0; step.level == 0 && i < samples->gaps().size(); ++i) {
    if (samples->gaps()[i] != 0) tile.heights[i] = NAN;
  }
  for (double& height : tile.heights) height = terrain_->info().Height(height);
  if (step.level == terrain::kLevels - 1) tile.data_runs = RunsOf(samples->gaps());
  return tile;
}

}  // namespace batten
