#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_BREP_TESSELLATOR_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_BREP_TESSELLATOR_H_

#include <memory>

#include "server/geometry/brep/brep.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten {

struct BrepOutput {
  // Gives each face once, in its part's coordinates, instead of once for each instance in place.
  bool instanced = false;
  // Adds the edges, except seams, as segments on the first face that uses each.
  bool edges = false;
};

// Meshes a CAD model face by face. Faces that share an edge share its vertices, so a closed shell
// gives a closed mesh. Whatever the angle tolerance, no side of a triangle turns by over 60
// degrees, which keeps small holes open. A face that fails is named in the summary. `compute` must
// outlive the tessellator.
absl::StatusOr<std::unique_ptr<Tessellator>> TessellateBrep(Compute& compute,
                                                            std::shared_ptr<const brep::Brep> model,
                                                            const TessellationOptions& options,
                                                            BrepOutput output, Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_BREP_TESSELLATOR_H_
