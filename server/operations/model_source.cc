#include "server/operations/model_source.h"

#include <algorithm>
#include <utility>

#include <filesystem>
#include <optional>
#include <span>
#include <vector>
#include "kernels/base/status.h"
#include "server/catalog/maps.h"
#include "server/formats/format_table.h"
#include "server/formats/named_file.h"
#include "server/formats/raster/rasters.h"
#include "server/kinds/cad_files.h"
#include "server/kinds/field.h"
#include "server/kinds/forms.h"
#include "server/kinds/ground/terrain_import.h"
#include "server/kinds/readers.h"
#include "server/kinds/terrain.h"
#include "server/operations/raster_request.h"
#include "server/operations/staged_files.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

// A request's files, out of their archives.
struct Delivery {
  StagedFiles staged;
  std::vector<formats::DeliveredFile> files;
  // The archives that were left out.
  std::vector<std::string> skipped;
};

absl::StatusOr<Delivery> Receive(Catalog& catalog, const v1::ModelFiles& source, Job& job) {
  Delivery delivery;
  ASSIGN_OR_RETURN(delivery.staged, StagedFiles::Create(catalog, source.files()));
  ASSIGN_OR_RETURN(delivery.files,
                   delivery.staged.Unpack(source.skip_bad() ? &delivery.skipped : nullptr, job));
  if (delivery.files.empty() && !delivery.skipped.empty())
    return absl::InvalidArgumentError(delivery.skipped[0]);
  return delivery;
}

// The files that hold whole models. In a folder of rasters, JSON and the like are only metadata.
absl::StatusOr<std::vector<fs::path>> ModelPaths(std::span<const formats::DeliveredFile> files) {
  const bool has_rasters = std::ranges::any_of(files, [](const formats::DeliveredFile& file) {
    return formats::FamilyOf(file.path) == formats::FileFamily::kRaster;
  });
  std::vector<fs::path> paths;
  bool has_others = false;
  for (const formats::DeliveredFile& file : files) {
    if (IsModelFile(file.path) && (file.named || !has_rasters || EndingOf(file.path) != ".json")) {
      paths.push_back(file.path);
    } else {
      has_others =
          has_others || file.named || formats::FamilyOf(file.path) == formats::FileFamily::kRaster;
    }
  }
  if (!paths.empty() && has_others)
    return InvalidArgument("files mixes model files with others; import them as separate models");
  return paths;
}

absl::StatusOr<Model> ReadTerrain(Compute& compute, const Delivery& delivery,
                                  const v1::ModelFiles& source, TerrainImport import, Job& job) {
  ASSIGN_OR_RETURN(const formats::RasterOptions options, ReadRasterRequest(source, import));
  ASSIGN_OR_RETURN(formats::Rasters rasters, formats::OpenRasters(delivery.files, options, job));
  for (const std::string& archive : delivery.skipped)
    rasters.warnings.push_back("skipped " + archive);
  return ImportTerrain(compute, rasters, import, job);
}

bool HasGroundOptions(const v1::ModelFiles& source) {
  return !source.crs().empty() || source.band() != 0 ||
         source.vertical_datum() != v1::VERTICAL_DATUM_UNSPECIFIED || source.has_nodata() ||
         !source.height_unit().empty() || source.has_depths() || !source.geoid().empty() ||
         source.interpolation() != 0 || source.encoding() != 0 || source.skip_bad();
}

bool IsField(const v1::ModelFiles& source, std::span<const formats::DeliveredFile> files) {
  return source.has_field() ||
         (files.size() == 1 && formats::FamilyOf(files[0].path) == formats::FileFamily::kField);
}

absl::StatusOr<Model> ReadFieldFiles(Compute& compute, const v1::ModelFiles& source,
                                     std::span<const formats::DeliveredFile> files, Job& job) {
  if (files.size() != 1)
    return InvalidArgument("files has %d; a field is one .npy, NetCDF or raw file", files.size());
  if (HasGroundOptions(source) || source.has_sew_tolerance())
    return InvalidArgument(
        "crs, band, nodata and the like apply to rasters, and %s is read as a field",
        Quoted(files[0].path.filename().string()));
  const v1::FieldOptions& given = source.field();
  return ReadFieldModel(compute, files[0].path,
                        {{given.spacing().begin(), given.spacing().end()},
                         {given.origin().begin(), given.origin().end()},
                         given.units(),
                         {given.shape().begin(), given.shape().end()},
                         given.type(),
                         given.z_fastest(),
                         source.variable()},
                        source.max_error(), job);
}

}  // namespace

