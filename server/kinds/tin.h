// Models that are one smooth height surface over a triangulation.

#ifndef SERVER_KINDS_TIN_H_
#define SERVER_KINDS_TIN_H_

#include "server/geometry/blending/tin.h"
#include "server/kinds/kind.h"

namespace batten {

const Kind& TinKind();

absl::StatusOr<Model> MakeModel(std::shared_ptr<const Tin> tin, const std::string& units = "");

}  // namespace batten

#endif  // SERVER_KINDS_TIN_H_
