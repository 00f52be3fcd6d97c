// CAD models: trimmed faces in an assembly.

#ifndef SERVER_KINDS_BREP_H_
#define SERVER_KINDS_BREP_H_

#include "server/geometry/brep/definition.h"
#include "server/kinds/kind.h"

namespace batten {

const Kind& BrepKind();

absl::StatusOr<Model> MakeModel(brep::Definition definition, const std::string& units, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_BREP_H_
