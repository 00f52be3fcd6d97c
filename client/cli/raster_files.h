#ifndef CLIENT_CLI_RASTER_FILES_H_
#define CLIENT_CLI_RASTER_FILES_H_

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "batten/v1/model.pb.h"

namespace batten::cli {

// The paths to send for those given: with the files beside each raster that hold its CRS, position
// or mask, and with each VRT replaced by the files that it names. A VRT's CRS and nodata value
// become those of `options`, unless it has its own.
absl::StatusOr<std::vector<std::filesystem::path>> FilesToSend(
    const std::vector<std::string>& paths, v1::ModelFiles& options);

}  // namespace batten::cli

#endif  // CLIENT_CLI_RASTER_FILES_H_
