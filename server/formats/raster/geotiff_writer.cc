#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/formats/raster/gdal_support.h"
#include "server/formats/raster/rasters.h"
#include "server/geometry/terrain/block_index.h"

namespace batten::formats {
namespace {

absl::Status Describe(const GridInfo& info, GDALDataset& dataset) {
  std::array<double, 6> transform = info.transform;
  if (info.pixel_is_point) dataset.SetMetadataItem(GDALMD_AREA_OR_POINT, GDALMD_AOP_POINT);
  dataset.SetGeoTransform(transform.data());
  if (!info.crs.empty()) {
    ASSIGN_OR_RETURN(const OGRSpatialReference crs, ParseCrs(info.crs));
    const OGRSpatialReference honest = WithoutFalseCode(crs);
    dataset.SetSpatialRef(&honest);
  }
  GDALRasterBand& band = *dataset.GetRasterBand(1);
  if (info.nodata) band.SetNoDataValue(*info.nodata);
  if (info.height_scale != 1 || info.height_offset != 0) {
    band.SetScale(info.height_scale);
    band.SetOffset(info.height_offset);
  }
  band.SetUnitType(info.units.c_str());
  if (info.masked) dataset.CreateMaskBand(GMF_PER_DATASET);
  return absl::OkStatus();
}

bool WriteWindow(const GridInfo& info, const Window& window, std::vector<double>& samples,
                 GDALRasterBand& band, bool& has_gaps) {
  const auto write = [&](GDALRasterBand& target, void* data, GDALDataType type) {
    return target.RasterIO(GF_Write, window.column, window.row, window.columns, window.rows, data,
                           window.columns, window.rows, type, 0, 0, nullptr) == CE_None;
  };
  const auto missing = [](double sample) { return std::isnan(sample); };
  has_gaps = has_gaps || std::ranges::any_of(samples, missing);
  if (info.masked) {
    std::vector<uint8_t> mask(samples.size());
    std::ranges::transform(samples, mask.begin(), [&](double x) { return missing(x) ? 0 : 255; });
    if (!write(*band.GetMaskBand(), mask.data(), GDT_Byte)) return false;
  }
  std::ranges::replace_if(samples, missing,
                          info.nodata.value_or(IsInteger(info.sample_type) ? 0 : NAN));
  return write(band, samples.data(), GDT_Float64);
}

absl::Status WriteFailure(const GdalScope& gdal, const std::filesystem::path& path) {
  return TooLarge("writing the GeoTIFF failed; the server's disk may be full: %s",
                  gdal.Reason(path.parent_path()));
}

// A COG's overviews come first in the file, so the samples must wait somewhere.
absl::Status WriteDraft(const Raster& raster, const std::filesystem::path& path, Job& job) {
  const GdalScope gdal;
  const auto failure = [&] { return WriteFailure(gdal, path); };
  const GridInfo& info = raster.info();
  // Blocks that are never written take no room, and read as nodata.
  const bool sparse = info.nodata && !info.masked;
  const std::array<const char*, 6> options = {"TILED=YES", "BLOCKXSIZE=512", "BLOCKYSIZE=512",
                                              "BIGTIFF=IF_SAFER",
                                              sparse ? "SPARSE_OK=TRUE" : nullptr};
  GDALDatasetUniquePtr dataset(GetGDALDriverManager()->GetDriverByName("GTiff")->Create(
      path.c_str(), info.columns, info.rows, 1, ToGdal(info.sample_type),
      const_cast<char**>(options.data())));
  if (!dataset) return failure();
  RETURN_IF_ERROR(Describe(info, *dataset));

  bool has_gaps = false;
  const terrain::BlockLayout layout(info);
  const int batch = 4 * ProcessorCount();
  for (int first = 0; first < layout.count(); first += batch) {
    RETURN_IF_ERROR(job.Check());
    job.Report("writing", 1.0 * first / layout.count());
    std::vector<std::vector<double>> blocks(std::min(batch, layout.count() - first));
    const auto window = [&](size_t i) { return layout.WindowOf(first + static_cast<int>(i)); };
    RETURN_IF_ERROR(ParallelFor(blocks.size(), [&](size_t i) {
      if (sparse && !raster.MayHaveData(window(i))) return absl::OkStatus();
      blocks[i].resize(window(i).cells());
      return raster.Read(window(i), blocks[i]);
    }));
    for (size_t i = 0; i < blocks.size(); ++i) {
      if (!blocks[i].empty() &&
          !WriteWindow(info, window(i), blocks[i], *dataset->GetRasterBand(1), has_gaps))
        return failure();
    }
    // Otherwise another request's thread may evict, and so write, these tiles.
    dataset->FlushCache();
  }
  if (has_gaps && !info.nodata && !info.masked) dataset->GetRasterBand(1)->SetNoDataValue(NAN);
  dataset.reset();
  return gdal.failed() ? failure() : absl::OkStatus();
}

int CPL_STDCALL ReportCopying(double fraction, const char* /*message*/, void* job) {
  static_cast<Job*>(job)->Report("packing", fraction);
  return static_cast<Job*>(job)->Check().ok() ? TRUE : FALSE;
}

}  // namespace

absl::Status WriteGeoTiff(const Raster& raster, const std::filesystem::path& path, Job& job) {
  const std::filesystem::path draft_path = path.parent_path() / "draft.tif";
  RETURN_IF_ERROR(WriteDraft(raster, draft_path, job));

  const GdalScope gdal;
  const GridInfo& info = raster.info();
  CPLStringList options;
  // Means, since the default rings at walls.
  for (const char* option : {"COMPRESS=DEFLATE", "LEVEL=3", "PREDICTOR=YES", "BIGTIFF=IF_SAFER",
                             "NUM_THREADS=ALL_CPUS", "OVERVIEW_RESAMPLING=AVERAGE"})
    options.AddString(option);
  // Overviews go down to one tile, so a small raster gets small tiles.
  const int longer = std::max(info.columns, info.rows);
  options.SetNameValue("BLOCKSIZE", longer > 1024 ? "512" : longer > 256 ? "256" : "64");
  const GDALDatasetUniquePtr draft(
      GDALDataset::Open(draft_path.c_str(), GDAL_OF_RASTER | GDAL_OF_INTERNAL));
  if (!draft) return WriteFailure(gdal, path);
  GDALDatasetUniquePtr(GetGDALDriverManager()->GetDriverByName("COG")->CreateCopy(
                           path.c_str(), draft.get(), FALSE, options.List(), ReportCopying, &job))
      .reset();
  RETURN_IF_ERROR(job.Check());
  return gdal.failed() ? WriteFailure(gdal, path) : absl::OkStatus();
}

}  // namespace batten::formats
