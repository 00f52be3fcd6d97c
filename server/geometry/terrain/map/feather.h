#ifndef SERVER_GEOMETRY_TERRAIN_MAP_FEATHER_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_FEATHER_H_

#include <span>

#include <functional>
#include <vector>
#include "absl/status/statusor.h"
#include "server/geometry/terrain/terrain.h"

namespace batten::map {

// Sets those of some (column, row) pairs to NaN where other terrains carry on from this one. They
// are
// `spacing` cells apart.
using Cover = std::function<absl::Status(std::span<double> cells, double spacing)>;

// For each (column, row), a weight that rises smoothly from 0 at the edge of a terrain's data to 1
// at `width` cells inside it. Around gaps much smaller than `width` it rises over three cells, so
// that a void does not undo the survey around it. What `cover` finds, if given, counts as data.
// Nothing finer than `level` is read, and a feather too narrow to show at that level is left out.
absl::StatusOr<std::vector<double>> Feather(Compute& compute, const Terrain& terrain,
                                            std::span<const double> cells, double width, int level,
                                            const Cover& cover);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_FEATHER_H_
