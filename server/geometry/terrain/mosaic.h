#ifndef SERVER_GEOMETRY_TERRAIN_MOSAIC_H_
#define SERVER_GEOMETRY_TERRAIN_MOSAIC_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/raster.h"

namespace batten {

struct MosaicPart {
  // For messages.
  std::string name;
  std::unique_ptr<Raster> raster;
};

// Joins one or more rasters without resampling. Where several have data, the later wins. Returns
// InvalidArgument unless they share a CRS, a lattice of cells and the meaning of their samples.
absl::StatusOr<std::unique_ptr<Raster>> MakeMosaic(std::vector<MosaicPart> parts);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_MOSAIC_H_