absl::StatusOr<Model> ReadModel(Compute& compute, Catalog& catalog, const v1::ModelFiles& source,
                                Job& job, Fidelity fidelity) {
  ASSIGN_OR_RETURN(const Delivery delivery, Receive(catalog, source, job));
  if ((source.reader() != 0 || !source.text_encoding().empty() || source.keep_hidden()) &&
      std::ranges::none_of(delivery.files, IsStepFile, &formats::DeliveredFile::path))
    return InvalidArgument("reader, text_encoding and keep_hidden apply to STEP files");
  if (IsField(source, delivery.files)) return ReadFieldFiles(compute, source, delivery.files, job);
  ASSIGN_OR_RETURN(const std::vector<fs::path> paths, ModelPaths(delivery.files));
  if (paths.empty())
    return ReadTerrain(compute, delivery, source,
                       {.exact = fidelity == Fidelity::kExact, .scratch = catalog.scratch()}, job);

  if (source.has_max_error() || !source.variable().empty() || HasGroundOptions(source)) {
    return InvalidArgument(
        "max_error, crs, band, nodata and the like apply to rasters, and %s is not one",
        Quoted(paths[0].filename().string()));
  }
  Reading reading{compute, catalog.cad_reader(), std::nullopt, job};
  if (source.has_sew_tolerance()) reading.sew_tolerance = source.sew_tolerance();
  if (!v1::StepReader_IsValid(source.reader()))
    return InvalidArgument("reader %d is unknown", source.reader());
  reading.step = {source.reader() != v1::STEP_READER_OCCT,
                  source.reader() != v1::STEP_READER_BATTEN, source.text_encoding(),
                  source.keep_hidden()};
  return ReadModelFiles(reading, paths);
}

absl::StatusOr<v1::Model> AppendToTerrain(const operations::Backend& backend,
                                          const std::string& name, const v1::ModelFiles& source,
                                          Job& job) {
  RETURN_IF_ERROR(backend.RequireWriter());
  Catalog& catalog = backend.catalog;
  ASSIGN_OR_RETURN(const int64_t made, catalog.FindWritten(name, backend.write_key));
  if (made != 0) return catalog.Describe(Numbered(name, made));
  ASSIGN_OR_RETURN(const Delivery delivery, Receive(catalog, source, job));
  ASSIGN_OR_RETURN(const std::vector<fs::path> paths, ModelPaths(delivery.files));
  if (IsField(source, delivery.files))
    return InvalidArgument("append applies to rasters, not to a field");
  if (!paths.empty())
    return InvalidArgument("append applies to rasters, and %s is not one",
                           Quoted(paths[0].filename().string()));

  ASSIGN_OR_RETURN(const auto turn, catalog.TakeTurn(name));
  // If another server's write comes first, the files are added to that.
  while (true) {
    ASSIGN_OR_RETURN(const auto loaded, LoadAppendBase(backend, name, job));
    const Model* base = loaded.get();
    ASSIGN_OR_RETURN(const Model model,
                     ReadTerrain(backend.compute, delivery, source,
                                 {.base = base, .scratch = catalog.scratch()}, job));
    WriteOptions options{.allow_existing = base != nullptr, .key = backend.write_key};
    if (base != nullptr) {
      options.after = base->description.revision();
      options.shared = base->content->lasting_blobs();
    }
    absl::StatusOr<v1::Model> stored = catalog.Save(name, model, job, options);
    if (!absl::IsAborted(stored.status()) && !absl::IsAlreadyExists(stored.status())) return stored;
    RETURN_IF_ERROR(turn->Insist());
  }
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

absl::StatusOr<std::shared_ptr<const Model>> ResolveGeometry(const operations::Backend& backend,
                                                             const v1::ModelSource& source,
                                                             Job& job) {
  ASSIGN_OR_RETURN(auto model, Resolve(backend.compute, backend.catalog, source, job));
  return WithMembers(backend.compute, backend.catalog, std::move(model), job);
}

}  // namespace batten
