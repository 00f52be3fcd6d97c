// A tile is some neighbouring functions of a surface, fitted together while all others stand still.
// Tiles share the functions along their seams, so the surface is as smooth there as anywhere.

#ifndef SERVER_GEOMETRY_FIT_SCATTERED_TILE_H_
#define SERVER_GEOMETRY_FIT_SCATTERED_TILE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/refined/mba.h"
#include "server/geometry/fit/scattered/cell_system.h"
#include "server/geometry/fit/scattered/lr_space.h"

namespace batten::fit {

struct TileFunctions {
  std::vector<uint32_t> ids;
  // Holds their supports.
  Box region;
};

// Cuts functions into compact tiles of at most `most`, in waves. The tiles of one wave do not
// overlap, so they can be fitted at once.
std::vector<std::vector<TileFunctions>> CutIntoTiles(const BSplineList& list,
                                                     std::vector<uint32_t> ids, size_t most);

// The cells under a tile's functions, with the points in them.
struct Tile {
  // Takes every `stride`-th point.
  static absl::StatusOr<Tile> Create(const LrSpace& space, const TileFunctions& own,
                                     const Cloud& cloud, size_t stride);

  size_t cell_count() const { return tables.ranges.size() / 4; }
  Box Cell(size_t cell) const {
    const double* range = &tables.ranges[4 * cell];
    return {Interval{range[0], range[1]}, {range[2], range[3]}};
  }

  // The id of each of the tables' functions. The tile's own come first.
  std::vector<uint32_t> ids;
  // Without limits.
  kernels::MbaTables tables;
};

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SCATTERED_TILE_H_
