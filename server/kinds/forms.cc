#include "server/kinds/forms.h"

#include "server/kinds/description.h"
#include "server/kinds/nurbs.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

absl::Status CheckVersion(const v1::Model& message) {
  const bool is_ground = message.has_terrain() || message.has_stack() || message.has_site();
  const int newest = message.has_terrain() ? kIndexedFormatVersion
                     : is_ground           ? kGroundFormatVersion
                                           : kFormatVersion;
  if (message.format_version() >= 0 && message.format_version() <= newest) return absl::OkStatus();
  return Error(absl::StatusCode::kFailedPrecondition,
               "format_version is %d, and this server reads up to %d; upgrade the server",
               message.format_version(), newest);
}

}  // namespace

absl::StatusOr<Model> FromMessage(const v1::Model& message, Job& job) {
  RETURN_IF_ERROR(CheckVersion(message));
  // A message without geometry is told which field of the commonest kind it lacks.
  const Kind* kind = KindOf(message);
  if (!CheckUnits(message.quantity()).ok())
    return InvalidArgument("quantity is %s; it must be a short name", Quoted(message.quantity()));
  ASSIGN_OR_RETURN(Model model, (kind != nullptr ? *kind : NurbsKind()).FromMessage(message, job));
  model.description.set_quantity(message.quantity());
  return model;
}

v1::Model FullView(const Model& model) {
  v1::Model message = model.description;
  Explain(message);
  model.content->AddTo(message);
  if (message.site().has_coverage())
    *message.mutable_site()->mutable_coverage() = ToMessage(model.site->coverage);
  return message;
}

PackedModel Pack(const Model& model, bool with_summary) {
  v1::Model manifest = model.description;
  manifest.clear_name();
  manifest.clear_revision();
  manifest.clear_etag();
  manifest.clear_create_time();
  manifest.mutable_summary()->clear_stored_bytes();
  RemoveExplanation(*manifest.mutable_summary());
  if (!with_summary) manifest.clear_summary();
  return {manifest.SerializeAsString(), model.content->Pack(model)};
}

absl::StatusOr<v1::Model> ParseManifest(const std::string& manifest) {
  v1::Model message;
  if (!message.ParseFromString(manifest)) return DataLoss("the model's manifest is damaged");
  RETURN_IF_ERROR(CheckVersion(message));
  return message;
}

absl::StatusOr<Model> Unpack(Compute& compute, const PackedModel& packed, Job& job) {
  ASSIGN_OR_RETURN(const v1::Model manifest, ParseManifest(packed.manifest));
  const Kind* kind = KindOf(manifest);
  if (kind == nullptr) {
    return absl::FailedPreconditionError(
        "the model is of a family that this server does not know; upgrade it");
  }
  ASSIGN_OR_RETURN(Model model, kind->Unpack(compute, manifest, packed.blobs, job));
  if (manifest.has_compression()) *model.description.mutable_compression() = manifest.compression();
  model.description.set_quantity(manifest.quantity());
  return model;
}

}  // namespace batten
