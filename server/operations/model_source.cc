#include "server/operations/model_source.h"

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"
#include "server/formats/batten_file.h"
#include "server/formats/model_json.h"
#include "server/formats/raster/rasters.h"
#include "server/formats/spline/bpt.h"
#include "server/formats/spline/freeform_obj.h"
#include "server/formats/spline/g2.h"
#include "server/formats/spline/geomdl.h"
#include "server/formats/text.h"
#include "server/geometry/brep/sewing.h"
#include "server/geometry/terrain/encoder.h"
#include "server/kinds/messages/brep_messages.h"
#include "server/operations/staged_files.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

constexpr double kDefaultFloatErrorMetres = 0.01;

bool IsModelFile(const fs::path& path) {
  const std::string ending = EndingOf(path);
  return ending == ".batten" || ending == ".json" || ending == ".bpt" || ending == ".g2" ||
         ending == ".obj" || formats::CadFormatOf(ending) != nullptr;
}

struct Reading {
  Compute& compute;
  const formats::CadReader& cad_reader;
  std::optional<double> sew_tolerance;
  Job& job;
};

absl::StatusOr<Model> SewnModel(const Reading& reading, brep::Definition definition,
                                const std::string& units) {
  RETURN_IF_ERROR(brep::Sew(definition, reading.sew_tolerance, reading.job));
  return MakeModel(std::move(definition), units, reading.job);
}

absl::StatusOr<Model> ModelOf(const Reading& reading, absl::StatusOr<formats::SplineFile> read) {
  ASSIGN_OR_RETURN(formats::SplineFile file, std::move(read));
  return file.trimmed ? SewnModel(reading, *std::move(file.trimmed), "")
                      : MakeModel(std::move(file.patches));
}

absl::StatusOr<Model> ReadCadFile(const Reading& reading, const char* format,
                                  const fs::path& path) {
  ASSIGN_OR_RETURN(const std::string bytes,
                   RunCadReader(reading.cad_reader, format, path, reading.job));
  v1::Model message;
  if (!message.ParseFromString(bytes))
    return absl::InternalError("the CAD reader's answer is damaged");
  if (!message.has_brep()) return FromMessage(message);
  ASSIGN_OR_RETURN(brep::Definition definition, FromMessage(message.brep()));
  brep::MarkInvalidFaces(definition);
  return SewnModel(reading, std::move(definition), message.units());
}

absl::StatusOr<Model> ReadModelFile(const Reading& reading, const fs::path& path) {
  if (const char* format = formats::CadFormatOf(EndingOf(path)); format != nullptr)
    return ReadCadFile(reading, format, path);
  if (EndingOf(path) == ".batten") {
    ASSIGN_OR_RETURN(File file, File::OpenForReading(path));
    ASSIGN_OR_RETURN(formats::BattenFile read,
                     formats::ReadBattenFile(std::move(file), reading.job));
    return Unpack(reading.compute, {std::move(read.manifest), std::move(read.blobs)});
  }
  ASSIGN_OR_RETURN(std::string bytes, ReadWhole(path));
  ASSIGN_OR_RETURN(const std::string text, formats::DecodeText(std::move(bytes)));
  if (EndingOf(path) == ".bpt") {
    ASSIGN_OR_RETURN(NurbsPatches patches, formats::ReadBpt(text));
    return MakeModel(std::move(patches));
  }
  if (EndingOf(path) == ".g2") return ModelOf(reading, formats::ReadG2(text));
  if (EndingOf(path) == ".obj") return ModelOf(reading, formats::ReadFreeformObj(text));
  ASSIGN_OR_RETURN(const nlohmann::json root, formats::ParseJson(text));
  if (formats::IsGeomdl(root)) return ModelOf(reading, formats::ReadGeomdl(root));
  ASSIGN_OR_RETURN(const v1::Model message, formats::ReadModelJson(root));
  return FromMessage(message);
}

