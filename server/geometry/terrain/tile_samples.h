#ifndef SERVER_GEOMETRY_TERRAIN_TILE_SAMPLES_H_
#define SERVER_GEOMETRY_TERRAIN_TILE_SAMPLES_H_

#include <vector>

#include "server/geometry/terrain/block_codec.h"

namespace batten::terrain {

// The samples just past a block, at every 2^level-th cell: the next column, down to the corner, and
// the next row. NaN where they have no data, and absent past the grid's edge.
struct Rim {
  int level = 0;
  std::vector<double> right;
  std::vector<double> below;
};

// One level of a block, with as many more samples as it takes to reach the block's last cell.
struct TileSamples {
  int columns = 0;
  int rows = 0;
  std::vector<double> values;
};

// The extra samples come from the rim, or where that has none, continue the block's own slope.
// `block` and `rim` must be at least as fine as `level`.
TileSamples MakeTileSamples(const BlockSamples& block, int level, const Rim& rim);

}  // namespace batten::terrain

#endif  // SERVER_GEOMETRY_TERRAIN_TILE_SAMPLES_H_
