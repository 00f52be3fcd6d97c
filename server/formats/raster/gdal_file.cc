#include "server/formats/raster/gdal_file.h"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cstdint>
#include <filesystem>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/formats/format_table.h"
#include "server/formats/named_file.h"

namespace batten::formats {
namespace {

class GdalRaster final : public Raster {
 public:
  GdalRaster(GDALDatasetUniquePtr dataset, std::filesystem::path folder, const Decoding& decoding,
             GridInfo info)
      : dataset_(std::move(dataset)),
        folder_(std::move(folder)),
        decoding_(decoding),
        info_(std::move(info)) {}

  const GridInfo& info() const override { return info_; }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    const GdalScope gdal;
    const bool coloured = decoding_.colours != ColourEncoding::kNone;
    std::vector<uint8_t> mask(decoding_.masked ? samples.size() : 0);
    std::vector<uint8_t> rgb(coloured ? 3 * samples.size() : 0);
    {
      const std::scoped_lock lock(mutex_);
      GDALRasterBand& band = *dataset_->GetRasterBand(decoding_.band);
      const auto read = [&](GDALRasterBand& from, void* data, GDALDataType type) {
        return from.RasterIO(GF_Read, window.column, window.row, window.columns, window.rows, data,
                             window.columns, window.rows, type, 0, 0, nullptr) == CE_None;
      };
      const bool sound =
          coloured
              ? dataset_->RasterIO(GF_Read, window.column, window.row, window.columns, window.rows,
                                   rgb.data(), window.columns, window.rows, GDT_Byte, 3, nullptr, 3,
                                   GSpacing{3} * window.columns, 1, nullptr) == CE_None
              : read(band, samples.data(), GDT_Float64);
      if (!sound || (decoding_.masked && !read(*band.GetMaskBand(), mask.data(), GDT_Byte)) ||
          gdal.failed())
        return InvalidArgument("it is truncated or corrupt: %s", gdal.Reason(folder_));
    }
    for (size_t i = 0; i < rgb.size() / 3; ++i) {
      const int code = rgb[3 * i] << 16 | rgb[3 * i + 1] << 8 | rgb[3 * i + 2];
      samples[i] =
          static_cast<float>(decoding_.colours == ColourEncoding::kTerrarium ? code / 256.0 - 32768
                                                                             : code / 10.0 - 10000);
    }
    if (decoding_.signed_bytes) {
      for (double& sample : samples) sample -= sample > 127 ? 256 : 0;
    }
    if (!std::isnan(decoding_.sentinel)) std::ranges::replace(samples, decoding_.sentinel, NAN);
    for (size_t i = 0; i < mask.size(); ++i) {
      if (mask[i] == 0) samples[i] = NAN;
    }
    return absl::OkStatus();
  }

 private:
  mutable std::mutex mutex_;  // A data set serves one thread at a time.
  GDALDatasetUniquePtr dataset_;
  std::filesystem::path folder_;
  Decoding decoding_;
  GridInfo info_;
};

}  // namespace

absl::Status NotRecognised(const std::filesystem::path& path) {
  const std::string ending = EndingOf(path);
  if (ending == ".hgt") {
    return InvalidArgument(
        "an SRTM tile must be named for its corner, like N44W072.hgt, and hold 1201 or 3601 "
        "samples a "
        "side; this one is renamed or truncated");
  }
  if (ending == ".bil" || ending == ".bip" || ending == ".bsq" || ending == ".flt")
    return InvalidArgument("it needs an ESRI .hdr file of the same name beside it");
  if (FamilyOf(path) == FileFamily::kLidar)
    return InvalidArgument("it holds lidar points, not a grid; `fit` makes a surface from them");
  return UnknownFormat();
}

absl::StatusOr<GDALDatasetUniquePtr> OpenDataset(const GdalAddress& address) {
  const GdalScope gdal;
  const std::filesystem::path& path = address.raster.file.path;
  CPLStringList siblings;
  siblings.AddString(path.filename().c_str());
  for (const std::string& sidecar : address.raster.sidecars) siblings.AddString(sidecar.c_str());
  CPLStringList options;
  if (!address.table.empty()) options.SetNameValue("TABLE", address.table.c_str());
  constexpr std::array<const char*, 2> kTiff = {"GTiff", nullptr};
  GDALDatasetUniquePtr dataset(
      GDALDataset::Open(address.name.c_str(), GDAL_OF_RASTER | GDAL_OF_INTERNAL,
                        address.is_tiff ? kTiff.data() : nullptr, options.List(), siblings.List()));
  if (!dataset && gdal.failed())
    return InvalidArgument("it is truncated or corrupt: %s", gdal.Reason(address.folder()));
  if (!dataset) return NotRecognised(path);
  // GDAL would open this file as soon as it is asked for a mask.
  if (dataset->GetMetadataItem("OVERVIEW_FILE", "OVERVIEWS") != nullptr)
    return InvalidArgument("it refers to another file for its overviews; remove that reference");
  return dataset;
}

absl::StatusOr<std::unique_ptr<Raster>> OpenGdalRaster(const GdalAddress& address,
                                                       const Decoding& decoding, GridInfo info) {
  ASSIGN_OR_RETURN(GDALDatasetUniquePtr dataset, OpenDataset(address));
  return std::make_unique<GdalRaster>(std::move(dataset), address.folder(), decoding,
                                      std::move(info));
}

double AsSample(double value, SampleType type) {
  if (type != SampleType::kFloat32 || !std::isfinite(value)) return value;
  return static_cast<float>(std::clamp<double>(value, -FLT_MAX, FLT_MAX));
}

bool LooksLikeRaster(const std::filesystem::path& path) {
  const GdalScope gdal;
  // Not those that would have to open it to tell.
  constexpr std::array<const char*, 7> kDrivers = {"GTiff", "AAIGrid", "USGSDEM",
                                                   "DTED",  "HFA",     nullptr};
  const std::array<const char*, 2> siblings = {CPLGetFilename(path.c_str()), nullptr};
  return GDALIdentifyDriverEx(path.c_str(), GDAL_OF_RASTER, kDrivers.data(), siblings.data()) !=
         nullptr;
}

}  // namespace batten::formats
