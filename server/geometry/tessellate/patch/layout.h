#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_LAYOUT_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_LAYOUT_H_

#include <memory>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/tessellate/criteria.h"
#include "server/geometry/tessellate/goal.h"
#include "server/geometry/tessellate/mesh.h"
#include "server/geometry/tessellate/patch/stand_in.h"
#include "server/geometry/tessellate/patch/topology.h"

namespace batten::mesh {

// A model as faces and edges: all that meshing needs and that a looser tolerance does not change.
// Its parts point at each other, so it stays where it was made.
class Layout {
 public:
  // Takes the curves and surfaces to mesh from the patches.
  static absl::StatusOr<std::unique_ptr<Layout>> Create(Compute& compute, Patches patches);

  // What follows requires one of these. The second is for a model that has changed but little.
  absl::Status Measure();
  void TakeSize(const Layout& other);

  // The diagonal of a box that is inside the model's own, and close to it.
  double diagonal() const { return diagonal_; }
  // The largest coordinate.
  double magnitude() const { return magnitude_; }

  // A low estimate of the triangles needed, from the surfaces' total curvature.
  double EstimateTriangles(const Criteria& criteria) const;
  Extent extent() const {
    return {diagonal_, magnitude_, std::bind_front(&Layout::EstimateTriangles, this)};
  }

  // See CutFaces. With `by_block`, the faces are numbered from 1.
  absl::StatusOr<std::vector<Face>> Cut(const Criteria& criteria, bool by_block) const;

  // Joins some or all of those faces, for the tightest criteria to come.
  absl::Status Connect(std::vector<Face> faces, const Criteria& criteria, Job& job);

  // Turns the parameters of a face's mesh into those of its patch, if it was made from a stand-in.
  void Restore(const Face& face, Mesh& mesh) const;

  size_t ViewIndex(const Face& face) const { return face.view - views_.data(); }

  const std::vector<Face>& faces() const { return faces_; }
  const Topology& topology() const { return topology_; }
  // The stretches of curves between their kinks.
  const std::vector<SidePath>& curves() const { return curves_; }

 private:
  Layout() = default;

  absl::Status AddViews(Compute& compute, const Patch& source, int patch);
  absl::Status AddVolume(Compute& compute, const Patch& volume, int patch);
  absl::Status Survey(const SpaceView& view, Eigen::AlignedBox3d& box);

  Patches patches_;
  // One for each patch.
  std::vector<StandIn> stand_ins_;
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

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_LAYOUT_H_
