// Editing a model, and following its edits.

#include <utility>

#include "server/geometry/tessellate/patch/live_mesh.h"
#include "server/kinds/description.h"
#include "server/kinds/edits/editor.h"
#include "server/kinds/sites.h"
#include "server/operations/mesh_chunks.h"
#include "server/rpc/handlers.h"

namespace batten::rpc {
namespace {

v1::ModelReference Numbered(const std::string& name, int64_t revision) {
  v1::ModelReference reference;
  reference.set_name(name);
  reference.set_revision(revision);
  return reference;
}

v1::ModelReference Latest(const std::string& name) { return Numbered(name, 0); }

absl::Status CheckEtag(const std::string& etag, const v1::Model& latest) {
  if (etag.empty() || etag == latest.etag()) return absl::OkStatus();
  return Error(absl::StatusCode::kAborted,
               "etag %s is stale; %s is now at revision %d, with etag \"%s\"", Quoted(etag),
               Quoted(latest.name()), latest.revision(), latest.etag());
}

constexpr int kMaxOperations = 1000;

absl::Status CheckAction(const Model& model, const v1::EditOperation& operation) {
  if (operation.action_case() == v1::EditOperation::ACTION_NOT_SET)
    return InvalidArgument(
        "action is missing; set transform, weight, insert_knot, dyadic or terrain");
  if (operation.has_terrain() != HasManner(model, v1::ABILITY_EARTHWORKS) ||
      operation.has_dyadic() != HasManner(model, v1::ABILITY_SCULPT)) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "this action does not apply to a model of the %s family%s",
                 model.description.summary().family(),
                 operation.has_dyadic() ? "; convert it to a dyadic spline first" : "");
  }
  if ((operation.has_terrain() || operation.has_dyadic()) &&
      (!operation.index().empty() || operation.has_control_point()))
    return InvalidArgument("index and control_point apply to transforms and weights");
  return absl::OkStatus();
}

struct Edited {
  Model model;
  double max_error = 0;
};

// Returns a changed copy of the model. Errors name the operation.
absl::StatusOr<Edited> EditModel(
    Compute& compute, const Model& model,
    const google::protobuf::RepeatedPtrField<v1::EditOperation>& operations, Job& job) {
  RETURN_IF_ERROR(Require(model, &Abilities::edit));
  if (operations.empty()) return InvalidArgument("operations is missing or empty");
  if (operations.size() > kMaxOperations)
    return TooLarge("operations has %d entries; the limit is %d", operations.size(),
                    kMaxOperations);
  const std::unique_ptr<Editor> editor = model.content->OpenEditor(compute, model, job);
  Edited edited;
  for (int i = 0; i < operations.size(); ++i) {
    RETURN_IF_ERROR(job.Check());
    const std::string place = absl::StrFormat("operations[%d]: ", i);
    RETURN_IF_ERROR(Within(place, CheckAction(model, operations[i])));
    ASSIGN_OR_RETURN(const double error, Within(place, editor->Apply(operations[i])));
    edited.max_error += error;
  }
  ASSIGN_OR_RETURN(edited.model, editor->Finish());
  KeepSite(model, edited.model);
  return edited;
}

class WatchProducer final : public Producer<v1::WatchResponse> {
 public:
  WatchProducer(const Backend& backend, const v1::WatchRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& /*job*/) override {
    RETURN_IF_ERROR(CheckModelName(request_.name()));
    if (request_.has_mesh()) {
      TessellationOptions options;
      if (request_.mesh().has_tolerance()) options.tolerance = request_.mesh().tolerance();
      if (request_.mesh().has_angle_tolerance())
        options.angle_tolerance = request_.mesh().angle_tolerance();
      ASSIGN_OR_RETURN(mesh_, Within("mesh.", LiveMesh::Create(backend_.compute, options)));
    }
    ASSIGN_OR_RETURN(subscription_, backend_.catalog.changes().Subscribe(request_.name(), wake()));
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
  v1::Model latest_;
  std::unique_ptr<LiveMesh> mesh_;
  MeshChunks chunks_;
  bool meshing_ = false;
  std::shared_ptr<void> subscription_;
};

}  // namespace

absl::StatusOr<v1::EditResponse> Edit(const Backend& backend, const v1::EditRequest& request,
                                      Job& job) {
  // If another write comes first, the etag is checked again, against that.
  while (true) {
    ASSIGN_OR_RETURN(auto base, backend.catalog.Load(backend.compute, Latest(request.name()), job));
    // An edit that was already made is worked out again, for its error, and Revise then stores
    // nothing.
    ASSIGN_OR_RETURN(const int64_t made,
                     backend.catalog.FindWritten(request.name(), backend.write_key));
    if (made == 0) {
      RETURN_IF_ERROR(CheckEtag(request.etag(), base->description));
    } else {
      ASSIGN_OR_RETURN(
          base, backend.catalog.Load(backend.compute, Numbered(request.name(), made - 1), job));
    }
    ASSIGN_OR_RETURN(Edited edited, EditModel(backend.compute, *base, request.operations(), job));
    absl::StatusOr<v1::Model> stored =
        backend.catalog.Revise(*base, std::move(edited.model), job, backend.write_key);
    if (absl::IsAborted(stored.status())) continue;
    v1::EditResponse response;
    ASSIGN_OR_RETURN(*response.mutable_model(), std::move(stored));
    response.set_max_error(edited.max_error);
    return response;
  }
}

absl::StatusOr<v1::Model> Rollback(const Backend& backend, const v1::RollbackRequest& request,
                                   Job& job) {
  if (request.revision() < 1)
    return InvalidArgument("revision is %d; give the one to go back to", request.revision());
  const v1::ModelReference target = Numbered(request.name(), request.revision());
  while (true) {
    ASSIGN_OR_RETURN(const v1::Model latest, backend.catalog.Describe(Latest(request.name())));
    ASSIGN_OR_RETURN(const int64_t made,
                     backend.catalog.FindWritten(request.name(), backend.write_key));
    if (made != 0) return backend.catalog.Describe(Numbered(request.name(), made));
    RETURN_IF_ERROR(CheckEtag(request.etag(), latest));
    absl::StatusOr<v1::Model> stored = backend.catalog.Restore(
        target, job, {.after = latest.revision(), .key = backend.write_key});
    if (!absl::IsAborted(stored.status())) return stored;
  }
}

Stream<v1::WatchResponse> Watch(const Backend& backend, const v1::WatchRequest& request) {
  return std::make_unique<WatchProducer>(backend, request);
}

}  // namespace batten::rpc
