#ifndef SERVER_GEOMETRY_TERRAIN_JOINED_BLOCKS_H_
#define SERVER_GEOMETRY_TERRAIN_JOINED_BLOCKS_H_

#include <memory>
#include <vector>

#include <algorithm>
#include "absl/status/statusor.h"
#include "server/geometry/terrain/block_codec.h"
#include "server/geometry/terrain/block_index.h"
#include "server/geometry/terrain/raster.h"

namespace batten {

class Terrain;

// One of several terrains on the same lattice. Columns and rows count from an origin that they
// share.
struct JoinedPart {
  std::shared_ptr<const Terrain> terrain;
  // Of its first cell. Both are multiples of a block's side, so that blocks and levels line up.
  int column = 0;
  int row = 0;
  // The cells that its files cover.
  Window extent;
  // Where its samples no longer count.
  std::vector<Window> cleared;
};

// Lays the blocks of several terrains over one another, the later on top, so that they make one
// grid and none is coded again. Immutable.
class JoinedBlocks {
 public:
  // Returns an error if they do not fit in one grid. Requires at least one part.
  static absl::StatusOr<std::shared_ptr<const JoinedBlocks>> Create(std::vector<JoinedPart> parts);

  // It starts at a block's corner, and so may have empty cells before the extent.
  const GridInfo& info() const { return info_; }
  // The grid's cells, and those that files cover, from the parts' origin.
  const Window& place() const { return place_; }
  const Window& extent() const { return extent_; }

  // False once all its files have been replaced by files on other lattices.
  bool has_data() const {
    return std::ranges::any_of(sources_, [](const std::vector<int>& own) { return !own.empty(); });
  }

  // Where parts meet, the errors of coarse levels are unknown, and infinite.
  std::vector<terrain::BlockEntry> Index() const;

  // Requires a block with data.
  absl::StatusOr<terrain::BlockSamples> Decode(Compute& compute, int block, int level) const;

 private:
  JoinedBlocks() = default;

  // The part's own number for a block of the whole.
  int BlockOf(const JoinedPart& part, int block) const;
  // Whether one part alone makes a block, and with all its cells.
  bool IsPlain(int block) const;

  std::vector<JoinedPart> parts_;
  GridInfo info_;
  Window place_;
  Window extent_;
  // For each block, the parts with data in it.
  std::vector<std::vector<int>> sources_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_JOINED_BLOCKS_H_
