#include "server/geometry/query/compare/probes.h"

#include "server/geometry/query/scene/arcs.h"
#include "server/geometry/query/scene/cells.h"

namespace batten::query {
namespace {

constexpr int kRowOfSamples = layout::kBlockSide + 1;

}  // namespace

absl::StatusOr<Tracts> Tracts::Of(const Index& index) {
  Tracts tracts;
  for (size_t tile = 0; tile < index.boxes().size(); ++tile) {
    ASSIGN_OR_RETURN(const auto scene, index.Open(tile));
    for (const double* placement : scene->Placements()) {
      tracts.placements_.push_back(
          {scene, scene->frame.inverse() * TransformOf(placement), placement[layout::kScale]});
      scene->ForEachLeaf(
          placement[layout::kBodyRoot], [](const Box3& /*box*/) { return true; },
          [&](const double* leaf) { tracts.Add(leaf); });
      if (tracts.tracts_.size() > kMaxComparedLeaves)
        return TooLarge(
            "it has over %d triangles, cells or pieces, which is the limit for a comparison in "
            "space",
            kMaxComparedLeaves);
    }
  }
  return tracts;
}

void Tracts::Add(const double* leaf) {
  Pace(50);
  const auto add = [&](const Rectangle& ranges) {
    tracts_.push_back({leaf, static_cast<uint32_t>(placements_.size() - 1), ranges});
  };
  const int kind = static_cast<int>(leaf[0]);
  if (kind == layout::kTriangleLeaf) return add({Interval{0, 1}, {0, 1}});
  if (kind == layout::kArcLeaf)
    return add({Interval{leaf[layout::kArcRange], leaf[layout::kArcRange + 1]}, {0, 0}});
  if (kind != layout::kBlockLeaf) return add(RangesOf(leaf));
  for (int k = 0; k < layout::kBlockSide * layout::kBlockSide; ++k) {
    const int row = k / layout::kBlockSide;
    const Vec2 corner = Vec2(leaf + layout::kBlockCorner) + Vec2(k % layout::kBlockSide, row);
    if ((static_cast<int>(leaf[layout::kBlockMask]) >> (k + row) & (3 | 3 << kRowOfSamples)) != 0)
      add({JustInside({corner.x(), corner.x() + 1}), JustInside({corner.y(), corner.y() + 1})});
  }
}

Probe Tracts::At(const Tract& tract, double s, double t) const {
  const Placed& placed = placements_[tract.placement];
  const SceneView view = placed.scene->table.view();
  const double* leaf = tract.leaf;
  const double u = tract.ranges[0].At(s);
  const double v = tract.ranges[1].At(t);
  const int kind = static_cast<int>(leaf[0]);
  if (kind == layout::kArcLeaf) {
    const double* path = view.At(leaf[layout::kArcPath]);
    const Station station =
        Station::At(view, view.At(path[layout::kPathFace])[layout::kShape], path, u);
    return {placed.to_figure * station.point, placed.scale * station.tangent.norm()};
  }
  const double area = placed.scale * placed.scale;
  if (kind == layout::kTriangleLeaf) {
    const Vec3 corner(leaf + layout::kTriangleCorners);
    const Vec3 a = Vec3(leaf + layout::kTriangleCorners + 3) - corner;
    const Vec3 b = Vec3(leaf + layout::kTriangleCorners + 6) - corner;
    return {placed.to_figure * (corner + u * a + (1 - u) * v * b),
            area * (1 - u) * a.cross(b).norm()};
  }
  const double* face = view.At(leaf[layout::kCellFace]);
  const auto jet = view.Evaluate(
      kind == layout::kBlockLeaf ? face[layout::kShape] : leaf[layout::kCellShape], u, v);
  Probe probe{placed.to_figure * ToVec(jet[0]), area * ToVec(jet[1]).cross(ToVec(jet[2])).norm()};
  if (kind == layout::kBlockLeaf) {
    const int64_t sample = std::lround(u - leaf[layout::kBlockCorner]) +
                           kRowOfSamples * std::lround(v - leaf[layout::kBlockCorner + 1]);
    probe.inside = (static_cast<int>(leaf[layout::kBlockMask]) >> sample & 1) != 0;
  } else if (IsTrimmed(leaf)) {
    probe.inside = view.InsideTrims(face, u, v);
  }
  return probe;
}

}  // namespace batten::query
