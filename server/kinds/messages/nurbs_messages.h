#ifndef SERVER_KINDS_MESSAGES_NURBS_MESSAGES_H_
#define SERVER_KINDS_MESSAGES_NURBS_MESSAGES_H_

#include "batten/v1/nurbs.pb.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten {

absl::StatusOr<NurbsPatches> FromMessage(const v1::Nurbs& message);
v1::Nurbs ToMessage(const NurbsPatches& patches);

// Unchecked.
NurbsDefinition FromMessage(const v1::NurbsPatch& patch);
void ToMessage(const NurbsDefinition& definition, v1::NurbsPatch& patch);

std::vector<NurbsAxis> FromMessages(
    const google::protobuf::RepeatedPtrField<v1::NurbsAxis>& messages);
void ToMessages(std::span<const NurbsAxis> axes,
                google::protobuf::RepeatedPtrField<v1::NurbsAxis>& messages);

}  // namespace batten

#endif  // SERVER_KINDS_MESSAGES_NURBS_MESSAGES_H_
