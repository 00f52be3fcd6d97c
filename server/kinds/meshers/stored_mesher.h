#ifndef SERVER_KINDS_MESHERS_STORED_MESHER_H_
#define SERVER_KINDS_MESHERS_STORED_MESHER_H_

#include "server/kinds/meshers/mesher.h"
#include "server/kinds/messages/mesh_blobs.h"

namespace batten {

// Gives a mesh's own triangles back, in their order, or fewer if there is a budget. The arguments
// must outlive the result.
absl::StatusOr<std::unique_ptr<Mesher>> OpenStoredMesher(const Model& model,
                                                         const SummarisedMesh& stored,
                                                         const v1::TessellateRequest& request);

}  // namespace batten

#endif  // SERVER_KINDS_MESHERS_STORED_MESHER_H_
