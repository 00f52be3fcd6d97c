#include "server/terrain/tile_stream.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"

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

}  // namespace

TileStream::TileStream(std::shared_ptr<const Terrain> terrain, const Window& window,
                       double tolerance)
    : terrain_(std::move(terrain)) {
  for (const int block : terrain_->layout().BlocksIn(window)) {
    if (terrain_->entry(block).segments == 0) continue;
    double error = INFINITY;
    for (int level = terrain::kLevels - 1; level >= 0; --level) {
      steps_.push_back({level, error, block});
      error = terrain_->LevelError(block, level);
      if (tolerance > 0 && error <= tolerance) break;
    }
    final_error_ = std::max(final_error_, error);
  }
  std::ranges::stable_sort(steps_, std::greater(), [](const Step& step) {
    return std::pair(step.level, step.error_before);
  });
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
