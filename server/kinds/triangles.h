// Models that are one surface of blended triangles.

#ifndef SERVER_KINDS_TRIANGLES_H_
#define SERVER_KINDS_TRIANGLES_H_

#include "server/geometry/blending/triangles.h"
#include "server/kinds/kind.h"

namespace batten {

const Kind& TrianglesKind();

absl::StatusOr<Model> MakeModel(std::shared_ptr<const BlendingTriangles> surface,
                                const std::string& units = "");

}  // namespace batten

#endif  // SERVER_KINDS_TRIANGLES_H_
