// Models of dyadic splines and fractals.

#ifndef SERVER_KINDS_DYADIC_H_
#define SERVER_KINDS_DYADIC_H_

#include "server/kinds/kind.h"

namespace batten {

const Kind& DyadicKind();

absl::StatusOr<Model> MakeModel(DyadicPatches splines, const std::string& units = "");

}  // namespace batten

#endif  // SERVER_KINDS_DYADIC_H_
