// The files that an import knows by their names.

#ifndef SERVER_FORMATS_FORMAT_TABLE_H_
#define SERVER_FORMATS_FORMAT_TABLE_H_

#include <cstdint>
#include <filesystem>
#include "absl/status/status.h"

namespace batten::formats {

enum class FileFamily : uint8_t {
  kModel,
  kField,
  kRaster,
  // It goes with a raster of the same name.
  kSidecar,
  // The same, but it is never read.
  kOverview,
  kLidar,
  kArchive,
  kUnknown,
};

// By its ending.
FileFamily FamilyOf(const std::filesystem::path& path);

// Says that a file is in no known format, and lists those there are.
absl::Status UnknownFormat();

}  // namespace batten::formats

#endif  // SERVER_FORMATS_FORMAT_TABLE_H_
