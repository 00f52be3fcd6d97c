// The commands that store, show and fetch whole models.

#include <map>

#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/output_file.h"
#include "client/cli/raster_files.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

std::string ImportedLines(const Invocation& invocation, const v1::Model& model) {
  return StoredLine(model) + HeightsLine(model.terrain().reading()) + Assumptions(model) +
         invocation.Urls(model);
}

absl::Status ImportShard(Invocation& invocation, const ImportArguments& arguments,
                         const v1::ModelFiles& options) {
  const absl::StatusOr<v1::Shard> shard = ParseShard(arguments.shard);
  BATTEN_TRY(shard.status());
  v1::ImportShardRequest request;
  request.set_name(arguments.name);
  request.set_append(arguments.append);
  *request.mutable_shard() = *shard;
  *request.mutable_source() = options;
  const auto paths = FilesToSend(arguments.files, *request.mutable_source());
  BATTEN_TRY(paths.status());
  const auto result = invocation.client().ImportShard(request, *paths);
  BATTEN_TRY(result.status());
  const std::string progress = absl::StrFormat("shard %d/%d of import %s %s; %d of %d done\n",
                                               shard->index(), shard->count(), result->import_id(),
                                               result->skipped() ? "was done already" : "is done",
                                               result->shards_done(), shard->count());
  invocation.Print(
      *result, progress + (result->has_model() ? ImportedLines(invocation, result->model()) : ""));
  invocation.Warn(result->model().summary().warnings());
  return absl::OkStatus();
}

}  // namespace

absl::Status RunStatus(Invocation& invocation) {
  const auto status = invocation.client().GetStatus();
  BATTEN_TRY(status.status());
  google::protobuf::RepeatedPtrField<std::string> faults;
  if (!status->device_fault().empty()) faults.Add(std::string(status->device_fault()));
  invocation.Warn(faults);
  invocation.Print(
      *status, Tabulate({{"version", status->version()},
                         {"OpenCL device", status->device().empty() ? "none" : status->device()},
                         {"HTTP port", std::to_string(status->http_port())},
                         {"kernel launches", std::to_string(status->kernel_launches())}}));
  return absl::OkStatus();
}

absl::Status RunList(Invocation& invocation, const bool& names_only) {
  const auto models = invocation.client().List();
  BATTEN_TRY(models.status());
  if (names_only) {
    for (const v1::Model& model : *models) absl::PrintF("%s\n", model.name());
    return absl::OkStatus();
  }
  v1::ListResponse all;
  std::vector<std::vector<std::string>> rows = {{"NAME", "REVISION", "SIZE", "CONTENTS"}};
  for (const v1::Model& model : *models) {
    *all.add_models() = model;
    rows.push_back({model.name(), std::to_string(model.revision()),
                    ByteSize(model.summary().stored_bytes()), Contents(model)});
  }
  invocation.Print(all, models->empty()
                            ? "no models; add one with `batten import` or `batten fit`\n"
                            : Tabulate(rows));
  return absl::OkStatus();
}

absl::Status RunInfo(Invocation& invocation, const std::string& name) {
  const auto reference = ParseReference(name);
  BATTEN_TRY(reference.status());
  v1::GetRequest request;
  *request.mutable_model() = *reference;
  const auto model = invocation.client().Get(request);
  BATTEN_TRY(model.status());
  invocation.Print(*model, Details(*model) + invocation.Urls(*model));
  return absl::OkStatus();
}

absl::Status RunDelete(Invocation& invocation, const std::string& name) {
  BATTEN_TRY(invocation.client().Delete(name));
  invocation.Print(google::protobuf::Empty(), absl::StrFormat("deleted %s\n", name));
  return absl::OkStatus();
}

