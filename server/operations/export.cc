#include <filesystem>
#include <string>
#include <utility>
#include "absl/status/statusor.h"
#include "kernels/base/status.h"
#include "server/formats/batten_file.h"
#include "server/formats/model_json.h"
#include "server/formats/raster/rasters.h"
#include "server/formats/spline/geomdl.h"
#include "server/geometry/terrain/map/patchwork.h"
#include "server/kinds/description.h"
#include "server/kinds/forms.h"
#include "server/kinds/ground/stand_in.h"
#include "server/kinds/regions.h"
#include "server/kinds/sites.h"
#include "server/operations/export_cad.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"
#include "server/operations/tile_copy.h"

namespace batten::operations {
namespace {

absl::StatusOr<std::string> WriteJson(const Model& model, v1::ExportFormat format) {
  if (format == v1::EXPORT_FORMAT_GEOMDL) {
    RETURN_IF_ERROR(Require(model, &Abilities::export_geomdl));
    return formats::WriteGeomdl(*model.content->nets());
  }
  RETURN_IF_ERROR(Require(model, &Abilities::export_json));
  v1::Model message = FullView(model);
  message.clear_revision();
  message.clear_etag();
  message.clear_create_time();
  message.clear_summary();
  message.clear_compression();
  if (message.has_site()) {
    message.mutable_site()->clear_covered();
    message.mutable_site()->clear_assumptions();
  }
  return formats::WriteModelJson(message);
}

absl::StatusOr<File> WriteGeoTiff(const Raster& raster, const std::filesystem::path& scratch,
                                  Job& job) {
  ASSIGN_OR_RETURN(const auto folder, ScratchFolder::Create(scratch));
  const std::filesystem::path path = folder->path() / "export.tif";
  RETURN_IF_ERROR(formats::WriteGeoTiff(raster, path, job));
  return File::OpenForReading(path);
}

absl::StatusOr<File> WriteModel(const Model& model, v1::ExportFormat format,
                                const std::filesystem::path& scratch, Job& job) {
  if (!v1::ExportFormat_IsValid(format)) return InvalidArgument("format %d is unknown", format);
  ASSIGN_OR_RETURN(File file, File::CreateUnnamed(scratch));
  if (format == v1::EXPORT_FORMAT_JSON || format == v1::EXPORT_FORMAT_GEOMDL) {
    ASSIGN_OR_RETURN(const std::string text, WriteJson(model, format));
    RETURN_IF_ERROR(file.Append(text));
  } else {
    const PackedModel packed = Pack(model, /*with_summary=*/false);
    RETURN_IF_ERROR(formats::WriteBattenFile(packed.manifest, *packed.blobs, file, job));
  }
  return file;
}

absl::StatusOr<File> WriteFile(const Backend& backend, const v1::ExportRequest& request,
                               std::optional<v1::ExportSummary>& summary, Job& job) {
  const bool is_grid = request.format() == v1::EXPORT_FORMAT_GEOTIFF;
  const bool is_cad = IsCadFormat(request.format());
  if (request.has_tolerance() && !is_cad)
    return InvalidArgument("tolerance applies to STEP, IGES, DXF, SVG and GoTools");
  ASSIGN_OR_RETURN(const auto source,
                   is_grid ? ResolveGeometry(backend, request.model(), job)
                           : Resolve(backend.compute, backend.catalog, request.model(), job,
                                     is_cad ? Fidelity::kExact : Fidelity::kCentimetre));
  const Model& model = *source;
  const std::filesystem::path scratch = backend.catalog.scratch();
  if (request.region().ByteSizeLong() > 0 && !is_grid)
    return InvalidArgument("region applies to GeoTIFF");
  if (request.cell_size() != 0 &&
      !(is_grid && (IsHeightSurface(model) || model.content->patchwork())))
    return InvalidArgument(
        "cell_size applies to a height surface as GeoTIFF, or to heights on several grids");
  const bool is_pmtiles = request.format() == v1::EXPORT_FORMAT_PMTILES;
  if (is_pmtiles || request.format() == v1::EXPORT_FORMAT_MBTILES) {
    ASSIGN_OR_RETURN(const TileCopy copy, TileCopy::Plan(backend, model, request.tiles(),
                                                         map::TileFormat::kTerrarium, job));
    return copy.WriteArchive(backend, is_pmtiles, job);
  }
  if (request.tiles().ByteSizeLong() > 0)
    return InvalidArgument("tiles applies to PMTiles and MBTiles");
  if (is_cad) {
    ASSIGN_OR_RETURN(const std::string text,
                     ExportCad(backend.compute, model, request, summary.emplace(), job));
    ASSIGN_OR_RETURN(File file, File::CreateUnnamed(scratch));
    RETURN_IF_ERROR(file.Append(text));
    return file;
  }
  if (!is_grid) return WriteModel(model, request.format(), scratch, job);
  RETURN_IF_ERROR(Require(model, &Abilities::export_geotiff));
  if (const auto terrain = model.content->cells()) {
    ASSIGN_OR_RETURN(const Window window, WindowOf(model, request.region()));
    return WriteGeoTiff(TerrainRaster(backend.compute, *terrain, window), scratch, job);
  }
  if (const auto patchwork = model.content->patchwork()) {
    ASSIGN_OR_RETURN(GridInfo grid, GridToExport(model, request.region(), request.cell_size()));
    return WriteGeoTiff(*patchwork->Resample(backend.compute, std::move(grid)), scratch, job);
  }
  ASSIGN_OR_RETURN(const Box region, BoxOf(model, request.region()));
  ASSIGN_OR_RETURN(const auto raster, SampleSurface(backend.compute, model.patches()[0], model.site,
                                                    region, request.cell_size()));
  return WriteGeoTiff(*raster, scratch, job);
}

class ExportProducer final : public Producer<v1::ExportResponse> {
 public:
  ExportProducer(File file, std::optional<v1::ExportSummary> summary)
      : chunks_(std::move(file)), summary_(std::move(summary)) {}

  absl::StatusOr<bool> Next(Job& /*job*/, v1::ExportResponse& response) override {
    if (chunks_.done() && summary_) {
      *response.mutable_summary() = *std::move(summary_);
      return true;
    }
    ASSIGN_OR_RETURN(*response.mutable_file_data(), chunks_.Next());
    return chunks_.done() && !summary_;
  }

 private:
  FileChunks chunks_;
  std::optional<v1::ExportSummary> summary_;
};

}  // namespace

Stream<v1::ExportResponse> Export(const Backend& backend, const v1::ExportRequest& request,
                                  Job& job) {
  std::optional<v1::ExportSummary> summary;
  ASSIGN_OR_RETURN(File file, WriteFile(backend, request, summary, job));
  return std::make_unique<ExportProducer>(std::move(file), std::move(summary));
}

}  // namespace batten::operations
