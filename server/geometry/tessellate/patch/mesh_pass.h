#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_MESH_PASS_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_MESH_PASS_H_

#include <atomic>
#include <cstdint>
#include <vector>

#include "server/geometry/tessellate/passes.h"
#include "server/geometry/tessellate/patch/edge_sampler.h"
#include "server/geometry/tessellate/patch/face_mesher.h"
#include "server/geometry/tessellate/patch/layout.h"

namespace batten::mesh {

// Meshes a layout to one set of criteria: all edges first, then curves and faces a few at a time.
class MeshPass final : public Pass {
 public:
  // Past `most_primitives`, Next returns ResourceExhausted. The layout must outlive the pass.
  MeshPass(const Layout& layout, const Criteria& criteria, int64_t most_primitives);

  // For a layout with kept faces, before the rest: gives their neighbours their borders. Returns
  // the blocks of those whose borders no longer serve; if there are any, the pass is of no use.
  absl::StatusOr<std::vector<int64_t>> AdoptKeptBorders();

  bool done() const override { return next_ == layout_.curves().size() + layout_.faces().size(); }
  // Gives one for each curve and face. That of a kept face is empty, and of block 0.
  absl::StatusOr<std::vector<FaceMesh>> NextFaces(Job& job);
  // The same as meshes, joined where they are of one patch and block.
  absl::StatusOr<std::vector<Mesh>> Next(Job& job) override;

  const TessellationSummary& reached() const override { return reached_; }

 private:
  absl::Status SampleEdges(Job& job);
  bool IsKept(const EdgeUse& use) const { return layout_.faces()[use.path / 4].kept != nullptr; }
  MeshedBorder BorderOf(size_t face) const;
  absl::StatusOr<FaceMesh> MeshCurve(const SidePath& curve, Job& job);
  absl::StatusOr<FaceMesh> MeshItem(size_t item, Job& job);

  const Layout& layout_;
  Criteria criteria_;
  std::atomic<int64_t> allowance_;
  std::vector<Vec3> vertices_;
  std::vector<EdgeSamples> edges_;
  // Counts the curves, then the faces.
  size_t next_ = 0;
  size_t batch_size_;
  TessellationSummary reached_;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_MESH_PASS_H_
