#ifndef SERVER_GEOMETRY_METHODS_QUADS_QUAD_MESHER_H_
#define SERVER_GEOMETRY_METHODS_QUADS_QUAD_MESHER_H_

#include <optional>
#include <string>

#include "kernels/base/job.h"
#include "server/geometry/methods/quads/block_mesh.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten::quads {

// QuadmeshRequest and QuadmeshResult in quadmesh.proto explain these.
struct QuadOptions {
  std::optional<double> tolerance;
  std::optional<int> levels;
  // The share of the tolerance that the mesh's border may take.
  double share = 1;
};

struct QuadMesh {
  BlockMesh mesh;
  bool matched = false;
  double score = 0;
  int levels = 0;
  double tolerance = 0;
  double max_error = 0;
};

// Its quads are convex and do not overlap. The outline must outlive it.
absl::StatusOr<QuadMesh> MeshOutline(const Outline& outline, const QuadOptions& options, Job& job);

// A patch through each block's vertices, which share their edges. They are cubic, or bilinear if a
// cubic one would fold or miss the tolerance. Raises the mesh's error to theirs.
absl::StatusOr<NurbsPatches> PatchesOf(Compute& compute, QuadMesh& quads, Job& job);

}  // namespace batten::quads

#endif  // SERVER_GEOMETRY_METHODS_QUADS_QUAD_MESHER_H_
