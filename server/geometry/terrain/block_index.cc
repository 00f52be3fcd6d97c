#include "server/geometry/terrain/block_index.h"

#include <algorithm>
#include <bit>
#include <cfloat>
#include <cmath>
#include <utility>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"

namespace batten::terrain {
namespace {

constexpr uint8_t kIndexVersion = 1;

float RoundUp(double value) {
  if (value > FLT_MAX) return INFINITY;
  const auto rounded = static_cast<float>(std::max<double>(value, -FLT_MAX));
  return rounded < value ? std::nextafter(rounded, INFINITY) : rounded;
}

// The upper half of a float that is not negative, rounded up.
uint16_t Shorten(float value) { return (std::bit_cast<uint32_t>(value) + 0xFFFF) >> 16; }

// The largest distance from a row of the source to the line `share` of the way from `upper` to
// `lower`. NaN in the source loses every comparison.
BATTEN_VECTORISED double RowError(const double* source, std::span<const double> upper,
                                  const double* lower, double share) {
  Doubles above{};
  Doubles below{};
  size_t i = 0;
  for (; i + kDoubleLanes <= upper.size(); i += kDoubleLanes) {
    const Doubles start = LoadDoubles(&upper[i]);
    const Doubles error =
        start + share * (LoadDoubles(lower + i) - start) - LoadDoubles(source + i);
    above = Larger(above, error);
    below = Larger(below, -error);
  }
  double largest = Largest(Larger(above, below));
  for (; i < upper.size(); ++i)
    largest = std::max(largest, std::abs(upper[i] + share * (lower[i] - upper[i]) - source[i]));
  return largest;
}

double LevelError(std::span<const double> source, const BlockSamples& decoded, const Rim& rim,
                  int level) {
  const TileSamples tile = MakeTileSamples(decoded, level, rim);
  const int spacing = 1 << level;
  const double per_cell = 1.0 / spacing;
  const size_t columns = decoded.columns();
  // Lines have room for a last, partial interval.
  const auto interpolate_row = [&](int row, std::vector<double>& line) {
    const double* samples =
        &tile.values[static_cast<size_t>(std::min(row, tile.rows - 1)) * tile.columns];
    for (int i = 0; i < spacing; ++i) {
      const double share = i * per_cell;
      for (int k = 0; k + 1 < tile.columns; ++k)
        line[(k << level) + i] = samples[k] + share * (samples[k + 1] - samples[k]);
    }
    line[(tile.columns - 1) << level] = samples[tile.columns - 1];
  };
  std::vector<double> upper(columns + spacing);
  std::vector<double> lower(columns + spacing);
  interpolate_row(0, lower);
  double error = 0;
  for (int row = 0; row < decoded.rows(); ++row) {
    if (row % spacing == 0) {
      std::swap(upper, lower);
      interpolate_row((row >> level) + 1, lower);
    }
    error = std::max(error, RowError(&source[row * columns], std::span(upper).first(columns),
                                     lower.data(), (row % spacing) * per_cell));
  }
  return error;
}

}  // namespace

std::vector<int> BlockLayout::BlocksIn(const Window& window) const {
  std::vector<int> blocks;
  const Window inside = window.Intersect(grid_);
  if (inside.empty()) return blocks;
  for (int down = inside.row / kBlockSide; down * kBlockSide < inside.row + inside.rows; ++down) {
    for (int i = inside.column / kBlockSide; i * kBlockSide < inside.column + inside.columns; ++i) {
      blocks.push_back(down * across() + i);
    }
  }
  return blocks;
}

absl::StatusOr<Rim> ReadRim(const Raster& source, const Window& block) {
  Rim rim;
  const Window grid = source.info().window();
  const Window right = grid.Intersect({block.column + block.columns, block.row, 1, block.rows + 1});
  const Window below = grid.Intersect({block.column, block.row + block.rows, block.columns, 1});
  for (const auto& [window, samples] : {std::pair(right, &rim.right), {below, &rim.below}}) {
    if (window.empty()) continue;
    samples->resize(window.cells());
    RETURN_IF_ERROR(source.Read(window, *samples));
  }
  return rim;
}

BlockEntry DescribeBlock(std::span<const double> source, const Rim& rim,
                         const EncodedBlock& block) {
  BlockEntry entry{.segments = static_cast<int>(block.segments.size())};
  std::vector<double> values(block.decoded.columns());
  for (int row = 0; row < block.decoded.rows(); ++row) {
    block.decoded.Read(row, 0, values);
    entry.range.Extend(RangeOf(values));
  }
  entry.errors[0] = RoundUp(block.max_error);
  for (int level = 1; level < kLevels; ++level) {
    entry.errors[level] = RoundUp(LevelError(source, block.decoded, rim, level));
  }
  return entry;
}

std::string WriteIndex(std::span<const BlockEntry> entries) {
  std::string bytes(1, kIndexVersion);
  for (const BlockEntry& entry : entries) {
    AppendFixed(bytes, static_cast<uint8_t>(entry.segments));
    if (entry.segments == 0) continue;
    AppendFixed(bytes, -RoundUp(-entry.range.min));
    AppendFixed(bytes, RoundUp(entry.range.max));
    for (const float error : entry.errors) AppendFixed(bytes, Shorten(error));
  }
  return bytes;
}

absl::StatusOr<std::vector<BlockEntry>> ReadIndex(std::string_view bytes, int blocks,
                                                  size_t blobs) {
  ByteReader reader(bytes);
  bool sound = reader.Fixed<uint8_t>() == kIndexVersion;
  std::vector<BlockEntry> entries;
  size_t next_blob = 1;
  while (sound && reader.ok() && std::cmp_less(entries.size(), blocks)) {
    BlockEntry& entry = entries.emplace_back();
    entry.segments = reader.Fixed<uint8_t>();
    entry.first_blob = next_blob;
    next_blob += entry.segments;
    if (entry.segments == 0) continue;
    entry.range.min = reader.Fixed<float>();
    entry.range.max = reader.Fixed<float>();
    sound = !entry.range.empty();
    for (float& error : entry.errors) {
      error = std::bit_cast<float>(uint32_t{reader.Fixed<uint16_t>()} << 16);
      sound = sound && error >= 0;
    }
  }
  if (!sound || !reader.ok() || !reader.rest().empty() || next_blob != blobs || blobs == 1) {
    return DataLoss("the terrain's block index is damaged");
  }
  return entries;
}

}  // namespace batten::terrain
