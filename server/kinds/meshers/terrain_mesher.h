#ifndef SERVER_KINDS_MESHERS_TERRAIN_MESHER_H_
#define SERVER_KINDS_MESHERS_TERRAIN_MESHER_H_

#include "server/kinds/meshers/mesher.h"

namespace batten {

// Requires a model with cells.
absl::StatusOr<std::unique_ptr<Mesher>> OpenTerrainMesher(Compute& compute, const Model& model,
                                                          const v1::TessellateRequest& request);

}  // namespace batten

#endif  // SERVER_KINDS_MESHERS_TERRAIN_MESHER_H_
