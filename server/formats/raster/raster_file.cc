#include "server/formats/raster/raster_file.h"

#include <cstdint>
#include <utility>

#include "absl/strings/match.h"
#include "kernels/base/status.h"
#include "server/formats/named_file.h"
#include "server/formats/raster/geodesy.h"
#include "server/formats/text.h"

namespace batten::formats {

absl::StatusOr<FileGround> SettleGround(const OGRSpatialReference& own, const HeightClaim& claim,
                                        const RasterOptions& options) {
  FileGround ground{.info = {.geoid = options.geoid}};
  OGRSpatialReference crs = own;
  HeightClaim settled = options.heights;
  if (!options.crs.empty()) {
    ASSIGN_OR_RETURN(crs, ParseCrs(options.crs));
    ASSIGN_OR_RETURN(HeightClaim given, ClaimOfCrs(options.crs, "the CRS given"));
    // A vertical CRS of the user's that runs upwards says so too.
    if (!given.unit.empty() && claim.depths.value_or(false))
      given.depths = given.depths.value_or(false);
    settled.Else(given);
  } else if (own.IsEmpty() && !options.usual_crs.empty()) {
    ASSIGN_OR_RETURN(crs, ParseCrs(options.usual_crs));
    ground.info.assumptions.emplace_back("files with no CRS have the terrain's");
  }
  ground.negated_by_file = !settled.depths && claim.depths.value_or(false);
  HeightClaim usual = options.usual_heights;
  // In another CRS, that CRS's own unit is the better guess.
  if (!usual.unit.empty() && !options.usual_crs.empty()) {
    ASSIGN_OR_RETURN(const OGRSpatialReference before, ParseCrs(options.usual_crs));
    if (before.IsGeographic() != crs.IsGeographic() ||
        before.GetLinearUnits() != crs.GetLinearUnits())
      usual.unit.clear();
  }
  settled.Else(claim).Else(usual);
  ground.negated = settled.depths.value_or(false);
  std::optional<bool> ellipsoidal = options.ellipsoidal;
  if (!ellipsoidal && options.usual_ellipsoidal && crs.IsVertical() == 0) {
    ellipsoidal = true;
    ground.info.assumptions.emplace_back("files that name no vertical datum have the terrain's");
  }
  SetGround(crs, settled.unit, ellipsoidal, ground.info);
  ground.info.reading = settled.Describe(ground.info.units);
  return ground;
}

void PutOnGround(const FileGround& ground, GridInfo& info) {
  const GridInfo& own = ground.info;
  info.crs = own.crs;
  info.geographic = own.geographic;
  info.ground_scale = own.ground_scale;
  info.pixel_is_point = own.pixel_is_point;
  info.ellipsoidal = own.ellipsoidal;
  info.units = own.units;
  info.geoid = own.geoid;
  info.reading = own.reading;
  info.assumptions.insert(info.assumptions.end(), own.assumptions.begin(), own.assumptions.end());
  info.warnings.insert(info.warnings.end(), own.warnings.begin(), own.warnings.end());
}

absl::StatusOr<OGRSpatialReference> ReadPrj(const RasterFile& raster) {
  OGRSpatialReference crs;
  for (const std::string& name : raster.sidecars) {
    if (EndingOf(name) != ".prj") continue;
    constexpr uint64_t kMostPrjBytes = 100'000;
    absl::StatusOr<std::string> text =
        ReadWhole(raster.file.path.parent_path() / name, kMostPrjBytes);
    if (text.ok()) text = DecodeText(*std::move(text));
    const std::string content(Trim(text.value_or("")));
    // Most are WKT, on one line or many. ArcInfo's older ones are lists of keywords.
    if (absl::StatusOr<OGRSpatialReference> parsed = ParseCrs(content); parsed.ok()) return parsed;
    CPLStringList lines(CSLTokenizeString2(content.c_str(), "\n", 0));
    if (absl::StrContains(content, '[') || lines.empty() ||
        crs.importFromESRI(lines.List()) != OGRERR_NONE)
      return InvalidArgument("its .prj file holds no CRS that is understood; supply the CRS");
  }
  return crs;
}

}  // namespace batten::formats
