#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <map>
#include <mutex>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/formats/raster/gdal_support.h"
#include "server/formats/raster/raster_checks.h"
#include "server/formats/raster/rasters.h"
#include "server/geometry/terrain/mosaic.h"

namespace batten::formats {
namespace {

namespace fs = std::filesystem;

// GDAL holds a whole block in memory; no sound file has larger ones.
constexpr double kMaxBlockBytes = 1 << 30;

std::string Lower(const char* text) { return absl::AsciiStrToLower(text == nullptr ? "" : text); }

bool IsSidecar(const fs::path& path) {
  const std::string name = Lower(path.filename().c_str());
  return std::ranges::any_of(
      std::array{".prj", ".wld", ".tfw", ".tifw", ".tiffw", ".pgw", ".pngw", ".aux.xml", ".msk"},
      [&](const char* ending) { return name.ends_with(ending); });
}

absl::StatusOr<GDALDatasetUniquePtr> OpenDataset(const std::string& name, const fs::path& path) {
  const GdalScope gdal;
  GDALDatasetUniquePtr dataset(GDALDataset::Open(name.c_str(), GDAL_OF_RASTER | GDAL_OF_INTERNAL));
  if (!dataset && gdal.failed()) {
    return InvalidArgument("it is truncated or corrupt: %s", gdal.Reason(path.parent_path()));
  }
  if (!dataset && Lower(path.extension().c_str()) == ".hgt") {
    return InvalidArgument(
        "an SRTM tile must be named for its corner, like N44W072.hgt, and hold 1201 or 3601 "
        "samples "
        "a side; this one is renamed or truncated");
  }
  if (!dataset) {
    return InvalidArgument(
        "its format is not one that Batten reads: .batten, .json, .bpt, GeoTIFF, HGT, DTED, ASCII "
        "grid, NetCDF, BAG or PNG");
  }
  // GDAL would open this file as soon as it is asked for a mask.
  if (dataset->GetMetadataItem("OVERVIEW_FILE", "OVERVIEWS") != nullptr) {
    return InvalidArgument("it refers to another file for its overviews; remove that reference");
  }
  return dataset;
}

// The name to open one grid of a file by. It is put together here, not taken from the file.
absl::StatusOr<std::string> ChooseVariable(GDALDataset& dataset, const fs::path& path,
                                           const std::string& wanted) {
  std::vector<std::string> variables;
  while (const char* name = CSLFetchNameValue(
             dataset.GetMetadata("SUBDATASETS"),
             absl::StrFormat("SUBDATASET_%d_NAME", variables.size() + 1).c_str())) {
    const std::string_view whole = name;
    variables.emplace_back(whole.substr(whole.rfind(':') + 1));
  }
  constexpr std::array kUsual = {"elevation", "z",   "height", "altitude",
                                 "topo",      "dem", "depth",  "bathymetry"};
  for (const std::string& variable : variables) {
    const bool suits = wanted.empty() ? std::ranges::count(kUsual, Lower(variable.c_str())) > 0
                                      : variable == wanted;
    if (suits) return absl::StrFormat("NETCDF:\"%s\":%s", path.string(), variable);
  }
  if (variables.empty()) return InvalidArgument("it holds no grid");
  return InvalidArgument("it holds several grids; set variable to one of %s",
                         Quoted(absl::StrJoin(variables, ", ")));
}

class GdalRaster final : public Raster {
 public:
  static absl::StatusOr<std::unique_ptr<Raster>> Open(const fs::path& path,
                                                      const RasterOptions& options) {
    const GdalScope gdal;
    auto raster = std::make_unique<GdalRaster>();
    raster->path_ = path;
    ASSIGN_OR_RETURN(raster->dataset_, OpenDataset(path, path));
    if (raster->dataset_->GetRasterCount() == 0) {
      ASSIGN_OR_RETURN(const std::string name,
                       ChooseVariable(*raster->dataset_, path, options.variable));
      ASSIGN_OR_RETURN(raster->dataset_, OpenDataset(name, path));
      raster->Assume("heights are the variable " +
                     Printable(name.substr(name.rfind(':') + 1), 100));
    }
    RETURN_IF_ERROR(raster->ChooseBand(options.band));
    RETURN_IF_ERROR(raster->DescribeSamples());
    RETURN_IF_ERROR(raster->DescribePlace(options));
    RETURN_IF_ERROR(Validate(raster->info_));
    return raster;
  }

  const GridInfo& info() const override { return info_; }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    const GdalScope gdal;
    std::vector<uint8_t> mask(info_.masked ? samples.size() : 0);
    const auto read = [&](GDALRasterBand& band, void* data, GDALDataType type) {
      return band.RasterIO(GF_Read, window.column, window.row, window.columns, window.rows, data,
                           window.columns, window.rows, type, 0, 0, nullptr) == CE_None;
    };
    {
      const std::scoped_lock lock(mutex_);
      if (!read(*band_, samples.data(), GDT_Float64) ||
          (info_.masked && !read(*band_->GetMaskBand(), mask.data(), GDT_Byte)) || gdal.failed()) {
        return InvalidArgument("%s is truncated or corrupt: %s",
                               Printable(path_.filename().string(), 120),
                               gdal.Reason(path_.parent_path()));
      }
    }
    if (signed_bytes_) {
      for (double& sample : samples) sample -= sample > 127 ? 256 : 0;
    }
    if (info_.nodata) std::ranges::replace(samples, sentinel_, NAN);
    for (size_t i = 0; i < mask.size(); ++i) {
      if (mask[i] == 0) samples[i] = NAN;
    }
    return absl::OkStatus();
  }

