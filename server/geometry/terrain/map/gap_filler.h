#ifndef SERVER_GEOMETRY_TERRAIN_MAP_GAP_FILLER_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_GAP_FILLER_H_

#include <cstdint>
#include <span>

#include "server/geometry/terrain/map/surface.h"

namespace batten::map {

// Gives heights to the `missing` places, where no layer has data, so that a map has neither pits
// nor cliffs. Each layer's Bridge counts by how near its data is. Outside a layer's grid it stays
// level for a while, and then sinks to sea level, at most about one metre in ten.
absl::Status BridgeGaps(Compute& compute, const Surface& surface, Places& places,
                        const Purpose& purpose, std::span<const uint32_t> missing,
                        std::span<double> heights);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_GAP_FILLER_H_
