// Checks on raster files that GDAL does not make itself.

#ifndef SERVER_FORMATS_RASTER_RASTER_CHECKS_H_
#define SERVER_FORMATS_RASTER_RASTER_CHECKS_H_

#include <filesystem>

#include "absl/status/status.h"

namespace batten::formats {

// Refuses an HDF5 file (BAG, NetCDF-4), an IMG or a GeoPackage that could lead GDAL to a file
// outside its folder, and a classic NetCDF file that is shorter than its header says, which would
// otherwise read as zeros.
absl::Status CheckContainer(const std::filesystem::path& path);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_RASTER_CHECKS_H_