 private:
  void Assume(std::string what) { info_.assumptions.push_back(std::move(what)); }

  absl::Status ChooseBand(int wanted) {
    const int count = dataset_->GetRasterCount();
    if (wanted < 0 || std::max(wanted, 1) > count) {
      return InvalidArgument("band is %d, but the raster has %d", wanted, count);
    }
    band_ = dataset_->GetRasterBand(std::max(wanted, 1));
    const GDALColorInterp colour = band_->GetColorInterpretation();
    if (wanted == 0 && colour >= GCI_PaletteIndex) {
      return InvalidArgument(
          "it is a colour image, not a grid of heights; if a band does hold heights, name it");
    }
    if (wanted == 0 && count > 1) Assume(absl::StrFormat("heights are band 1 of %d", count));
    info_.columns = band_->GetXSize();
    info_.rows = band_->GetYSize();
    RETURN_IF_ERROR(Validate(info_));
    int block_columns = 0;
    int block_rows = 0;
    band_->GetBlockSize(&block_columns, &block_rows);
    if (1.0 * block_columns * block_rows * GDALGetDataTypeSizeBytes(band_->GetRasterDataType()) >
        kMaxBlockBytes) {
      return TooLarge("it claims blocks of %d x %d cells; rewrite it with tiles", block_columns,
                      block_rows);
    }
    return absl::OkStatus();
  }

  absl::Status DescribeSamples() {
    const GDALDataType type = band_->GetRasterDataType();
    if (GDALDataTypeIsComplex(type) != 0) return InvalidArgument("its samples are complex numbers");
    for (const SampleType known : kSampleTypes) {
      if (ToGdal(known) == type) info_.sample_type = known;
    }
    signed_bytes_ = Lower(band_->GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE")) == "signedbyte";
    if (signed_bytes_) info_.sample_type = SampleType::kInt16;
    info_.height_scale = band_->GetScale();
    info_.height_offset = band_->GetOffset();
    int has_nodata = 0;
    sentinel_ = band_->GetNoDataValue(&has_nodata);
    if (has_nodata != 0) info_.nodata = sentinel_;
    if (type == GDT_Float32 && std::isfinite(sentinel_)) {
      sentinel_ = static_cast<float>(std::clamp<double>(sentinel_, -FLT_MAX, FLT_MAX));
    }
    info_.masked = (band_->GetMaskFlags() & (GMF_ALL_VALID | GMF_NODATA)) == 0;
    return absl::OkStatus();
  }

  // The CRS that the user gave, else the file's, else a sidecar's, which not every driver reads.
  absl::StatusOr<OGRSpatialReference> FindCrs(const std::string& given) const {
    if (!given.empty()) return ParseCrs(given);
    if (const OGRSpatialReference* own = dataset_->GetSpatialRef()) return *own;
    OGRSpatialReference crs;
    for (const char* ending : {".prj", ".PRJ"}) {
      const fs::path sidecar = fs::path(path_).replace_extension(ending);
      if (!fs::exists(sidecar)) continue;
      CPLStringList lines(CSLLoad2(sidecar.c_str(), 1000, 100'000, nullptr));
      if (crs.importFromESRI(lines.List()) != OGRERR_NONE) {
        return InvalidArgument("its .prj file holds no CRS that is understood; supply the CRS");
      }
    }
    return crs;
  }

  absl::Status DescribePlace(const RasterOptions& options) {
    if (dataset_->GetGeoTransform(info_.transform.data()) != CE_None) {
      info_.transform = {0, 1, 0, static_cast<double>(info_.rows), 0, -1};
      Assume("no georeferencing: cells are 1 wide, with the lower left corner at 0, 0");
    }
    info_.pixel_is_point = Lower(dataset_->GetMetadataItem(GDALMD_AREA_OR_POINT)) == "point";
    ASSIGN_OR_RETURN(const OGRSpatialReference crs, FindCrs(options.crs));
    SetGround(crs, band_->GetUnitType(), options.ellipsoidal, info_);
    return absl::OkStatus();
  }

  fs::path path_;
  mutable std::mutex mutex_;  // A data set serves one thread at a time.
  GDALDatasetUniquePtr dataset_;
  GDALRasterBand* band_ = nullptr;
  GridInfo info_;
  double sentinel_ = 0;  // The nodata value as the samples hold it.
  bool signed_bytes_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Raster>> OpenRasters(std::span<const fs::path> files,
                                                    const RasterOptions& options) {
  const auto prefix = [](const fs::path& path) {
    return Printable(path.filename().string(), 120) + ": ";
  };
  // GDAL opens sidecars by itself, so every file is checked before any is opened.
  for (const fs::path& path : files) {
    const bool is_mask = Lower(path.extension().c_str()) == ".msk";
    if (is_mask || !IsSidecar(path)) RETURN_IF_ERROR(Within(prefix(path), CheckContainer(path)));
  }
  for (const fs::path& path : files) {
    const std::string ending = Lower(path.extension().c_str());
    if (ending == ".ovr" || ending == ".aux")
      return InvalidArgument("%sleave overviews out", prefix(path));
    if (ending == ".msk") RETURN_IF_ERROR(Within(prefix(path), OpenDataset(path, path).status()));
  }
  std::vector<MosaicPart> parts;
  for (const fs::path& path : files) {
    if (IsSidecar(path)) continue;
    ASSIGN_OR_RETURN(auto raster, Within(prefix(path), GdalRaster::Open(path, options)));
    parts.push_back({Printable(path.filename().string(), 120), std::move(raster)});
  }
  if (parts.empty()) return InvalidArgument("files holds only sidecars; add the raster itself");
  return MakeMosaic(std::move(parts));
}

}  // namespace batten::formats
