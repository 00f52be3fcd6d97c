#ifndef SERVER_GEOMETRY_TERRAIN_MAP_BLENDER_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_BLENDER_H_

#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/map/surface.h"

namespace batten::map {

// The heights of a surface's layers as one, and NaN where none has data.
absl::StatusOr<std::vector<double>> BlendLayers(Compute& compute, const Surface& surface,
                                                Places& places, const Purpose& purpose);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_BLENDER_H_
