// The averages that subdivide and smooth a mesh.

#ifndef KERNELS_MESH_AVERAGES_H_
#define KERNELS_MESH_AVERAGES_H_

#include <span>

#include "kernels/runtime/compute.h"

namespace batten::kernels {

// A manifold mesh, as in HalfEdges. All but `pinned` hold ints.
struct MeshLinks {
  int vertex_count() const { return static_cast<int>(leaving.as<int>().size()); }

  Buffer origins;
  Buffer twins;
  // A half-edge from each vertex: on a border, the one along it.
  Buffer leaving;
  // A char for each of the first vertices, which is not 0 if it stays. Not empty.
  Buffer pinned;
};

// Loop's points for the vertices, and then for `edges`, which has one half-edge of each.
absl::StatusOr<Buffer> LoopPoints(Compute& compute, const MeshLinks& links, const Buffer& edges,
                                  const Buffer& points, int width);

// Moves each vertex towards its neighbours' mean by the share `inner`, which is not 0; or on a
// border by `outer`, towards the mean of its two neighbours there.
absl::StatusOr<Buffer> RelaxPoints(Compute& compute, const MeshLinks& links, const Buffer& points,
                                   int width, double inner, double outer);

// Laplacian smoothing of points with one or three coordinates. A vertex without neighbours stays.
struct Smoother {
  // All at once. `out` is as large as `points`.
  absl::Status Step(Compute& compute, const Buffer& points, double weight, Buffer& out) const;
  // One after another, in place.
  void StepInOrder(std::span<const int> vertices, double weight, Buffer& points) const;

  // Ints: where each vertex's neighbours start, and then their end.
  Buffer starts;
  Buffer neighbours;
  // No point goes further than `reach` from its place here. These three must have been uploaded.
  Buffer home;
  double reach = 0;
  int width = 3;
};

}  // namespace batten::kernels

#endif  // KERNELS_MESH_AVERAGES_H_
