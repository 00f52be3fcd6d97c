#ifndef SERVER_MESH_LAYOUT_H_
#define SERVER_MESH_LAYOUT_H_

#include <memory>
#include <vector>

#include "kernels/base/job.h"
#include "server/mesh/criteria.h"
#include "server/mesh/topology.h"

namespace batten::mesh {

// A model as faces and edges: all that meshing needs and that a looser tolerance does not change.
// Its parts point at each other, so it stays where it was made.
class Layout {
 public:
  // Takes the curves and surfaces to mesh from the patches, and measures their size.
  static absl::StatusOr<std::unique_ptr<Layout>> Create(Compute& compute, Patches patches);

  // The diagonal of a box that is inside the model's own, and close to it.
  double diagonal() const { return diagonal_; }
  // The largest coordinate.
  double magnitude() const { return magnitude_; }

  // A low estimate of the triangles needed, from the surfaces' total curvature.
  double EstimateTriangles(const Criteria& criteria) const;

  // Cuts the views into faces and joins them. Call it once, with the tightest criteria to come.
  absl::Status Connect(const Criteria& criteria, Job& job);

  const std::vector<Face>& faces() const { return faces_; }
  const Topology& topology() const { return topology_; }
  // The stretches of curves between their kinks.
  const std::vector<SidePath>& curves() const { return curves_; }

 private:
  Layout() = default;

  absl::Status AddVolume(Compute& compute, int patch);
  absl::Status Survey(const SpaceView& view, Eigen::AlignedBox3d& box);

  Patches patches_;
  std::vector<SpaceView> views_;
  std::vector<int> view_patches_;
  double diagonal_ = 0;
  double magnitude_ = 0;
  // The integrals of sqrt(|K|) and of |K| over the surfaces.
  double root_curvature_ = 0;
  double total_curvature_ = 0;
  std::vector<Face> faces_;
  std::vector<Face> curve_faces_;
  std::vector<SidePath> curves_;
  Topology topology_;
};

}  // namespace batten::mesh

#endif  // SERVER_MESH_LAYOUT_H_
