#include "server/kinds/messages/nurbs_messages.h"

#include <utility>

#include "kernels/base/status.h"

namespace batten {

absl::StatusOr<NurbsPatches> FromMessage(const v1::Nurbs& message) {
  if (message.patches().empty()) return InvalidArgument("patches is missing or empty");
  if (message.patches_size() > kMaxPatches) {
    return TooLarge("patches has %d entries; the limit is %d", message.patches_size(), kMaxPatches);
  }
  NurbsPatches patches;
  for (const v1::NurbsPatch& patch : message.patches()) {
    ASSIGN_OR_RETURN(auto nurbs, Within(absl::StrFormat("patches[%d].", patches.size()),
                                        Nurbs::Create(FromMessage(patch))));
    patches.push_back(std::move(nurbs));
  }
  return patches;
}

v1::Nurbs ToMessage(const NurbsPatches& patches) {
  v1::Nurbs message;
  for (const auto& nurbs : patches) ToMessage(nurbs->definition(), *message.add_patches());
  return message;
}

NurbsDefinition FromMessage(const v1::NurbsPatch& patch) {
  return {.axes = FromMessages(patch.axes()),
          .dimension = patch.dimension() == 0 ? 3 : patch.dimension(),
          .control_points = {patch.control_points().begin(), patch.control_points().end()},
          .weights = {patch.weights().begin(), patch.weights().end()}};
}

void ToMessage(const NurbsDefinition& definition, v1::NurbsPatch& patch) {
  ToMessages(definition.axes, *patch.mutable_axes());
  patch.set_dimension(definition.dimension);
  patch.mutable_control_points()->Add(definition.control_points.begin(),
                                      definition.control_points.end());
  patch.mutable_weights()->Add(definition.weights.begin(), definition.weights.end());
}

std::vector<NurbsAxis> FromMessages(
    const google::protobuf::RepeatedPtrField<v1::NurbsAxis>& messages) {
  std::vector<NurbsAxis> axes;
  for (const v1::NurbsAxis& axis : messages)
    axes.push_back({axis.degree(), {axis.knots().begin(), axis.knots().end()}, axis.periodic()});
  return axes;
}

void ToMessages(std::span<const NurbsAxis> axes,
                google::protobuf::RepeatedPtrField<v1::NurbsAxis>& messages) {
  for (const NurbsAxis& axis : axes) {
    v1::NurbsAxis& written = *messages.Add();
    written.set_degree(axis.degree);
    written.mutable_knots()->Add(axis.knots.begin(), axis.knots.end());
    written.set_periodic(axis.periodic);
  }
}

}  // namespace batten
