// Reads and writes elevation rasters through GDAL, which only this folder sees.

#ifndef SERVER_FORMATS_RASTER_RASTERS_H_
#define SERVER_FORMATS_RASTER_RASTERS_H_

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/formats/archive.h"
#include "server/formats/height_claim.h"
#include "server/geometry/terrain/mosaic.h"

namespace batten::formats {

// The values equal those of the API's enum.
enum class ColourEncoding : uint8_t { kNone, kTerrarium, kMapbox };

// ModelFiles in model.proto explains most of these.
struct RasterOptions {
  std::string crs;
  int band = 0;
  std::string variable;
  std::optional<bool> ellipsoidal;
  std::optional<double> nodata;
  HeightClaim heights;
  std::string geoid;
  ColourEncoding encoding = ColourEncoding::kNone;
  bool skip_bad = false;
  // For files that say nothing themselves, when they are added to a terrain.
  std::string usual_crs;
  HeightClaim usual_heights;
  bool usual_ellipsoidal = false;
};

struct Rasters {
  // At least one. Depths have become heights. Either all lie on the Earth, or they share one CRS.
  std::vector<SourceRaster> sources;
  // Whether they have a CRS on the Earth, but lie outside it.
  bool misplaced = false;
  // Whether some were negated, and on whose word; and whether some only look like depths.
  bool negated = false;
  bool negated_by_file = false;
  bool named_depths = false;
  // Set when reading meets a value past 1e30, which is taken for no data.
  std::shared_ptr<std::atomic<bool>> saw_huge = std::make_shared<std::atomic<bool>>();
  // Of the delivery as a whole.
  std::vector<std::string> warnings;
};

// Finds the rasters among some files, and describes them. Nothing outside the files' folders is
// read, whatever they refer to. Errors name the file.
absl::StatusOr<Rasters> OpenRasters(std::span<const DeliveredFile> files,
                                    const RasterOptions& options, Job& job);

// Whether GDAL knows a file by its content.
bool LooksLikeRaster(const std::filesystem::path& path);

// Writes a losslessly compressed Cloud Optimized GeoTIFF with the raster's grid, type, CRS and
// nodata. It uses the file's folder for drafts.
absl::Status WriteGeoTiff(const Raster& raster, const std::filesystem::path& path, Job& job);

// Loads GDAL's drivers and CRS database, so that the first import does not wait.
void WarmUpRasters();

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_RASTERS_H_
