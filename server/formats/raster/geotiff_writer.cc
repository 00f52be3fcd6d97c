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
    dataset.SetSpatialRef(&crs);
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
                 GDALRasterBand& band) {
  const auto write = [&](GDALRasterBand& target, void* data, GDALDataType type) {
    return target.RasterIO(GF_Write, window.column, window.row, window.columns, window.rows, data,
                           window.columns, window.rows, type, 0, 0, nullptr) == CE_None;
  };
  const auto missing = [](double sample) { return std::isnan(sample); };
  if (info.masked) {
    std::vector<uint8_t> mask(samples.size());
    std::ranges::transform(samples, mask.begin(), [&](double x) { return missing(x) ? 0 : 255; });
    if (!write(*band.GetMaskBand(), mask.data(), GDT_Byte)) return false;
  }
  std::ranges::replace_if(samples, missing,
                          info.nodata.value_or(IsInteger(info.sample_type) ? 0 : NAN));
  return write(band, samples.data(), GDT_Float64);
}

}  // namespace

absl::Status WriteGeoTiff(const Raster& raster, const std::filesystem::path& path, Job& job) {
  const GdalScope gdal;
  const auto failure = [&] {
    return TooLarge("writing the GeoTIFF failed; the server's disk may be full: %s",
                    gdal.Reason(path.parent_path()));
  };
  const GridInfo& info = raster.info();
  const std::array<const char*, 7> options = {
      "TILED=YES",        "COMPRESS=DEFLATE",
      "ZLEVEL=3",         IsInteger(info.sample_type) ? "PREDICTOR=2" : "PREDICTOR=3",
      "BIGTIFF=IF_SAFER", "NUM_THREADS=ALL_CPUS"};
  GDALDatasetUniquePtr dataset(GetGDALDriverManager()->GetDriverByName("GTiff")->Create(
      path.c_str(), info.columns, info.rows, 1, ToGdal(info.sample_type),
      const_cast<char**>(options.data())));
  if (!dataset) return failure();
  RETURN_IF_ERROR(Describe(info, *dataset));

  const terrain::BlockLayout layout(info);
  const int batch = 4 * ProcessorCount();
  for (int first = 0; first < layout.count(); first += batch) {
    RETURN_IF_ERROR(job.Check());
    job.Report("writing", 1.0 * first / layout.count());
    std::vector<std::vector<double>> blocks(std::min(batch, layout.count() - first));
    const auto window = [&](size_t i) { return layout.WindowOf(first + static_cast<int>(i)); };
    RETURN_IF_ERROR(ParallelFor(blocks.size(), [&](size_t i) {
      blocks[i].resize(window(i).cells());
      return raster.Read(window(i), blocks[i]);
    }));
    for (size_t i = 0; i < blocks.size(); ++i) {
      if (!WriteWindow(info, window(i), blocks[i], *dataset->GetRasterBand(1))) return failure();
    }
    // Otherwise another request's thread may evict, and so write, these tiles.
    dataset->FlushCache();
  }
  dataset.reset();
  return gdal.failed() ? failure() : absl::OkStatus();
}

}  // namespace batten::formats
