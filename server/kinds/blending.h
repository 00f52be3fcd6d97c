// Models of blending curves, surfaces and volumes.

#ifndef SERVER_KINDS_BLENDING_H_
#define SERVER_KINDS_BLENDING_H_

#include "server/geometry/blending/blending.h"
#include "server/kinds/kind.h"

namespace batten {

const Kind& BlendingKind();

absl::StatusOr<Model> MakeModel(BlendingPatches splines, const std::string& units = "");

}  // namespace batten

#endif  // SERVER_KINDS_BLENDING_H_
