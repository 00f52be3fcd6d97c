#include "server/geometry/terrain/tile_samples.h"

#include <cmath>

#include "server/geometry/wavelet/closed_loop.h"

namespace batten::terrain {

TileSamples MakeTileSamples(const BlockSamples& block, int level, const Rim& rim) {
  const int own_columns = wavelet::SamplesAt(block.block_columns(), level);
  const int own_rows = wavelet::SamplesAt(block.block_rows(), level);
  const auto covering = [&](int cells) {
    return wavelet::SamplesAt(cells + (1 << level) - 1, level);
  };
  TileSamples tile{covering(block.block_columns()), covering(block.block_rows())};
  tile.values.resize(static_cast<size_t>(tile.columns) * tile.rows);
  const auto at = [&](int column, int row) -> double& {
    return tile.values[static_cast<size_t>(row) * tile.columns + column];
  };

  const int skip = level - block.level();
  std::vector<double> line(block.columns());
  for (int row = 0; row < own_rows; ++row) {
    block.ReadFilled(row << skip, 0, line);
    for (int column = 0; column < own_columns; ++column) at(column, row) = line[column << skip];
    if (tile.columns > own_columns) {
      at(own_columns, row) = 2 * at(own_columns - 1, row) - at(std::max(own_columns - 2, 0), row);
    }
  }
  for (int column = 0; tile.rows > own_rows && column < tile.columns; ++column) {
    at(column, own_rows) = 2 * at(column, own_rows - 1) - at(column, std::max(own_rows - 2, 0));
  }

  // Last, so that no continued sample depends on the rim, whose own error would then grow.
  const auto take = [&](const std::vector<double>& samples, size_t index, double& target) {
    index <<= level - rim.level;
    if (index < samples.size() && !std::isnan(samples[index])) target = samples[index];
  };
  for (int row = 0; tile.columns > own_columns && row < tile.rows; ++row)
    take(rim.right, row, at(own_columns, row));
  for (int column = 0; tile.rows > own_rows && column < own_columns; ++column)
    take(rim.below, column, at(column, own_rows));
  return tile;
}

}  // namespace batten::terrain
