// A model of any kind, to and from its message and its stored form.

#ifndef SERVER_KINDS_FORMS_H_
#define SERVER_KINDS_FORMS_H_

#include <memory>
#include <string>

#include "server/kinds/model.h"

namespace batten {

// Errors name the field, from the Model down.
absl::StatusOr<Model> FromMessage(const v1::Model& message, Job& job);

// The description with the geometry.
v1::Model FullView(const Model& model);

// A model as the store and .batten files hold it.
struct PackedModel {
  // A serialized basic view, without what the store assigns.
  std::string manifest;
  std::shared_ptr<const Blobs> blobs;
};

// The summary can be derived again, so files leave it out; the store keeps it for listing.
PackedModel Pack(const Model& model, bool with_summary);
absl::StatusOr<v1::Model> ParseManifest(const std::string& manifest);
absl::StatusOr<Model> Unpack(Compute& compute, const PackedModel& packed, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_FORMS_H_
