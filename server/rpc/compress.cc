#include <utility>

#include "kernels/base/status.h"
#include "server/catalog/import.h"
#include "server/rpc/handlers.h"
#include "server/terrain/encoder.h"

namespace batten::rpc {
namespace {

class CompressProducer final : public Producer<v1::CompressResponse> {
 public:
  CompressProducer(Backend backend, const v1::CompressRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& /*job*/) override {
    if (!request_.has_max_error()) return InvalidArgument("max_error is missing");
    return CheckModelName(request_.name());
  }

  absl::StatusOr<bool> Next(Job& job, v1::CompressResponse& response) override {
    ASSIGN_OR_RETURN(const auto source,
                     Resolve(backend_.compute, backend_.catalog, request_.model(), job));
    if (!source->terrain) return absl::FailedPreconditionError("model is not a terrain");
    ASSIGN_OR_RETURN(
        auto terrain,
        EncodeTerrain(
            backend_.compute, TerrainRaster(backend_.compute, *source->terrain),
            {request_.max_error(), source->terrain->accuracy(), backend_.catalog.scratch()}, job));
    ASSIGN_OR_RETURN(
        *response.mutable_model(),
        backend_.catalog.Save(request_.name(), MakeModel(std::move(terrain)), true, job));
    return true;
  }

 private:
  Backend backend_;
  const v1::CompressRequest& request_;
};

}  // namespace

Stream<v1::CompressResponse> Compress(Backend backend, const v1::CompressRequest& request) {
  return std::make_unique<CompressProducer>(backend, request);
}

}  // namespace batten::rpc
