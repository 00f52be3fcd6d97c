#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/wavelet/nets/net_codec.h"
#include "server/kinds/nurbs.h"
#include "server/operations/arrays.h"
#include "server/operations/compress/compressor.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"
#include "server/operations/staged_files.h"

namespace batten::operations {
namespace {

// The request's samples, as a curve through them.
absl::StatusOr<std::shared_ptr<const Model>> ReadSamples(Catalog& catalog,
                                                         const v1::CompressRequest& request) {
  formats::Table table{request.samples().columns()};
  std::span<const double> values;
  if (request.has_samples()) {
    ASSIGN_OR_RETURN(values, ViewDoubles(request.samples(), "samples"));
  } else {
    ASSIGN_OR_RETURN(const StagedFiles files,
                     StagedFiles::Create(catalog, std::array{&request.samples_file()}));
    ASSIGN_OR_RETURN(
        table, ReadTableFile(files.paths()[0],
                             {"uxyz", 1, {request.columns().begin(), request.columns().end()}}));
    values = table.values;
  }
  ASSIGN_OR_RETURN(auto curve, SampledCurve(values, table.columns));
  ASSIGN_OR_RETURN(Model model, MakeModel(NurbsPatches{std::move(curve)}));
  return std::make_shared<const Model>(std::move(model));
}

}  // namespace

absl::StatusOr<v1::CompressResult> Compress(const Backend& backend,
                                            const v1::CompressRequest& request, Job& job) {
  RETURN_IF_ERROR(CheckModelName(request.name()));
  ASSIGN_OR_RETURN(const auto source, request.has_samples() || request.has_samples_file()
                                          ? ReadSamples(backend.catalog, request)
                                          : Resolve(backend.compute, backend.catalog,
                                                    request.model(), job, Fidelity::kExact));
  ASSIGN_OR_RETURN(Compressed compressed, CompressModel(backend.compute, *source, request,
                                                        backend.catalog.scratch(), job));
  ASSIGN_OR_RETURN(*compressed.result.mutable_model(),
                   backend.Save(request.name(), compressed.model, job));
  return std::move(compressed.result);
}

}  // namespace batten::operations
