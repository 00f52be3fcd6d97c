// Meshes a locally refined height surface by greedy insertion. It is one triangulation of the whole
// domain, so cells of different sizes leave no cracks, and its error is proved rather than sampled.

#ifndef SERVER_GEOMETRY_TESSELLATE_HEIGHT_GRAPH_MESHER_H_
#define SERVER_GEOMETRY_TESSELLATE_HEIGHT_GRAPH_MESHER_H_

#include "kernels/base/job.h"
#include "server/geometry/core/coverage.h"
#include "server/geometry/refined/refined.h"
#include "server/geometry/tessellate/mesh.h"

namespace batten {

struct GraphMeshOptions {
  // The part to mesh, within the domain.
  Box region;
  // The largest vertical distance.
  double tolerance = 0;
  // Refinement stops short of passing this many.
  int64_t max_triangles = 0;
  // If not null, triangles without data are left out.
  const Coverage* coverage = nullptr;
};

struct GraphMesh {
  // Without normals.
  Mesh mesh;
  // A bound on the vertical distance.
  double max_error = 0;
};

// Requires two parameters and one coordinate.
absl::StatusOr<GraphMesh> MeshGraph(const Refined& surface, const GraphMeshOptions& options,
                                    Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TESSELLATE_HEIGHT_GRAPH_MESHER_H_
