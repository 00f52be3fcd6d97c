#ifndef SERVER_TERRAIN_ENCODER_H_
#define SERVER_TERRAIN_ENCODER_H_

#include <filesystem>
#include <memory>

#include "kernels/base/job.h"
#include "server/terrain/terrain.h"

namespace batten {

struct TerrainEncoding {
  // The largest error allowed at any cell, in height units, including the source's own.
  double max_error = 0;
  // How far the source already is from the truth, if it is itself a decoded terrain.
  TerrainAccuracy source_accuracy;
  // Where the coded blocks wait until they are stored.
  std::filesystem::path scratch;
};

// Compresses a raster of any size, a few blocks at a time. Returns InvalidArgument if it has an
// infinite height or no data at all.
absl::StatusOr<std::shared_ptr<const Terrain>> EncodeTerrain(Compute& compute, const Raster& source,
                                                             const TerrainEncoding& encoding,
                                                             Job& job);

}  // namespace batten

#endif  // SERVER_TERRAIN_ENCODER_H_
