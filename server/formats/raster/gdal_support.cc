#include "server/formats/raster/gdal_support.h"

#include <gdal_frmts.h>

#include <array>
#include <mutex>

#include <ogrsf_frmts.h>
#include <cmath>
#include <utility>
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "kernels/base/status.h"
#include "server/formats/raster/mounted_tiff.h"
#include "server/formats/raster/rasters.h"

namespace batten::formats {
namespace {

// Holds a row of blocks of a striped file that is 100,000 floats wide.
constexpr GIntBig kGdalCacheBytes = GIntBig{256} << 20;

void SetUpGdal() {
  CPLSetErrorHandler(CPLQuietErrorHandler);
  // No URL equals this, which shuts every network file system.
  CPLSetConfigOption("CPL_VSIL_CURL_ALLOWED_FILENAME", "none");
  CPLSetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES");
  CPLSetConfigOption("GTIFF_REPORT_COMPD_CS", "YES");
  // Its SQL functions can read files, and a GeoPackage's views could call them.
  CPLSetConfigOption("SPATIALITE_LOAD", "NO");
  OSRSetPROJEnableNetwork(FALSE);
  GDALSetCacheMax64(kGdalCacheBytes);
  InstallMountPoint();
  // Drivers that follow references to other files, such as VRT, are never registered.
  GDALRegister_GTiff();
  GDALRegister_SRTMHGT();
  GDALRegister_DTED();
  GDALRegister_AAIGrid();
  GDALRegister_BAG();  // Before NetCDF, which would claim any HDF5 file.
  GDALRegister_netCDF();
  GDALRegister_PNG();
  GDALRegister_WEBP();
  GDALRegister_HFA();
  GDALRegister_JP2OpenJPEG();
  RegisterOGRGeoPackage();
  GDALRegister_GSAG();
  GDALRegister_GSBG();
  GDALRegister_GS7BG();
  GDALRegister_USGSDEM();
  GDALRegister_EHdr();
  GDALRegister_AIGrid();
  GDALRegister_COG();
  RegisterOGRXLSX();
}

}  // namespace

GdalScope::GdalScope() {
  static std::once_flag once;
  std::call_once(once, SetUpGdal);
  CPLPushErrorHandlerEx(Collect, this);
}

GdalScope::~GdalScope() { CPLPopErrorHandler(); }

void GdalScope::Collect(CPLErr severity, CPLErrorNum /*number*/, const char* message) {
  auto* scope = static_cast<GdalScope*>(CPLGetErrorHandlerUserData());
  if (severity >= CE_Failure && !scope->failed()) scope->first_error_ = message;
}

std::string GdalScope::Reason(const std::filesystem::path& folder) const {
  if (!failed()) return "no reason given";
  return Printable(
      absl::StrReplaceAll(first_error_, {{(folder / "").string(), ""},
                                         {folder.string(), folder.filename().string()}}),
      300);
}

absl::StatusOr<OGRSpatialReference> ParseCrs(const std::string& text) {
  const GdalScope gdal;
  // PROJ opens the files that these options name.
  const std::string lower = absl::AsciiStrToLower(text);
  const bool names_file =
      absl::StrContains(lower, "file=") || absl::StrContains(lower, "file[") ||
      ((absl::StrContains(lower, "init") || absl::StrContains(lower, "grids")) &&
       absl::StrContains(lower, "/"));
  OGRSpatialReference crs;
  if (names_file || text.size() > 100'000 ||
      crs.SetFromUserInput(text.c_str(),
                           OGRSpatialReference::SET_FROM_USER_INPUT_LIMITATIONS_get()) !=
          OGRERR_NONE) {
    return InvalidArgument(
        "crs %s is not understood; give a code such as EPSG:4326, or a PROJ string or WKT that "
        "names no file",
        Quoted(text));
  }
  crs.SetAxisMappingStrategy(OAMS_TRADITIONAL_GIS_ORDER);
  return crs;
}

OGRSpatialReference WithoutFalseCode(const OGRSpatialReference& crs) {
  const char* authority = crs.GetAuthorityName("PROJCS");
  const char* code = crs.GetAuthorityCode("PROJCS");
  if (authority == nullptr || code == nullptr) return crs;
  const absl::StatusOr<OGRSpatialReference> named =
      ParseCrs(absl::StrFormat("%s:%s", authority, code));
  if (!named.ok() || std::abs(named->GetLinearUnits() / crs.GetLinearUnits() - 1) < 1e-9)
    return crs;

  OGRSpatialReference edited = crs;
  for (OGR_SRSNode* node : {edited.GetAttrNode("PROJCS"), edited.GetRoot()}) {
    if (const int child = node == nullptr ? -1 : node->FindChild("AUTHORITY"); child >= 0)
      node->DestroyChild(child);
  }
  // Its name would lead back to the code too.
  if (OGR_SRSNode* projected = edited.GetAttrNode("PROJCS");
      projected != nullptr && projected->GetChildCount() > 0) {
    const char* unit = "";
    crs.GetLinearUnits(&unit);
    projected->GetChild(0)->SetValue(
        absl::StrFormat("%s in %s", projected->GetChild(0)->GetValue(), unit).c_str());
  }
  char* wkt = nullptr;
  if (edited.GetRoot() != nullptr) edited.GetRoot()->exportToWkt(&wkt);
  absl::StatusOr<OGRSpatialReference> parsed = ParseCrs(wkt == nullptr ? "" : wkt);
  CPLFree(wkt);
  return parsed.ok() ? *std::move(parsed) : crs;
}

std::string DescribeCrs(const OGRSpatialReference& crs) {
  const char* authority = crs.GetAuthorityName(nullptr);
  const char* code = crs.GetAuthorityCode(nullptr);
  if (authority != nullptr && code != nullptr) {
    std::string name = absl::StrFormat("%s:%s", authority, code);
    const std::array<const char*, 2> options = {"IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES",
                                                nullptr};
    const absl::StatusOr<OGRSpatialReference> named = ParseCrs(name);
    if (named.ok() && named->IsSame(&crs, options.data()) != 0) return name;
  }
  const OGRSpatialReference honest = WithoutFalseCode(crs);
  char* wkt = nullptr;
  // The older form is a third of the size, but cannot hold every CRS.
  for (const char* format : {"FORMAT=WKT1", "FORMAT=WKT2"}) {
    const std::array<const char*, 2> options = {format, nullptr};
    CPLFree(wkt);
    if (honest.exportToWkt(&wkt, options.data()) == OGRERR_NONE) break;
  }
  std::string text = Printable(wkt == nullptr ? "" : wkt, 100'000);
  CPLFree(wkt);
  return text;
}

GDALDataType ToGdal(SampleType type) {
  constexpr std::array kTypes = {GDT_Byte,   GDT_Int16,   GDT_UInt16, GDT_Int32,
                                 GDT_UInt32, GDT_Float32, GDT_Float64};
  return kTypes[static_cast<int>(type) - 1];
}

void WarmUpRasters() { ParseCrs("EPSG:4326").IgnoreError(); }

}  // namespace batten::formats
