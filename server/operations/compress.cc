#include "server/operations/compress/compressor.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/wavelet/nets/net_codec.h"
#include "server/kinds/nurbs.h"
#include "server/operations/arrays.h"
#include "server/operations/model_source.h"
#include "server/operations/staged_files.h"
#include "server/rpc/handlers.h"

namespace batten::rpc {
namespace {

class CompressProducer final : public Producer<v1::CompressResponse> {
 public:
  CompressProducer(const Backend& backend, const v1::CompressRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& /*job*/) override { return CheckModelName(request_.name()); }

  absl::StatusOr<bool> Next(Job& job, v1::CompressResponse& response) override {
    ASSIGN_OR_RETURN(const auto source, request_.has_samples() || request_.has_samples_file()
                                            ? ReadSamples()
                                            : Resolve(backend_.compute, backend_.catalog,
                                                      request_.model(), job, Fidelity::kExact));
    ASSIGN_OR_RETURN(Compressed compressed, CompressModel(backend_.compute, *source, request_,
                                                          backend_.catalog.scratch(), job));
    ASSIGN_OR_RETURN(*compressed.result.mutable_model(),
                     backend_.Save(request_.name(), compressed.model, job));
    *response.mutable_result() = std::move(compressed.result);
    return true;
  }

 private:
  absl::StatusOr<std::shared_ptr<const Model>> ReadSamples() const {
    formats::Table table{request_.samples().columns()};
    std::span<const double> values;
    if (request_.has_samples()) {
      ASSIGN_OR_RETURN(values, ViewDoubles(request_.samples(), "samples"));
    } else {
      ASSIGN_OR_RETURN(const StagedFiles files,
                       StagedFiles::Create(backend_.catalog, std::array{&request_.samples_file()}));
      ASSIGN_OR_RETURN(
          table,
          ReadTableFile(files.paths()[0],
                        {"uxyz", 1, {request_.columns().begin(), request_.columns().end()}}));
      values = table.values;
    }
    ASSIGN_OR_RETURN(auto curve, SampledCurve(values, table.columns));
    ASSIGN_OR_RETURN(Model model, MakeModel(NurbsPatches{std::move(curve)}));
    return std::make_shared<const Model>(std::move(model));
  }

  const Backend& backend_;
  const v1::CompressRequest& request_;
};

}  // namespace

Stream<v1::CompressResponse> Compress(const Backend& backend, const v1::CompressRequest& request) {
  return std::make_unique<CompressProducer>(backend, request);
}

}  // namespace batten::rpc
