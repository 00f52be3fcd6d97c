#include "server/formats/format_table.h"

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/formats/named_file.h"

namespace batten::formats {
namespace {

struct FileFormat {
  FileFamily family;
  // Null if it is not listed for users.
  const char* name;
  // Each is followed by a space. The first is shown.
  std::string_view endings;
};

constexpr auto kFileFormats = std::to_array<FileFormat>({
    {FileFamily::kModel, "Batten", ".batten "},
    {FileFamily::kModel, "JSON", ".json "},
    {FileFamily::kModel, "Bezier patches", ".bpt "},
    {FileFamily::kModel, "GoTools", ".g2 "},
    {FileFamily::kModel, "STEP", ".step .stp .p21 "},
    {FileFamily::kModel, "IGES", ".iges .igs "},
    {FileFamily::kModel, "BREP", ".brep .brp .rle "},
    {FileFamily::kModel, "OBJ", ".obj "},
    {FileFamily::kModel, "STL", ".stl "},
    {FileFamily::kModel, "PLY", ".ply "},
    {FileFamily::kModel, "GLB", ".glb "},
    {FileFamily::kField, "NumPy", ".npy "},
    {FileFamily::kField, "raw data", ".raw "},
    {FileFamily::kRaster, "GeoTIFF", ".tif .tiff .gtif "},
    {FileFamily::kRaster, "SRTM HGT", ".hgt "},
    {FileFamily::kRaster, "DTED", ".dt2 .dt1 .dt0 "},
    {FileFamily::kRaster, "USGS DEM", ".dem "},
    {FileFamily::kRaster, "Erdas IMG", ".img "},
    {FileFamily::kRaster, "BIL", ".bil .bip .bsq "},
    {FileFamily::kRaster, "FLT", ".flt "},
    {FileFamily::kRaster, "ASCII grid", ".asc "},
    {FileFamily::kRaster, "ArcInfo grid", ".adf "},
    {FileFamily::kRaster, "Surfer grid", ".grd "},
    {FileFamily::kRaster, "XYZ grid", ".xyz "},
    {FileFamily::kRaster, "NetCDF", ".nc .nc4 .cdf "},
    {FileFamily::kRaster, "BAG", ".bag "},
    {FileFamily::kRaster, "GeoPackage", ".gpkg "},
    {FileFamily::kRaster, "JPEG 2000", ".jp2 "},
    {FileFamily::kRaster, "PNG", ".png "},
    {FileFamily::kRaster, "Terrain-RGB", ".webp "},
    {FileFamily::kArchive, "zip", ".zip "},
    {FileFamily::kArchive, "tar", ".tar .tgz .bundle "},
    {FileFamily::kArchive, "gzip", ".gz "},
    {FileFamily::kArchive, "compressed STEP", ".stpz "},
    {FileFamily::kLidar, "LAS", ".las "},
    {FileFamily::kLidar, "LAZ and COPC", ".laz "},
    {FileFamily::kSidecar, nullptr,
     ".prj .hdr .stx .ige .msk .wld .tfw .tifw .tiffw .pgw .pngw .blw .bilw .j2w .jp2w .wpw "
     ".webpw "},
    {FileFamily::kOverview, nullptr, ".ovr .aux .rrd .rde "},
});

std::string ListFormats(FileFamily family) {
  std::vector<std::string> names;
  for (const FileFormat& format : kFileFormats) {
    if (format.family == family)
      names.push_back(absl::StrFormat("%s (%s)", format.name,
                                      format.endings.substr(0, format.endings.find(' '))));
  }
  return absl::StrJoin(names, ", ");
}

}  // namespace

FileFamily FamilyOf(const std::filesystem::path& path) {
  const std::string ending = EndingOf(path);
  if (ending == ".xml" && EndingOf(path.stem()) == ".aux") return FileFamily::kSidecar;
  // An ArcInfo grid is a folder of these, which is opened by its header.
  if (ending == ".adf" && absl::AsciiStrToLower(path.stem().string()) != "hdr")
    return FileFamily::kSidecar;
  for (const FileFormat& format : kFileFormats) {
    if (!ending.empty() && format.endings.find(ending + " ") != std::string_view::npos)
      return format.family;
  }
  return FileFamily::kUnknown;
}

absl::Status UnknownFormat() {
  return InvalidArgument(
      "its format is not one that Batten reads. Models: %s. 3-D fields: %s, and NetCDF. Rasters, "
      "which gdal_translate makes from most others: %s. Archives of these: %s. For `fit`: tables, "
      ".xlsx workbooks, %s",
      ListFormats(FileFamily::kModel), ListFormats(FileFamily::kField),
      ListFormats(FileFamily::kRaster), ListFormats(FileFamily::kArchive),
      ListFormats(FileFamily::kLidar));
}

}  // namespace batten::formats
