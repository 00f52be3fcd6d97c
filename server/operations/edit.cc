// The verbs that make a new revision from an earlier one.

#include <utility>

#include "server/kinds/description.h"
#include "server/kinds/edits/editor.h"
#include "server/kinds/sites.h"
#include "server/operations/operations.h"
#include "server/operations/query/earthwork.h"

namespace batten::operations {
namespace {

constexpr int kMaxOperations = 1000;

absl::Status CheckEtag(const std::string& etag, const v1::Model& latest) {
  if (etag.empty() || etag == latest.etag()) return absl::OkStatus();
  return Error(absl::StatusCode::kAborted,
               "etag %s is stale; %s is now at revision %d, with etag \"%s\"", Quoted(etag),
               Quoted(latest.name()), latest.revision(), latest.etag());
}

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

}  // namespace

absl::StatusOr<v1::EditResponse> Edit(const Backend& backend, const v1::EditRequest& request,
                                      Job& job) {
  ASSIGN_OR_RETURN(const auto turn, backend.catalog.TakeTurn(request.name()));
  // If another server's write comes first, the etag is checked again, against that.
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
    v1::EditResponse response;
    const auto before = base->content->cells();
    if (const auto after = edited.model.content->cells();
        after && after->edits().overlays > before->edits().overlays) {
      ASSIGN_OR_RETURN(*response.mutable_earthwork(),
                       EarthMoved(backend.compute, before, after, job));
    }
    absl::StatusOr<v1::Model> stored =
        backend.catalog.Revise(*base, std::move(edited.model), job, backend.write_key);
    if (absl::IsAborted(stored.status())) {
      RETURN_IF_ERROR(turn->Insist());
      continue;
    }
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
  ASSIGN_OR_RETURN(const auto turn, backend.catalog.TakeTurn(request.name()));
  while (true) {
    ASSIGN_OR_RETURN(const v1::Model latest, backend.catalog.Describe(Latest(request.name())));
    ASSIGN_OR_RETURN(const int64_t made,
                     backend.catalog.FindWritten(request.name(), backend.write_key));
    if (made != 0) return backend.catalog.Describe(Numbered(request.name(), made));
    RETURN_IF_ERROR(CheckEtag(request.etag(), latest));
    absl::StatusOr<v1::Model> stored = backend.catalog.Restore(
        target, job, {.after = latest.revision(), .key = backend.write_key});
    if (!absl::IsAborted(stored.status())) return stored;
    RETURN_IF_ERROR(turn->Insist());
  }
}

}  // namespace batten::operations
