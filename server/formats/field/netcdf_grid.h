#ifndef SERVER_FORMATS_FIELD_NETCDF_GRID_H_
#define SERVER_FORMATS_FIELD_NETCDF_GRID_H_

#include <filesystem>

#include "server/formats/field/field_file.h"

namespace batten::formats {

// Reads the chosen variable, or the only one with three dimensions longer than 1. Those are matched
// to x, y and z by their names, and placed by their coordinates. Missing values become NaN.
absl::StatusOr<FieldFile> ReadNetcdfGrid(const std::filesystem::path& path,
                                         const FieldChoices& choices);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_FIELD_NETCDF_GRID_H_
