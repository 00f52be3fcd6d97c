#include "server/operations/model_source.h"

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"
#include "server/formats/raster/rasters.h"
#include "server/geometry/terrain/encoder.h"
#include "server/kinds/forms.h"
#include "server/kinds/readers.h"
#include "server/kinds/terrain.h"
#include "server/operations/staged_files.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

constexpr double kDefaultFloatErrorMetres = 0.01;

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
    return InvalidArgument("files mixes model files with others; import them as separate models");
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
  if (source.has_stored()) return catalog.Load(compute, source.stored(), job);
  if (!source.has_inline_model() && !source.has_files()) {
    return InvalidArgument("model is missing; set stored, inline_model or files");
  }
  ASSIGN_OR_RETURN(Model model,
                   source.has_files()
                       ? ReadModel(compute, catalog, source.files(), job, fidelity)
                       : Within("model.inline_model.", FromMessage(source.inline_model(), job)));
  return std::make_shared<const Model>(std::move(model));
}

}  // namespace batten
