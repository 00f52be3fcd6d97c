#ifndef SERVER_GEOMETRY_TESSELLATE_THINNING_H_
#define SERVER_GEOMETRY_TESSELLATE_THINNING_H_

#include "kernels/base/job.h"
#include "server/geometry/core/triangle_mesh.h"

namespace batten {

struct ThinnedMesh {
  // Into the original's vertices.
  std::vector<uint32_t> triangles;
  // No point of either mesh is further than this from the other.
  double max_error = 0;
};

// Brings a valid mesh down to at most `most_triangles`, which must be positive, by merging the
// vertices in each cell of a grid into one of them (Rossignac and Borrel). That is crude beside
// edge collapses, but takes linear time and has a true bound.
//
// The bound is the furthest that any vertex moves, since each point of a triangle is a mean of its
// corners. It holds both ways only if nothing vanishes. So where triangles collapse to an edge or a
// point that no other covers, as along a thin wire, that is kept as a triangle without area.
absl::StatusOr<ThinnedMesh> Thin(const TriangleMesh& mesh, size_t most_triangles, Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TESSELLATE_THINNING_H_
