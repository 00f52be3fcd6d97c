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

#include <utility>
#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "kernels/base/lru_cache.h"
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

// The steps of that, for a delivery that is looked at a part at a time.

// What kinds of files a delivery has, which decides what its tables and pictures are taken for.
struct Company {
  bool has_rasters = false;
  // Rasters that are not images.
  bool has_grids = false;

  void Add(const std::filesystem::path& path);
};

// The path, in lower case, that a sidecar's raster has with or without its ending.
std::string OwnerOfSidecar(const std::filesystem::path& path);

// Whether a file is of a kind that is tried as a table of x, y and z.
bool MayBeTable(const std::filesystem::path& path);

// A file that is bad, or what it holds.
struct SurveyedRaster {
  absl::Status status;
  SourceRaster source;
  bool on_earth = false;
  bool georeferenced = true;
  // For a map tile that is placed by its path.
  std::optional<int> zoom;
  // As in Rasters.
  bool negated = false;
  bool negated_by_file = false;
  bool named_depths = false;
};

struct Survey {
  std::vector<SurveyedRaster> rasters;
  // The names of the files that are no rasters.
  std::vector<std::string> left_out;
};

struct FileGround;

// Thread-safe.
class Surveyor {
 public:
  explicit Surveyor(RasterOptions options) : options_(std::move(options)) {}

  // A mistaken option is no file's fault, and must not be skipped.
  absl::Status CheckOptions() const;

  // `company` is that of the delivery's other files. With skip_bad, and unless they are `known`
  // from an earlier survey, their samples are read too.
  absl::StatusOr<Survey> Examine(std::span<const DeliveredFile> files, Company company, bool known,
                                 Job& job) const;

  // Takes the survey of the whole delivery. Requires at least one raster.
  absl::StatusOr<Rasters> Settle(Survey survey) const;

 private:
  RasterOptions options_;
  std::shared_ptr<std::atomic<bool>> saw_huge_ = std::make_shared<std::atomic<bool>>();
  mutable LruCache<std::string, FileGround> grounds_{1000};
};

// Whether GDAL knows a file by its content.
bool LooksLikeRaster(const std::filesystem::path& path);

// Writes a losslessly compressed Cloud Optimized GeoTIFF with the raster's grid, type, CRS and
// nodata. It uses the file's folder for drafts.
absl::Status WriteGeoTiff(const Raster& raster, const std::filesystem::path& path, Job& job);

// Loads GDAL's drivers and CRS database, so that the first import does not wait.
void WarmUpRasters();

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_RASTERS_H_
