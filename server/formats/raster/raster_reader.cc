// Works out what a raster that GDAL reads holds, and where it lies.

#include "server/formats/raster/raster_file.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <numbers>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/formats/named_file.h"
#include "server/formats/raster/gdal_file.h"
#include "server/formats/raster/geo_keys.h"
#include "server/formats/raster/raster_checks.h"
#include "server/geometry/terrain/map/globe.h"

namespace batten::formats {
namespace {

// GDAL holds a whole block in memory; no sound file has larger ones.
constexpr double kMaxBlockBytes = 1 << 30;

std::string Lower(const char* text) { return absl::AsciiStrToLower(text == nullptr ? "" : text); }

// The zoom, x and y that a path such as "12/655/1583.png" or "12-655-1583@2x.webp" ends in.
std::optional<std::array<int, 3>> TileOfPath(const std::string& name) {
  std::string stem = name.substr(0, name.rfind('.'));
  if (stem.ends_with("@2x")) stem.resize(stem.size() - 3);
  const std::vector<std::string> parts = absl::StrSplit(stem, absl::ByAnyChar("/-_"));
  std::array<int, 3> tile{};
  for (size_t i = 0; i < 3; ++i) {
    if (parts.size() < 3 || !absl::SimpleAtoi(parts[parts.size() - 3 + i], &tile[i]))
      return std::nullopt;
  }
  if (tile[0] < 0 || tile[0] > 30 || std::max(tile[1], tile[2]) >= 1 << tile[0])
    return std::nullopt;
  return tile;
}

class Describer {
 public:
  Describer(const RasterFile& raster, const RasterOptions& options)
      : options_(options), address_{raster, raster.file.path} {}

  absl::StatusOr<DescribedRaster> Describe(GroundCache& grounds) && {
    const GdalScope gdal;
    RETURN_IF_ERROR(Open());
    RETURN_IF_ERROR(ChooseBand());
    RETURN_IF_ERROR(CheckRawLength());
    RETURN_IF_ERROR(DescribeSamples());
    RETURN_IF_ERROR(Place());
    ASSIGN_OR_RETURN(described_.ground, FindGround(grounds));
    PutOnGround(*described_.ground, info_);
    RETURN_IF_ERROR(Validate(info_));
    described_.source.name = address_.raster.file.name;
    described_.source.open = [address = std::move(address_), decoding = decoding_,
                              columns = info_.columns, rows = info_.rows] {
      return OpenGdalRaster(address, decoding, {.columns = columns, .rows = rows});
    };
    described_.source.info = std::move(info_);
    return std::move(described_);
  }

 private:
  void Assume(std::string what) { info_.assumptions.push_back(std::move(what)); }
  bool IsFrom(const char* driver) const { return Lower(dataset_->GetDriverName()) == driver; }

