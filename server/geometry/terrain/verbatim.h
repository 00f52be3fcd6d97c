// Lossless packing for the blocks that no lattice can hold: floats kept exactly, or wild outliers.
// Each sample's bits less those of the one before are split into byte planes and given to
// Zstandard.

#ifndef SERVER_GEOMETRY_TERRAIN_VERBATIM_H_
#define SERVER_GEOMETRY_TERRAIN_VERBATIM_H_

#include <span>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/raster.h"

namespace batten::terrain {

absl::StatusOr<std::string> PackVerbatim(std::span<const double> samples, SampleType type);

// Returns DataLoss unless the bytes hold exactly as many samples as `samples` has room for.
absl::Status UnpackVerbatim(std::string_view packed, SampleType type, std::span<double> samples);

}  // namespace batten::terrain

#endif  // SERVER_GEOMETRY_TERRAIN_VERBATIM_H_
