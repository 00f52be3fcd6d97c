#include <utility>

#include "server/geometry/tessellate/patch/live_mesh.h"
#include "server/kinds/description.h"
#include "server/operations/mesh_chunks.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

class WatchProducer final : public Producer<v1::WatchResponse> {
 public:
  WatchProducer(const Backend& backend, const v1::WatchRequest& request, std::function<void()> wake)
      : backend_(backend), request_(request), wake_(std::move(wake)) {}

  absl::Status Start(Job& /*job*/) {
    RETURN_IF_ERROR(CheckModelName(request_.name()));
    if (request_.has_mesh()) {
      TessellationOptions options;
      if (request_.mesh().has_tolerance()) options.tolerance = request_.mesh().tolerance();
      if (request_.mesh().has_angle_tolerance())
        options.angle_tolerance = request_.mesh().angle_tolerance();
      ASSIGN_OR_RETURN(mesh_, Within("mesh.", LiveMesh::Create(backend_.compute, options)));
    }
    ASSIGN_OR_RETURN(subscription_, backend_.catalog.changes().Subscribe(request_.name(), wake_));
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Poll() override {
    if (backend_.catalog.changes().closed()) return absl::UnavailableError("it is stopping");
    if (meshing_) return true;
    const int64_t sent = latest_.revision();
    ASSIGN_OR_RETURN(latest_, backend_.catalog.Describe(Latest(request_.name())));
    return latest_.revision() != sent;
  }

  absl::StatusOr<bool> Next(Job& job, v1::WatchResponse& response) override {
    if (meshing_) {
      ASSIGN_OR_RETURN(const bool complete, chunks_.Next(*mesh_, latest_, job, response));
      meshing_ = !complete;
      return false;
    }
    if (mesh_) {
      ASSIGN_OR_RETURN(const auto model,
                       backend_.catalog.Load(backend_.compute, Latest(request_.name()), job));
      RETURN_IF_ERROR(Require(*model, &Abilities::watch_mesh));
      latest_ = model->description;
      ASSIGN_OR_RETURN(const std::vector<int64_t> stale, mesh_->Update(model->patches(), job));
      response.mutable_change()->mutable_stale_blocks()->Add(stale.begin(), stale.end());
      meshing_ = true;
    }
    *response.mutable_change()->mutable_model() = latest_;
    return false;
  }

 private:
  const Backend& backend_;
  const v1::WatchRequest& request_;
  std::function<void()> wake_;
  v1::Model latest_;
  std::unique_ptr<LiveMesh> mesh_;
  MeshChunks chunks_;
  bool meshing_ = false;
  std::shared_ptr<void> subscription_;
};

}  // namespace

Stream<v1::WatchResponse> Watch(const Backend& backend, const v1::WatchRequest& request,
                                std::function<void()> wake, Job& job) {
  return Started<WatchProducer>(job, backend, request, std::move(wake));
}

}  // namespace batten::operations
