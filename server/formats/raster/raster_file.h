// What the readers of single rasters share.

#ifndef SERVER_FORMATS_RASTER_RASTER_FILE_H_
#define SERVER_FORMATS_RASTER_RASTER_FILE_H_

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/lru_cache.h"
#include "server/formats/raster/gdal_support.h"
#include "server/formats/raster/rasters.h"

namespace batten::formats {

// One file of a delivery, with the names of its sidecars.
struct RasterFile {
  DeliveredFile file;
  std::vector<std::string> sidecars;
};

// What a file's CRS and tags come to, once the user's word is counted.
struct FileGround {
  // All but the grid's own size, place and samples.
  GridInfo info;
  bool negated = false;
  bool negated_by_file = false;
  bool named_depths = false;
};

// A file as it is, before any depths are negated or further values are taken for no data.
struct DescribedRaster {
  SourceRaster source;
  std::shared_ptr<const FileGround> ground;
  bool georeferenced = true;
  // For a map tile that is placed by its path.
  std::optional<int> zoom;
};

// By all that a ground was worked out from. That takes far longer than reading a small tile, and
// the tiles of a delivery mostly share one.
using GroundCache = LruCache<std::string, FileGround>;

// `own` is the file's CRS, and may be empty. `claim` is what else it says.
absl::StatusOr<FileGround> SettleGround(const OGRSpatialReference& own, const HeightClaim& claim,
                                        const RasterOptions& options);

// Gives a grid its ground, keeping its own assumptions first.
void PutOnGround(const FileGround& ground, GridInfo& info);

// The CRS in a .prj file beside a raster; empty if there is none.
absl::StatusOr<OGRSpatialReference> ReadPrj(const RasterFile& raster);

absl::StatusOr<DescribedRaster> DescribeGdalRaster(const RasterFile& raster,
                                                   const RasterOptions& options,
                                                   GroundCache& grounds);

// A table of x, y and z whose points lie on a grid, in any order and with any left out.
absl::StatusOr<DescribedRaster> DescribeXyzGrid(const RasterFile& raster,
                                                const RasterOptions& options);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_RASTER_FILE_H_
