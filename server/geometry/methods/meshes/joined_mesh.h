#ifndef SERVER_GEOMETRY_METHODS_MESHES_JOINED_MESH_H_
#define SERVER_GEOMETRY_METHODS_MESHES_JOINED_MESH_H_

#include <vector>

#include "server/geometry/core/half_edges.h"
#include "server/geometry/core/triangle_mesh.h"

namespace batten::meshes {

// A mesh's triangles, less those without area, with vertices at one position as one.
struct JoinedMesh {
  // Returns InvalidArgument, saying where, unless the mesh is manifold and oriented. `is_sound`
  // says that this is known.
  static absl::StatusOr<JoinedMesh> Of(const TriangleMesh& mesh, bool is_sound, Job& job);

  // For each vertex: the first at its position, which stands for it in what follows.
  std::vector<uint32_t> firsts;
  std::vector<uint32_t> triangles;
  // For each vertex.
  std::vector<bool> on_border;
};

// By the triangles' cones from `apex`.
double VolumeOf(std::span<const double> positions, std::span<const uint32_t> triangles,
                const Vec3& apex);

}  // namespace batten::meshes

#endif  // SERVER_GEOMETRY_METHODS_MESHES_JOINED_MESH_H_
