#ifndef SERVER_KINDS_MESHERS_PATCH_MESHER_H_
#define SERVER_KINDS_MESHERS_PATCH_MESHER_H_

#include "server/kinds/meshers/mesher.h"

namespace batten {

// For untrimmed splines. A height surface is meshed as ground where the request calls for that.
absl::StatusOr<std::unique_ptr<Mesher>> OpenPatchMesher(Compute& compute, const Model& model,
                                                        const v1::TessellateRequest& request);

// For dyadic splines with a fractal. It meshes as many of their layers as the tolerance needs.
absl::StatusOr<std::unique_ptr<Mesher>> OpenFractalMesher(Compute& compute, const Model& model,
                                                          const v1::TessellateRequest& request);

}  // namespace batten

#endif  // SERVER_KINDS_MESHERS_PATCH_MESHER_H_
