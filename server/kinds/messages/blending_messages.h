#ifndef SERVER_KINDS_MESSAGES_BLENDING_MESSAGES_H_
#define SERVER_KINDS_MESSAGES_BLENDING_MESSAGES_H_

#include "batten/v1/blending.pb.h"
#include "server/geometry/blending/tin.h"
#include "server/geometry/blending/triangles.h"

namespace batten {

// Errors start with "function.".
absl::StatusOr<BFunctionSpec> FromMessage(
    const v1::BFunction& message,
    BFunctionSpec::Kind default_kind = BFunctionSpec::Kind::kExpoRational);

absl::StatusOr<BlendingPatches> FromMessage(const v1::Blending& message);
absl::StatusOr<std::shared_ptr<const BlendingTriangles>> FromMessage(
    const v1::BlendingTriangles& message);
absl::StatusOr<std::shared_ptr<const Tin>> FromMessage(const v1::Tin& message);

// These fill an empty message, which may be on an arena.
void ToMessage(const Blending& patch, v1::BlendingPatch& message);
void ToMessage(const BlendingPatches& patches, v1::Blending& message);
void ToMessage(const BlendingTriangles& surface, v1::BlendingTriangles& message);
void ToMessage(const Tin& tin, v1::Tin& message);

}  // namespace batten

#endif  // SERVER_KINDS_MESSAGES_BLENDING_MESSAGES_H_
