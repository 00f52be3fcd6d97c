// Reads and writes elevation rasters through GDAL, which only this folder sees.

#ifndef SERVER_FORMATS_RASTER_RASTERS_H_
#define SERVER_FORMATS_RASTER_RASTERS_H_

#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/geometry/terrain/raster.h"

namespace batten::formats {

struct RasterOptions {
  // Replaces the file's own CRS: an authority code, PROJ string or WKT.
  std::string crs;
  // From 1; 0 takes the first and refuses colour images.
  int band = 0;
  // For a NetCDF file with several grids; by default the one named like a height.
  std::string variable;
  // Whether heights are above the ellipsoid; by default, only if the CRS says so.
  std::optional<bool> ellipsoidal;
};

// Opens GeoTIFF, HGT, DTED, ASCII grid, NetCDF, BAG or PNG files as one raster. Several must lie on
// one grid, and where they overlap the later wins. `files` may include sidecars, and must be all
// that their folder holds: nothing else is read, whatever the files refer to.
absl::StatusOr<std::unique_ptr<Raster>> OpenRasters(std::span<const std::filesystem::path> files,
                                                    const RasterOptions& options);

// Writes a tiled, losslessly compressed GeoTIFF with the raster's grid, type, CRS and nodata.
absl::Status WriteGeoTiff(const Raster& raster, const std::filesystem::path& path, Job& job);

// Loads GDAL's drivers and CRS database, so that the first import does not wait.
void WarmUpRasters();

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_RASTERS_H_
