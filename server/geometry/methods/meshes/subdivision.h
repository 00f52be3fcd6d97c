#ifndef SERVER_GEOMETRY_METHODS_MESHES_SUBDIVISION_H_
#define SERVER_GEOMETRY_METHODS_MESHES_SUBDIVISION_H_

#include <optional>

#include "server/geometry/methods/meshes/joined_mesh.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::meshes {

// SubdivideRequest in subdivide.proto explains these.
struct SubdivisionOptions {
  bool loop = false;
  std::optional<int> levels;
  std::optional<double> tolerance;
  std::optional<double> crease_angle;
  // How far the caller will move vertices by rounding them. It is taken out of the tolerance.
  double rounding = 0;
};

struct Subdivision {
  // The given vertices come first, in their order, less unused ones and doubles. Those on a crease
  // are repeated for each side.
  TriangleMesh mesh;
  TessellationSummary summary;
  int levels = 0;
  double max_move = 0;
  int64_t creases = 0;
};

absl::StatusOr<Subdivision> Subdivide(Compute& compute, const TriangleMesh& mesh,
                                      const JoinedMesh& joined, const SubdivisionOptions& options,
                                      Job& job);

}  // namespace batten::meshes

#endif  // SERVER_GEOMETRY_METHODS_MESHES_SUBDIVISION_H_