  absl::Status Open() {
    const std::filesystem::path& path = address_.raster.file.path;
    if (address_.raster.file.remote) {
      ASSIGN_OR_RETURN(address_.mount, MountedTiff::Create(address_.raster));
      address_.name = address_.mount->path();
      tags_ = ReadGeoTags(*address_.mount);
      if (!tags_) return InvalidArgument("it is named as a TIFF, and is none");
    } else {
      ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
      tags_ = ReadGeoTags(file);
    }
    address_.is_tiff = tags_.has_value();
    if (!address_.is_tiff) RETURN_IF_ERROR(CheckContainer(path));
    // GDAL opens a mask by itself, so it is checked first.
    for (const std::string& sidecar : address_.raster.sidecars) {
      if (EndingOf(sidecar) != ".msk") continue;
      const std::filesystem::path mask = path.parent_path() / sidecar;
      RETURN_IF_ERROR(Within("its mask: ", CheckContainer(mask)));
      RETURN_IF_ERROR(Within("its mask: ", OpenDataset({{{mask}}, mask, "", true}).status()));
    }
    ASSIGN_OR_RETURN(dataset_, OpenDataset(address_));
    if (dataset_->GetRasterCount() > 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::string variable, ChooseVariable());
    if (IsFrom("gpkg")) {
      address_.table = variable;
    } else {
      address_.name = absl::StrFormat("NETCDF:\"%s\":%s", path.string(), variable);
    }
    Assume("heights are the variable " + Printable(variable, 100));
    ASSIGN_OR_RETURN(dataset_, OpenDataset(address_));
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> ChooseVariable() const {
    std::vector<std::string> variables;
    while (const char* name = CSLFetchNameValue(
               dataset_->GetMetadata("SUBDATASETS"),
               absl::StrFormat("SUBDATASET_%d_NAME", variables.size() + 1).c_str())) {
      const std::string_view whole = name;
      variables.emplace_back(whole.substr(whole.rfind(':') + 1));
    }
    constexpr std::array kUsual = {"elevation", "z",   "height", "altitude",
                                   "topo",      "dem", "depth",  "bathymetry"};
    for (const std::string& variable : variables) {
      if (options_.variable.empty() ? std::ranges::count(kUsual, Lower(variable.c_str())) > 0
                                    : variable == options_.variable)
        return variable;
    }
    if (variables.empty()) return InvalidArgument("it holds no grid");
    return InvalidArgument("it holds several grids; set variable to one of %s",
                           Quoted(absl::StrJoin(variables, ", ")));
  }

  absl::Status ChooseBand() {
    const int count = dataset_->GetRasterCount();
    const int wanted = options_.band;
    if (wanted < 0 || std::max(wanted, 1) > count)
      return InvalidArgument("band is %d, but the raster has %d", wanted, count);
    decoding_.band = std::max(wanted, 1);
    decoding_.colours = options_.encoding;
    band_ = dataset_->GetRasterBand(decoding_.band);
    if (decoding_.colours != ColourEncoding::kNone) {
      if (count < 3 || wanted != 0 || band_->GetRasterDataType() != GDT_Byte)
        return InvalidArgument(
            "encoding is for images with 8 bits each of red, green and blue, and takes no band");
    } else if (wanted == 0 && band_->GetColorInterpretation() >= GCI_PaletteIndex) {
      return InvalidArgument(
          "it is a colour image, not a grid of heights; for Terrain-RGB give --encoding mapbox or "
          "terrarium, "
          "and if one band holds heights, --band");
    } else if (wanted == 0 && count > 1) {
      Assume(absl::StrFormat("heights are band 1 of %d", count));
    }

    info_.columns = band_->GetXSize();
    info_.rows = band_->GetYSize();
    RETURN_IF_ERROR(Validate(info_));
    int block_columns = 0;
    int block_rows = 0;
    band_->GetBlockSize(&block_columns, &block_rows);
    if (1.0 * block_columns * block_rows * GDALGetDataTypeSizeBytes(band_->GetRasterDataType()) >
        kMaxBlockBytes)
      return TooLarge("it claims blocks of %d x %d cells; rewrite it with tiles", block_columns,
                      block_rows);
    return absl::OkStatus();
  }

  // GDAL 3.10 reads what is missing of a BIL or FLT file as zeros.
  absl::Status CheckRawLength() const {
    GDALDataset::RawBinaryLayout layout;
    if (!IsFrom("ehdr") || band_->GetMetadataItem("NBITS", "IMAGE_STRUCTURE") != nullptr ||
        !dataset_->GetRawBinaryLayout(layout))
      return absl::OkStatus();
    const double end = static_cast<double>(layout.nImageOffset) +
                       GDALGetDataTypeSizeBytes(layout.eDataType) +
                       static_cast<double>(layout.nBandOffset) * (dataset_->GetRasterCount() - 1) +
                       static_cast<double>(layout.nLineOffset) * (info_.rows - 1) +
                       static_cast<double>(layout.nPixelOffset) * (info_.columns - 1);
    ASSIGN_OR_RETURN(const File file, File::OpenForReading(address_.raster.file.path));
    if (end <= static_cast<double>(file.size())) return absl::OkStatus();
    return InvalidArgument("it is truncated: it has %d of %.0f bytes", file.size(), end);
  }

  absl::Status DescribeSamples() {
    const GDALDataType type = band_->GetRasterDataType();
    if (GDALDataTypeIsComplex(type) != 0) return InvalidArgument("its samples are complex numbers");
    decoding_.masked = (band_->GetMaskFlags() & (GMF_ALL_VALID | GMF_NODATA)) == 0;
    if (decoding_.colours != ColourEncoding::kNone) {
      info_.sample_type = SampleType::kFloat32;
      info_.nodata = NAN;
      return absl::OkStatus();
    }
    for (const SampleType known : kSampleTypes) {
      if (ToGdal(known) == type) info_.sample_type = known;
    }
    decoding_.signed_bytes =
        type == GDT_Byte &&
        Lower(band_->GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE")) == "signedbyte";
    if (decoding_.signed_bytes) info_.sample_type = SampleType::kInt16;
    info_.height_scale = band_->GetScale();
    info_.height_offset = band_->GetOffset();
    int has_nodata = 0;
    if (const double nodata = band_->GetNoDataValue(&has_nodata); has_nodata != 0) {
      info_.nodata = nodata;
      decoding_.sentinel = AsSample(nodata, info_.sample_type);
    }
    info_.masked = decoding_.masked;
    return absl::OkStatus();
  }

  absl::Status Place() {
    if (dataset_->GetGeoTransform(info_.transform.data()) == CE_None) return absl::OkStatus();
    if (decoding_.colours == ColourEncoding::kNone) {
      info_.transform = {0, 1, 0, static_cast<double>(info_.rows), 0, -1};
      Assume("no georeferencing: cells are 1 wide, with the lower left corner at 0, 0");
      described_.georeferenced = false;
      return absl::OkStatus();
    }
    const auto tile = TileOfPath(address_.raster.file.name);
    if (!tile || info_.columns != info_.rows)
      return InvalidArgument(
          "it has no georeferencing, and is not a square tile whose path ends in z/x/y");
    const auto [zoom, x, y] = *tile;
    constexpr double kHalfWorld = std::numbers::pi * map::kEquatorRadius;
    const double side = std::ldexp(2 * kHalfWorld, -zoom);
    info_.transform = {x * side - kHalfWorld, side / info_.columns, 0, kHalfWorld - y * side, 0,
                       -side / info_.rows};
    Assume("tiles are placed by their paths, with y counted from the north");
    described_.zoom = zoom;
    return absl::OkStatus();
  }

  // Whether x and y are a NetCDF file's own axes, in degrees.
  bool HasDegreeAxes() const {
    if (!IsFrom("netcdf") || !described_.georeferenced ||
        dataset_->GetMetadata("GEOLOCATION") != nullptr)
      return false;
    std::array<bool, 2> found{};
    for (CSLConstList item = dataset_->GetMetadata(); item != nullptr && *item != nullptr; ++item) {
      const std::string text =
          absl::StrReplaceAll(Lower(*item), {{"degrees", "degree"}, {"_", ""}, {" ", ""}});
      found[0] =
          found[0] || text.ends_with("#units=degreeeast") || text.ends_with("#units=degreee");
      found[1] =
          found[1] || text.ends_with("#units=degreenorth") || text.ends_with("#units=degreen");
    }
    return found[0] && found[1];
  }

  // What the file says of its values. A unit that is not known is put in `unknown`.
  HeightClaim Claim(const OGRSpatialReference& crs, std::string& unknown) const {
    if (decoding_.colours != ColourEncoding::kNone) return {"m", "the encoding"};
    const char* tag = band_->GetUnitType();
    HeightClaim claim{ParseUnit(tag == nullptr ? "" : tag).value_or(""), "the file's unit tag"};
    if (claim.unit.empty() && tag != nullptr) unknown = tag;
    // Without a tag of its own, GDAL gives the vertical CRS's unit as one.
    const std::string of_crs = VerticalUnit(crs).value_or("");
    if (claim.unit.empty() || claim.unit == of_crs) {
      claim = {of_crs, "the file's CRS"};
      const auto key = tags_ ? VerticalUnitOfKeys(tags_->keys) : std::nullopt;
      if (key && *key != of_crs) claim = {*key, "the file's unit key"};
    }

    const std::string positive = Lower(band_->GetMetadataItem("positive"));
    if (positive == "down" || positive == "up") {
      claim.Else({.depths = positive == "down", .depths_source = "the file's `positive`"});
    } else if (Lower(band_->GetMetadataItem("standard_name")).starts_with("sea_floor_depth")) {
      claim.Else({.depths = true, .depths_source = "the file's `standard_name`"});
    } else if (HasDepthAxis(crs) && !IsFrom("bag")) {
      // A BAG's heights always run upwards, whatever CRS it names.
      claim.Else({.depths = true, .depths_source = "the file's CRS"});
    }
    return claim;
  }

  // All that a GeoTIFF's ground depends on, or nothing if sidecars have a say.
  std::string KeyOfTags() const {
    const auto has_say = [](const std::string& name) {
      return EndingOf(name) == ".xml" || EndingOf(name) == ".prj";
    };
    if (!tags_ || tags_->keys.empty() || std::ranges::any_of(address_.raster.sidecars, has_say))
      return "";
    std::string key =
        absl::StrFormat("%d:%s%s", tags_->keys.size(), AsBytes(tags_->keys), tags_->values);
    // Statistics differ from tile to tile.
    for (const absl::string_view line : absl::StrSplit(tags_->metadata, '\n')) {
      if (!absl::StrContains(line, "\"STATISTICS_") || line.find("<Item") != line.rfind("<Item"))
        key.append(line.data(), line.size());
    }
    return key;
  }

  absl::StatusOr<std::shared_ptr<const FileGround>> FindGround(GroundCache& grounds) const {
    std::string key = KeyOfTags();
    if (auto found = grounds.Find(key); found && !key.empty()) return found;

    OGRSpatialReference crs;
    const bool in_degrees =
        dataset_->GetSpatialRef() == nullptr && options_.crs.empty() && HasDegreeAxes();
    if (const OGRSpatialReference* own = dataset_->GetSpatialRef();
        own != nullptr && !IsUndefined(*own)) {
      crs = *own;
    } else if (described_.zoom || in_degrees) {
      ASSIGN_OR_RETURN(crs, ParseCrs(in_degrees ? "EPSG:4326" : "EPSG:3857"));
    } else if (options_.crs.empty()) {
      // Not every driver reads it.
      ASSIGN_OR_RETURN(crs, ReadPrj(address_.raster));
    }
    std::string unknown;
    const HeightClaim claim = Claim(crs, unknown);
    const bool is_point = Lower(dataset_->GetMetadataItem(GDALMD_AREA_OR_POINT)) == "point";
    const bool named_depths = absl::StrContains(
        Lower(band_->GetMetadataItem("NETCDF_VARNAME")) + Lower(band_->GetDescription()), "depth");
    if (key.empty()) {
      char* wkt = nullptr;
      const std::array<const char*, 2> format = {"FORMAT=WKT2", nullptr};
      crs.exportToWkt(&wkt, format.data());
      key = absl::StrFormat("%s|%s|%s|%d%d%d", wkt == nullptr ? "" : wkt, claim.Describe(""),
                            unknown, is_point, named_depths, in_degrees);
      CPLFree(wkt);
      if (auto found = grounds.Find(key)) return found;
    }

    ASSIGN_OR_RETURN(FileGround ground, SettleGround(crs, claim, options_));
    ground.info.pixel_is_point = is_point;
    ground.named_depths =
        named_depths && !claim.depths && !options_.heights.depths && !ground.negated;
    if (in_degrees)
      ground.info.assumptions.emplace_back("its axes are in degrees, so its CRS is WGS 84");
    if (!unknown.empty() && options_.heights.unit.empty()) {
      ground.info.warnings.push_back(
          absl::StrFormat("the file's unit %s is no length that is known, so heights are taken to "
                          "be in %s; give their unit with "
                          "--height-unit",
                          Quoted(unknown), ground.info.units));
    }
    auto shared = std::make_shared<const FileGround>(std::move(ground));
    grounds.Insert(key, shared, 1);
    return shared;
  }

  // A GeoPackage must name a CRS, and has these for none.
  static bool IsUndefined(const OGRSpatialReference& crs) {
    return Lower(crs.GetName()).starts_with("undefined");
  }

  const RasterOptions& options_;
  GdalAddress address_;
  std::optional<GeoTags> tags_;
  GDALDatasetUniquePtr dataset_;
  GDALRasterBand* band_ = nullptr;
  Decoding decoding_;
  GridInfo info_;
  DescribedRaster described_;
};

}  // namespace

absl::StatusOr<DescribedRaster> DescribeGdalRaster(const RasterFile& raster,
                                                   const RasterOptions& options,
                                                   GroundCache& grounds) {
  return Describer(raster, options).Describe(grounds);
}

}  // namespace batten::formats
