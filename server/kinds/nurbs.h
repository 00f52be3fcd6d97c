// Models of NURBS patches.

#ifndef SERVER_KINDS_NURBS_H_
#define SERVER_KINDS_NURBS_H_

#include "server/kinds/kind.h"

namespace batten {

const Kind& NurbsKind();

absl::StatusOr<Model> MakeModel(NurbsPatches patches, const std::string& units = "");

// For patches that were decoded from `coded`, which is then what is stored.
absl::StatusOr<Model> MakeCompressedModel(NurbsPatches patches, std::string coded,
                                          const std::string& units);

}  // namespace batten

#endif  // SERVER_KINDS_NURBS_H_
