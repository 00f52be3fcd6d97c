// Set-up, errors and coordinate systems for the files that call GDAL.

#ifndef SERVER_FORMATS_RASTER_GDAL_SUPPORT_H_
#define SERVER_FORMATS_RASTER_GDAL_SUPPORT_H_

#include <gdal_priv.h>
#include <ogr_spatialref.h>

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/raster.h"

namespace batten::formats {

// Sets GDAL up on first use, with only the drivers needed and no network. While it lives, it
// collects the errors that GDAL raises on this thread.
class GdalScope {
 public:
  GdalScope();
  GdalScope(const GdalScope&) = delete;
  GdalScope& operator=(const GdalScope&) = delete;
  ~GdalScope();

  bool failed() const { return !first_error_.empty(); }
  // GDAL's own words, without the server's folder.
  std::string Reason(const std::filesystem::path& folder) const;

 private:
  static void CPL_STDCALL Collect(CPLErr severity, CPLErrorNum number, const char* message);

  std::string first_error_;
};

// Parses an authority code, PROJ string or WKT, but nothing that names a file or URL.
absl::StatusOr<OGRSpatialReference> ParseCrs(const std::string& text);

// Files give a metric code with a key that says feet. The key is right, but writers go by the code.
OGRSpatialReference WithoutFalseCode(const OGRSpatialReference& crs);

// The authority code if that says everything, else WKT.
std::string DescribeCrs(const OGRSpatialReference& crs);

// The unit of a CRS's third axis, if it has one.
std::optional<std::string> VerticalUnit(const OGRSpatialReference& crs);
bool HasDepthAxis(const OGRSpatialReference& crs);

// Sets the CRS, units and datum, and notes what had to be assumed. An empty `unit` is taken from
// the CRS. The CRS that is set has heights that run upwards, in that unit.
void SetGround(const OGRSpatialReference& crs, const std::string& unit,
               std::optional<bool> ellipsoidal, GridInfo& info);

GDALDataType ToGdal(SampleType type);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_GDAL_SUPPORT_H_
