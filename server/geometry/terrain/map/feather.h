#ifndef SERVER_GEOMETRY_TERRAIN_MAP_FEATHER_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_FEATHER_H_

#include <span>

#include "server/geometry/terrain/terrain.h"

namespace batten::map {

// Multiplies the weight of each (column, row) by a factor that rises smoothly from 0 at the edge of
// a terrain's data to 1 at `width` cells inside it. Around gaps much smaller than `width` it rises
// over three cells, so that a void does not undo the survey around it. Nothing finer than `level`
// is read, and a feather too narrow to show at that level is left out.
absl::Status Feather(Compute& compute, const Terrain& terrain, std::span<const double> cells,
                     double width, int level, std::span<double> weights);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_FEATHER_H_
