#ifndef SERVER_KINDS_MESHERS_BREP_MESHER_H_
#define SERVER_KINDS_MESHERS_BREP_MESHER_H_

#include "server/geometry/brep/brep.h"
#include "server/kinds/meshers/mesher.h"

namespace batten {

absl::StatusOr<std::unique_ptr<Mesher>> OpenBrepMesher(Compute& compute, const Model& model,
                                                       std::shared_ptr<const brep::Brep> brep,
                                                       const v1::TessellateRequest& request);

}  // namespace batten

#endif  // SERVER_KINDS_MESHERS_BREP_MESHER_H_