absl::StatusOr<Model> ReadModelFiles(const Reading& reading, std::span<const fs::path> paths) {
  NurbsPatches patches;
  BlendingPatches blending;
  std::string units;
  for (const fs::path& path : paths) {
    RETURN_IF_ERROR(reading.job.Check());
    ASSIGN_OR_RETURN(Model model, Within(FilePrefix(path), ReadModelFile(reading, path)));
    if (paths.size() == 1) return model;
    const std::string& own_units = model.description.units();
    patches.insert(patches.end(), model.nurbs.begin(), model.nurbs.end());
    blending.insert(blending.end(), model.blending.begin(), model.blending.end());
    if ((model.nurbs.empty() && model.blending.empty()) ||
        (!patches.empty() && !blending.empty()) ||
        (!units.empty() && !own_units.empty() && own_units != units)) {
      return InvalidArgument(
          "%sonly NURBS, or only blending patches, in the same units can be joined; import it "
          "alone",
          FilePrefix(path));
    }
    if (units.empty()) units = own_units;
  }
  return blending.empty() ? MakeModel(std::move(patches), units)
                          : MakeModel(std::move(blending), units);
}

absl::StatusOr<Model> ReadTerrain(Compute& compute, std::span<const fs::path> paths,
                                  const v1::ModelFiles& source, const fs::path& scratch, Job& job,
                                  Fidelity fidelity) {
  const v1::VerticalDatum datum = source.vertical_datum();
  if (!v1::VerticalDatum_IsValid(datum))
    return InvalidArgument("vertical_datum %d is unknown", datum);
  std::optional<bool> ellipsoidal;
  if (datum != v1::VERTICAL_DATUM_UNSPECIFIED) ellipsoidal = datum == v1::VERTICAL_DATUM_ELLIPSOID;
  ASSIGN_OR_RETURN(
      const std::unique_ptr<Raster> raster,
      formats::OpenRasters(paths, {source.crs(), source.band(), source.variable(), ellipsoidal}));
  const GridInfo& info = raster->info();
  double max_error = IsInteger(info.sample_type) || fidelity == Fidelity::kExact
                         ? 0
                         : kDefaultFloatErrorMetres / MetresPerUnit(info.units);
  if (source.has_max_error()) max_error = source.max_error();
  ASSIGN_OR_RETURN(auto terrain, EncodeTerrain(compute, *raster,
                                               {.max_error = max_error, .scratch = scratch}, job));
  return MakeModel(std::move(terrain));
}

}  // namespace

absl::StatusOr<Model> ReadModel(Compute& compute, Catalog& catalog, const v1::ModelFiles& source,
                                Job& job, Fidelity fidelity) {
  ASSIGN_OR_RETURN(const StagedFiles files, StagedFiles::Create(catalog, source.files()));
  const std::vector<fs::path>& paths = files.paths();
  if (std::ranges::none_of(paths, IsModelFile)) {
    return ReadTerrain(compute, paths, source, catalog.scratch(), job, fidelity);
  }
  if (!std::ranges::all_of(paths, IsModelFile)) {
    return InvalidArgument("files mixes spline files with others; import them as separate models");
  }
  if (source.has_max_error() || !source.crs().empty() || source.band() != 0 ||
      !source.variable().empty() || source.vertical_datum() != v1::VERTICAL_DATUM_UNSPECIFIED) {
    return InvalidArgument(
        "max_error, crs, band, variable and vertical_datum apply to rasters, and %s is not one",
        Quoted(paths[0].filename().string()));
  }
  Reading reading{compute, catalog.cad_reader(), std::nullopt, job};
  if (source.has_sew_tolerance()) reading.sew_tolerance = source.sew_tolerance();
  return ReadModelFiles(reading, paths);
}

absl::StatusOr<std::shared_ptr<const Model>> Resolve(Compute& compute, Catalog& catalog,
                                                     const v1::ModelSource& source, Job& job,
                                                     Fidelity fidelity) {
  if (source.has_stored()) return catalog.Load(compute, source.stored());
  if (!source.has_inline_model() && !source.has_files()) {
    return InvalidArgument("model is missing; set stored, inline_model or files");
  }
  ASSIGN_OR_RETURN(Model model,
                   source.has_files()
                       ? ReadModel(compute, catalog, source.files(), job, fidelity)
                       : Within("model.inline_model.", FromMessage(source.inline_model())));
  return std::make_shared<const Model>(std::move(model));
}

}  // namespace batten
