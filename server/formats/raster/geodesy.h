// What placing a terrain on the globe needs from GDAL and PROJ.

#ifndef SERVER_FORMATS_RASTER_GEODESY_H_
#define SERVER_FORMATS_RASTER_GEODESY_H_

#include <memory>
#include <string>

#include <optional>
#include "absl/status/statusor.h"
#include "server/formats/height_claim.h"
#include "server/geometry/terrain/map/globe.h"
#include "server/geometry/terrain/raster.h"

namespace batten::formats {

// Returns FailedPrecondition if the CRS has no place on the Earth.
absl::StatusOr<std::shared_ptr<const map::Projection>> OpenProjection(const std::string& crs);

// False for no CRS, a local one, or that of another body.
bool IsOnEarth(const std::string& crs);

// Whether two CRSs give each place the same x and y, however they are spelt.
bool HaveSamePlaces(const std::string& first, const std::string& second);

// Whether a CRS on the Earth has a longitude and latitude for a place.
bool LiesInCrs(const std::string& crs, double x, double y);

// A warning if no shift from the CRS's datum to WGS 84 is known at a place.
std::optional<std::string> MissingDatumShift(const std::string& crs, double x, double y);

// Sets the distortion of a ground's CRS over a box.
void MeasureDistortion(const Box& box, GridInfo& ground);

// What a CRS's third axis says.
absl::StatusOr<HeightClaim> ClaimOfCrs(const std::string& crs, const char* source);

// The CRS, units and datum of a grid, and what had to be assumed. By default heights have the CRS's
// unit.
absl::StatusOr<GridInfo> DescribeGround(const std::string& crs, const std::string& height_unit,
                                        std::optional<bool> ellipsoidal, const std::string& geoid);

// As ModelFiles.geoid names it; by default EGM96, from PROJ's data files.
absl::StatusOr<std::shared_ptr<const map::Geoid>> OpenGeoid(const std::string& name = "");

// Returns an error unless a ground's own geoid, if it has one, is there and covers a place.
absl::Status CheckGeoid(const GridInfo& ground, double x, double y);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_GEODESY_H_
