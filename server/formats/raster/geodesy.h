// What placing a terrain on the globe needs from GDAL and PROJ.

#ifndef SERVER_FORMATS_RASTER_GEODESY_H_
#define SERVER_FORMATS_RASTER_GEODESY_H_

#include <memory>
#include <string>

#include "server/geometry/terrain/map/globe.h"
#include "server/geometry/terrain/raster.h"

namespace batten::formats {

// Returns FailedPrecondition if the CRS has no place on the Earth.
absl::StatusOr<std::shared_ptr<const map::Projection>> OpenProjection(const std::string& crs);

// The CRS, units and datum of a grid, and what had to be assumed. By default heights have the CRS's
// unit.
absl::StatusOr<GridInfo> DescribeGround(const std::string& crs, const std::string& height_unit,
                                        std::optional<bool> ellipsoidal);

// EGM96, from PROJ's data files.
absl::StatusOr<std::shared_ptr<const map::Geoid>> OpenGeoid();

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_GEODESY_H_
