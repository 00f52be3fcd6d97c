#ifndef SERVER_GEOMETRY_TERRAIN_BLOCK_INDEX_H_
#define SERVER_GEOMETRY_TERRAIN_BLOCK_INDEX_H_

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/geometry/core/patch.h"
#include "server/geometry/terrain/block_codec.h"
#include "server/geometry/terrain/raster.h"
#include "server/geometry/terrain/tile_samples.h"

namespace batten::terrain {

// Cells along a block's side. Smaller blocks would cost several percent in size at loose bounds.
inline constexpr int kBlockSide = 512;
// Levels 0 to kLevels - 1, with spacings 1 to 64, have their error on record.
inline constexpr int kLevels = 7;
// The level at which a block is one sample.
inline constexpr int kCoarsestLevel = 9;

// How a grid is cut into blocks, which are numbered row by row.
class BlockLayout {
 public:
  explicit BlockLayout(const GridInfo& info) : grid_(info.window()) {}

  int across() const { return (grid_.columns + kBlockSide - 1) / kBlockSide; }
  int count() const { return across() * ((grid_.rows + kBlockSide - 1) / kBlockSide); }
  int BlockAt(int column, int row) const {
    return row / kBlockSide * across() + column / kBlockSide;
  }
  Window WindowOf(int block) const {
    return grid_.Intersect(
        {block % across() * kBlockSide, block / across() * kBlockSide, kBlockSide, kBlockSide});
  }
  // The blocks that a window touches, in order.
  std::vector<int> BlocksIn(const Window& window) const;

 private:
  Window grid_;
};

// What can be known of a block without decoding it. All in samples, before scale and offset.
struct BlockEntry {
  // 0 if the block has no data.
  int segments = 0;
  // The blob of its first segment. Blob 0 is the index itself.
  size_t first_blob = 0;
  // Holds its decoded samples.
  Interval range;
  // For each level, the largest distance from the encoder's source to the level's TileSamples,
  // interpolated bilinearly, if the rim's samples were exact.
  std::array<float, kLevels> errors{};
};

// The samples just past a block.
absl::StatusOr<Rim> ReadRim(const Raster& source, const Window& block);

// Fills in all of an entry but `first_blob`. `rim` holds the source's samples past the block.
BlockEntry DescribeBlock(std::span<const double> source, const Rim& rim, const EncodedBlock& block);

// Ranges and errors are rounded outwards.
std::string WriteIndex(std::span<const BlockEntry> entries);

// Returns DataLoss unless the bytes describe `blocks` blocks that take `blobs` blobs with the
// index.
absl::StatusOr<std::vector<BlockEntry>> ReadIndex(std::string_view bytes, int blocks, size_t blobs);

}  // namespace batten::terrain

#endif  // SERVER_GEOMETRY_TERRAIN_BLOCK_INDEX_H_
