// Finding where a terrain's data ends.

#ifndef SERVER_GEOMETRY_TERRAIN_MAP_RIMS_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_RIMS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "server/geometry/terrain/terrain.h"

namespace batten::map {

// Some of a list of (column, row) pairs that lie close together, and a window of a level's samples
// that holds them.
struct CellGroup {
  std::vector<uint32_t> members;
  Window window;
};

// Groups the pairs so that no window is large or nearly empty. Each reaches `margin` samples past
// its members. Pairs that are NaN are left out.
std::vector<CellGroup> GroupCells(std::span<const double> cells, int level, int margin);

// Moves each (column, row) to the nearest place that has data at a level, or to NaN if that is over
// a sample and a half away. `bulks`, if given, gets the mean (column, row) of the data around each.
absl::Status MoveToData(Compute& compute, const Terrain& terrain, int level,
                        std::span<double> cells, std::span<double> bulks = {});

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_RIMS_H_
