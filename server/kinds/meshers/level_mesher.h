#ifndef SERVER_KINDS_MESHERS_LEVEL_MESHER_H_
#define SERVER_KINDS_MESHERS_LEVEL_MESHER_H_

#include <memory>

#include "server/kinds/meshers/mesher.h"

namespace batten {

// Shows a field by one of its level sets, which the summary names.
absl::StatusOr<std::unique_ptr<Mesher>> OpenLevelMesher(Compute& compute, const Model& model,
                                                        const v1::TessellateRequest& request);

}  // namespace batten

#endif  // SERVER_KINDS_MESHERS_LEVEL_MESHER_H_