absl::Status RunImport(Invocation& invocation, const ImportArguments& arguments) {
  v1::ImportRequest request;
  request.set_name(arguments.name);
  v1::ModelFiles& source = *request.mutable_source();
  if (arguments.raster.max_error) source.set_max_error(*arguments.raster.max_error);
  SetCad(arguments.cad, source);
  source.set_crs(arguments.raster.crs);
  source.set_vertical_datum(
      EnumValue<v1::VerticalDatum>("VERTICAL_DATUM_", arguments.raster.vertical_datum));
  source.set_band(arguments.raster.band);
  source.set_variable(arguments.raster.variable);
  if (arguments.raster.nodata) source.set_nodata(*arguments.raster.nodata);
  source.set_height_unit(arguments.raster.height_unit);
  if (arguments.raster.depths) source.set_depths(*arguments.raster.depths);
  source.set_geoid(arguments.raster.geoid);
  source.set_interpolation(
      EnumValue<v1::Interpolation>("INTERPOLATION_", arguments.raster.interpolation));
  source.set_encoding(EnumValue<v1::ColourEncoding>("COLOUR_ENCODING_", arguments.raster.encoding));
  source.set_skip_bad(arguments.raster.skip_bad);
  BATTEN_TRY(SetField(arguments.field, source));
  request.set_append(arguments.append);
  if (!arguments.shard.empty()) return ImportShard(invocation, arguments, source);
  BATTEN_TRY(invocation.AttachModelFiles(arguments.files, source));
  const auto model = invocation.client().Import(request);
  BATTEN_TRY(model.status());
  invocation.Print(*model, ImportedLines(invocation, *model));
  invocation.Warn(model->summary().warnings());
  return absl::OkStatus();
}

absl::Status RunExport(Invocation& invocation, const ExportArguments& arguments) {
  static const std::map<std::string, v1::ExportFormat> formats = {
      {".batten", v1::EXPORT_FORMAT_BATTEN},   {".json", v1::EXPORT_FORMAT_JSON},
      {".geomdl", v1::EXPORT_FORMAT_GEOMDL},   {".tif", v1::EXPORT_FORMAT_GEOTIFF},
      {".tiff", v1::EXPORT_FORMAT_GEOTIFF},    {".pmtiles", v1::EXPORT_FORMAT_PMTILES},
      {".mbtiles", v1::EXPORT_FORMAT_MBTILES}, {".step", v1::EXPORT_FORMAT_STEP},
      {".stp", v1::EXPORT_FORMAT_STEP},        {".iges", v1::EXPORT_FORMAT_IGES},
      {".igs", v1::EXPORT_FORMAT_IGES},        {".dxf", v1::EXPORT_FORMAT_DXF},
      {".svg", v1::EXPORT_FORMAT_SVG},         {".g2", v1::EXPORT_FORMAT_G2}};
  // A mesh file may round its numbers, so it comes with the error reached.
  if (arguments.format.empty() && MeshFormatOf(arguments.output)) {
    if (arguments.cell_size != 0)
      return absl::InvalidArgumentError("--cell-size applies to a height surface as .tif");
    return RunTessellate(invocation, {.models = {arguments.model},
                                      .tolerance = arguments.tolerance,
                                      .output = arguments.output,
                                      .region = arguments.region});
  }
  const auto format =
      formats.find(arguments.format.empty() ? EndingOf(arguments.output) : "." + arguments.format);
  if (format == formats.end()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("cannot tell the format of %s; use .batten, .json, .tif, .pmtiles, "
                        ".mbtiles, .step, .igs, .dxf, .svg, .g2, .glb, .obj, .stl, .ply or .3mf",
                        arguments.output));
  }
  const auto file = OutputFile::Create(arguments.output);
  BATTEN_TRY(file.status());
  v1::ExportRequest request;
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  request.set_format(format->second);
  request.set_cell_size(arguments.cell_size);
  *request.mutable_tiles() = TileRequest(arguments.tiles);
  BATTEN_TRY(SetRegion(arguments.region, *request.mutable_region()));
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  std::optional<v1::ExportSummary> summary;
  BATTEN_TRY(invocation.client().Export(request, [&](const v1::ExportResponse& response) {
    if (response.has_summary()) summary = response.summary();
    return (*file)->Write(response.file_data());
  }));
  BATTEN_TRY((*file)->Commit());
  const std::string line = absl::StrFormat("wrote %s: %s", arguments.output,
                                           ByteSize(static_cast<int64_t>((*file)->size())));
  if (!summary) {
    if (arguments.output != "-") invocation.Print(google::protobuf::Empty(), line + "\n");
    return absl::OkStatus();
  }
  const std::string error = summary->max_error() == 0 && summary->tolerance_met()
                                ? "exact"
                                : absl::StrFormat("max error %.4g (tolerance %.4g)",
                                                  summary->max_error(), summary->tolerance());
  if (arguments.output != "-") invocation.Print(*summary, line + ", " + error + "\n");
  invocation.NoteTolerance(summary->tolerance_met());
  invocation.Warn(summary->warnings());
  return absl::OkStatus();
}

}  // namespace batten::cli
