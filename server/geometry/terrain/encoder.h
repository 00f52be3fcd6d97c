#ifndef SERVER_GEOMETRY_TERRAIN_ENCODER_H_
#define SERVER_GEOMETRY_TERRAIN_ENCODER_H_

#include <filesystem>
#include <memory>

#include <optional>
#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/base/file.h"
#include "server/geometry/terrain/terrain.h"

namespace batten {

struct TerrainEncoding {
  // The largest error allowed at any cell, in height units, including the source's own. Required
  // unless there is a transform.
  std::optional<double> max_error;
  // Replaces the closed loop. Its coarseness is in height units, and its max_error is ignored.
  std::optional<wavelet::ArrayCoding> transform;
  // How far the source already is from the truth, if it is itself a decoded terrain.
  TerrainAccuracy source_accuracy;
  // Where the coded blocks wait until they are stored.
  std::filesystem::path scratch;
  // If not null, receives what the transform used.
  wavelet::CodingFacts* facts = nullptr;
  // If not null, takes the place of `scratch`, so that many terrains need only one open file.
  Spool* spool = nullptr;
};

// What EncodeTerrain returns for a raster with no data at all.
absl::Status NoDataAtAll();

// Compresses a raster of any size, a few blocks at a time. Returns InvalidArgument if it has an
// infinite height.
absl::StatusOr<std::shared_ptr<const Terrain>> EncodeTerrain(Compute& compute, const Raster& source,
                                                             const TerrainEncoding& encoding,
                                                             Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_ENCODER_H_
