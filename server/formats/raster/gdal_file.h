// Opens a raster through GDAL, and reads its samples.

#ifndef SERVER_FORMATS_RASTER_GDAL_FILE_H_
#define SERVER_FORMATS_RASTER_GDAL_FILE_H_

#include <cmath>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/formats/raster/mounted_tiff.h"
#include "server/formats/raster/raster_file.h"

namespace batten::formats {

// The way to one grid of a file. It is put together by Batten, never taken from the file.
struct GdalAddress {
  RasterFile raster;
  // What GDAL is asked to open: the path, or a variable of a NetCDF file.
  std::string name;
  // For a GeoPackage with several.
  std::string table;
  // Whether it is a TIFF, which no other driver may then try.
  bool is_tiff = false;
  // Null unless it is remote.
  std::shared_ptr<const MountedTiff> mount;

  // What GDAL's messages call its folder.
  std::filesystem::path folder() const {
    return (mount ? mount->path() : raster.file.path).parent_path();
  }
};

// The error for a file that no driver takes.
absl::Status NotRecognised(const std::filesystem::path& path);

// GDAL sees only the file's own sidecars beside it.
absl::StatusOr<GDALDatasetUniquePtr> OpenDataset(const GdalAddress& address);

// How a data set's bands become samples.
struct Decoding {
  int band = 1;
  // The nodata value as the samples hold it; NaN if there is none.
  double sentinel = NAN;
  bool masked = false;
  bool signed_bytes = false;
  ColourEncoding colours = ColourEncoding::kNone;
};

absl::StatusOr<std::unique_ptr<Raster>> OpenGdalRaster(const GdalAddress& address,
                                                       const Decoding& decoding, GridInfo info);

// A nodata value as samples of a type hold it.
double AsSample(double value, SampleType type);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_GDAL_FILE_H_
