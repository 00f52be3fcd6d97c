// What a CRS says about the units and datum of a grid or surface.

#include <cmath>
#include <numbers>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "kernels/base/status.h"
#include "server/formats/raster/gdal_support.h"
#include "server/formats/raster/geodesy.h"

namespace batten::formats {
namespace {

// The GridInfo::units for the usual spellings of a unit.
std::optional<std::string> KnownUnit(const char* spelling) {
  const std::string name = absl::AsciiStrToLower(spelling == nullptr ? "" : spelling);
  if (name == "m" || name.starts_with("met")) return "m";
  if (name == "cm" || name.starts_with("centimet")) return "cm";
  if (name == "mm" || name.starts_with("millimet")) return "mm";
  if (name == "km" || name.starts_with("kilomet")) return "km";
  if (!absl::StrContains(name, "ft") && !absl::StrContains(name, "foot") &&
      !absl::StrContains(name, "feet")) {
    return std::nullopt;
  }
  return absl::StrContains(name, "us") ? "us-ft" : "ft";
}

void SetDatum(const OGRSpatialReference& crs, std::optional<bool> ellipsoidal, GridInfo& info) {
  // A third axis that belongs to no vertical CRS is the height above the ellipsoid.
  info.ellipsoidal =
      ellipsoidal.value_or(!crs.IsEmpty() && crs.GetAxesCount() == 3 && crs.IsVertical() == 0);
  if (ellipsoidal || info.ellipsoidal || crs.IsEmpty()) return;
  const char* datum = crs.IsVertical() != 0 ? crs.GetAttrValue("VERT_DATUM") : nullptr;
  if (datum == nullptr) {
    info.assumptions.emplace_back("heights are above sea level (EGM96)");
  } else if (!absl::StrContains(datum, "EGM96")) {
    info.assumptions.push_back("on maps, EGM96 stands in for " + Printable(datum, 100));
  }
}

}  // namespace

void SetGround(const OGRSpatialReference& crs, const char* height_unit,
               std::optional<bool> ellipsoidal, GridInfo& info) {
  const char* ground_unit = "m";
  double ground_metres = 1;
  if (crs.IsEmpty()) {
    info.assumptions.emplace_back("no CRS: x and y are in the unit of the heights");
  } else {
    info.crs = DescribeCrs(crs);
    info.geographic =
        crs.IsGeographic() != 0 && std::abs(crs.GetAngularUnits() - std::numbers::pi / 180) < 1e-9;
    if (crs.IsGeographic() == 0) ground_metres = crs.GetLinearUnits(&ground_unit);
  }
  auto unit = KnownUnit(height_unit);
  if (const char* name = nullptr; !unit && crs.IsVertical() != 0) {
    crs.GetTargetLinearUnits("VERT_CS", &name);
    unit = KnownUnit(name);
  }
  if (!unit) {
    unit = KnownUnit(ground_unit).value_or("m");
    info.assumptions.push_back("heights are in " + *unit);
  }
  info.units = *unit;
  info.ground_scale = crs.IsEmpty() ? 1 : ground_metres / MetresPerUnit(*unit);
  SetDatum(crs, ellipsoidal, info);
}

absl::StatusOr<GridInfo> DescribeGround(const std::string& crs, const std::string& height_unit,
                                        std::optional<bool> ellipsoidal) {
  const GdalScope gdal;
  ASSIGN_OR_RETURN(const OGRSpatialReference parsed, ParseCrs(crs));
  GridInfo info;
  SetGround(parsed, height_unit.c_str(), ellipsoidal, info);
  return info;
}

}  // namespace batten::formats
