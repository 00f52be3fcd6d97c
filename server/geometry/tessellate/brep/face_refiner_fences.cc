// How a FaceRefiner walls in narrow features; see knot_clusters.h.

#include <utility>

#include "server/geometry/tessellate/brep/face_refiner.h"

namespace batten::mesh {

bool FaceRefiner::has_narrow_feature() const {
  const auto matters = [&](const KnotCluster& cluster) {
    return cluster.length > criteria_.distance;
  };
  return profile_.has_extreme_weights || std::ranges::any_of(profile_.clusters[0], matters) ||
         std::ranges::any_of(profile_.clusters[1], matters);
}

// Splits the edges that cross the ends of each cluster of knots.
void FaceRefiner::FenceClusters() {
  for (const int axis : {0, 1}) {
    // Lines that run into a pole are not those of the lattice.
    if (axis == chart_.collapsed_axis()) continue;
    for (const KnotCluster& cluster : profile_.clusters[axis]) {
      if (cluster.length <= criteria_.distance) continue;
      // One step further out, so that rounding leaves them at the feature's foot.
      for (const auto& [end, step] : {std::pair(cluster.range.min, -1), {cluster.range.max, 1}}) {
        const LatticePoint place = chart_.Place(Vec2::Constant(end), /*is_pole=*/false);
        fences_.push_back({axis, (axis == 0 ? place.x : place.y) + step});
      }
    }
  }
  // Where edges crowd, the lattice may have no room for a split until flips have thinned them out.
  for (int attempt = 0; attempt < 3; ++attempt) {
    for (const Fence& fence : fences_) {
      SplitAcross(fence);
      FlipAll();
    }
  }
}

void FaceRefiner::SplitAcross(const Fence& fence) {
  // Each flip or split leaves one crossing fewer, but renumbers edges that the sweep has passed.
  for (bool changed = true; std::exchange(changed, false);) {
    for (int edge = 0; edge < 3 * triangles_.triangle_count(); ++edge) {
      const Vertex& a = vertices_[triangles_.From(edge)];
      const Vertex& b = vertices_[triangles_.To(edge)];
      if (triangles_.Twin(edge) == Triangulation::kBorder || !fence.Parts(a, b)) continue;
      if (Shares(edge)[1] > 0) {
        triangles_.Flip(edge);
        changed = true;
        continue;
      }
      const auto from = static_cast<double>(fence.OffsetOf(a.place));
      const double along = from / (from - static_cast<double>(fence.OffsetOf(b.place)));
      changed |= InsertAt(
          Chart::Round((1 - along) * Chart::Exact(a.place) + along * Chart::Exact(b.place)), edge,
          /*on_edge=*/true, /*may_flip=*/false);
    }
  }
}

// Between fences a triangle may be only a few steps wide, with no room where it was to be split.
void FaceRefiner::SplitAnyLongSide(int triangle, double longest) {
  for (const double along : {0.5, 0.25, 0.75}) {
    for (int edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
      const Vertex& from = vertices_[triangles_.From(edge)];
      const Vertex& to = vertices_[triangles_.To(edge)];
      if (triangles_.Twin(edge) == Triangulation::kBorder ||
          (to.point - from.point).norm() < longest / 2)
        continue;
      if (InsertAt(
              Chart::Round((1 - along) * Chart::Exact(from.place) + along * Chart::Exact(to.place)),
              edge, /*on_edge=*/true, /*may_flip=*/true))
        return;
    }
  }
}

}  // namespace batten::mesh
