#ifndef SERVER_CATALOG_BLENDING_MESSAGES_H_
#define SERVER_CATALOG_BLENDING_MESSAGES_H_

#include "batten/v1/blending.pb.h"
#include "server/spline/blending/tin.h"
#include "server/spline/blending/triangles.h"

namespace batten {

// Errors start with "function.".
absl::StatusOr<BFunctionSpec> FromMessage(
    const v1::BFunction& message,
    BFunctionSpec::Kind default_kind = BFunctionSpec::Kind::kExpoRational);

absl::StatusOr<BlendingPatches> FromMessage(const v1::Blending& message);
absl::StatusOr<std::shared_ptr<const BlendingTriangles>> FromMessage(
    const v1::BlendingTriangles& message);
absl::StatusOr<std::shared_ptr<const Tin>> FromMessage(const v1::Tin& message);

v1::BlendingPatch ToMessage(const Blending& patch);
v1::Blending ToMessage(const BlendingPatches& patches);
v1::BlendingTriangles ToMessage(const BlendingTriangles& surface);
v1::Tin ToMessage(const Tin& tin);

}  // namespace batten

#endif  // SERVER_CATALOG_BLENDING_MESSAGES_H_
