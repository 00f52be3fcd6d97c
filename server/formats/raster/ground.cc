// What a CRS says about the units and datum of a grid or surface.

#include <cmath>
#include <numbers>

#include <optional>
#include <string>
#include "absl/status/statusor.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "kernels/base/status.h"
#include "server/formats/raster/gdal_support.h"
#include "server/formats/raster/geodesy.h"

namespace batten::formats {
namespace {

// Without its vertical part, or with one that runs upwards in `unit`.
OGRSpatialReference WithHeightsIn(const OGRSpatialReference& crs, const std::string& unit) {
  OGRSpatialReference flat = crs;
  flat.DemoteTo2D(nullptr);
  const char* datum = crs.IsCompound() != 0 ? crs.GetAttrValue("VERT_DATUM") : nullptr;
  // A GeoTIFF would lose any other unit, and its tag with it.
  if (datum == nullptr || (unit != "m" && unit != "ft" && unit != "us-ft")) return flat;
  const std::string name = absl::StrReplaceAll(datum, {{"\"", ""}});
  const absl::StatusOr<OGRSpatialReference> vertical = ParseCrs(absl::StrFormat(
      R"(VERT_CS["height in %s",VERT_DATUM["%s",2005],UNIT["%s",%.17g],AXIS["Up",UP]])", unit, name,
      unit == "m"    ? "metre"
      : unit == "ft" ? "foot"
                     : "US survey foot",
      MetresPerUnit(unit)));
  OGRSpatialReference compound;
  const std::string title =
      absl::StrFormat("%s + %s", flat.GetName() == nullptr ? "" : flat.GetName(), name);
  const bool made =
      vertical.ok() && compound.SetCompoundCS(title.c_str(), &flat, &*vertical) == OGRERR_NONE;
  return made ? compound : flat;
}

void SetDatum(const OGRSpatialReference& crs, std::optional<bool> ellipsoidal, GridInfo& info) {
  // A third axis that belongs to no vertical CRS is the height above the ellipsoid.
  info.ellipsoidal =
      ellipsoidal.value_or(!crs.IsEmpty() && crs.GetAxesCount() == 3 && crs.IsVertical() == 0);
  if (ellipsoidal || info.ellipsoidal || !info.geoid.empty() || !IsOnEarth(info.crs)) return;
  const char* datum = crs.IsVertical() != 0 ? crs.GetAttrValue("VERT_DATUM") : nullptr;
  if (datum == nullptr) {
    info.assumptions.emplace_back("heights are above sea level (EGM96)");
  } else if (!absl::StrContains(datum, "EGM96")) {
    info.assumptions.push_back("on maps, EGM96 stands in for " + Printable(datum, 100));
  }
}

}  // namespace

std::optional<std::string> VerticalUnit(const OGRSpatialReference& crs) {
  const char* name = nullptr;
  if (crs.IsVertical() != 0) crs.GetTargetLinearUnits("VERT_CS", &name);
  return ParseUnit(name == nullptr ? "" : name);
}

bool HasDepthAxis(const OGRSpatialReference& crs) {
  OGRAxisOrientation way = OAO_Other;
  if (crs.IsCompound() != 0) crs.GetAxis(nullptr, 2, &way);
  return way == OAO_Down;
}

void SetGround(const OGRSpatialReference& crs, const std::string& unit,
               std::optional<bool> ellipsoidal, GridInfo& info) {
  const char* ground_unit = "m";
  double ground_metres = 1;
  if (crs.IsEmpty()) {
    info.assumptions.emplace_back("no CRS: x and y are in the unit of the heights");
  } else if (crs.IsGeographic() == 0) {
    ground_metres = crs.GetLinearUnits(&ground_unit);
  } else {
    info.geographic = std::abs(crs.GetAngularUnits() - std::numbers::pi / 180) < 1e-9;
  }

  const std::optional<std::string> vertical = VerticalUnit(crs);
  info.units = unit.empty() ? vertical.value_or("") : unit;
  if (info.units.empty()) {
    info.units = ParseUnit(ground_unit).value_or("m");
    // Nobody measures heights in kilometres because the grid is.
    if (info.units == "km") info.units = "m";
    info.assumptions.push_back("heights are in " + info.units);
  }
  if (!crs.IsEmpty()) {
    const bool contradicts = HasDepthAxis(crs) || (vertical && *vertical != info.units);
    info.crs = DescribeCrs(contradicts ? WithHeightsIn(crs, info.units) : crs);
  }
  // A degree is shorter on a smaller body.
  if (info.geographic && !IsOnEarth(info.crs))
    ground_metres = crs.GetSemiMajor() / map::kEquatorRadius;
  info.ground_scale = crs.IsEmpty() ? 1 : ground_metres / MetresPerUnit(info.units);
  SetDatum(crs, ellipsoidal, info);
}

absl::StatusOr<GridInfo> DescribeGround(const std::string& crs, const std::string& height_unit,
                                        std::optional<bool> ellipsoidal, const std::string& geoid) {
  const GdalScope gdal;
  ASSIGN_OR_RETURN(const OGRSpatialReference parsed, ParseCrs(crs));
  GridInfo info{.geoid = geoid};
  SetGround(parsed, ParseUnit(height_unit).value_or(""), ellipsoidal, info);
  return info;
}

absl::StatusOr<HeightClaim> ClaimOfCrs(const std::string& crs, const char* source) {
  const GdalScope gdal;
  ASSIGN_OR_RETURN(const OGRSpatialReference parsed, ParseCrs(crs));
  HeightClaim claim{
      .unit = VerticalUnit(parsed).value_or(""), .unit_source = source, .depths_source = source};
  if (HasDepthAxis(parsed)) claim.depths = true;
  return claim;
}

}  // namespace batten::formats
