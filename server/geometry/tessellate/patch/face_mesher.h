#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_MESHER_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_MESHER_H_

#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/tessellate/criteria.h"
#include "server/geometry/tessellate/facet.h"
#include "server/geometry/tessellate/mesh.h"
#include "server/geometry/tessellate/patch/face.h"

namespace batten::mesh {

// A face's border, counter-clockwise. Only `at`, `pole` and `point` need be set.
struct Ring {
  std::vector<Vertex> vertices;
  // The indices of the vertices at the face's corners and poles.
  std::vector<int> corners;
};

struct FaceMesh {
  Mesh mesh;
  double max_error = 0;
  // If a proof was asked for: why that is not a proved bound.
  std::string unproved;
  // In radians.
  double max_angle = 0;
  // Only for render blocks. A curve's has its two ends as side 0.
  MeshedBorder border;
};

// Fills a ring with triangles, adding vertices inside it where the error is largest until the
// criteria hold. The ring itself is left as it is, so faces can be meshed apart and still meet.
// Triangles are taken from `allowance`; if it runs out, returns ResourceExhausted.
absl::StatusOr<FaceMesh> MeshFace(const Face& face, Ring ring, const Criteria& criteria,
                                  std::atomic<int64_t>& allowance, Job& job);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_MESHER_H_
