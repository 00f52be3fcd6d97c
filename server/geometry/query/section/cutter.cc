#include "server/geometry/query/section/cutter.h"

#include "server/geometry/core/roots.h"
#include "server/geometry/query/scene/arcs.h"
#include "server/geometry/query/scene/cells.h"
#include "server/geometry/query/section/cell_cutter.h"

namespace batten::query {
namespace {

// Of a body's size: edges that are this near to a plane were meant to lie in it.
constexpr double kLevelShare = 1e-8;

void CutTriangle(const double* leaf, const Plane& plane, Strokes& strokes) {
  std::array<Vec3, 2> ends;
  int found = 0;
  for (int k = 0; k < 3; ++k) {
    Vec3 from(leaf + layout::kTriangleCorners + 3 * k);
    Vec3 to(leaf + layout::kTriangleCorners + 3 * ((k + 1) % 3));
    const bool falls = plane.HeightOf(from) > 0;
    if (falls == (plane.HeightOf(to) > 0)) continue;
    // From the upper end, so that both triangles of an edge find the same bits.
    if (!falls) std::swap(from, to);
    const double share = plane.HeightOf(from) / (plane.HeightOf(from) - plane.HeightOf(to));
    ends[falls == (leaf[layout::kTriangleSide] > 0) ? 0 : 1] = from + share * (to - from);
    ++found;
  }
  if (found == 0) return;
  const Vec3 corner(leaf + layout::kTriangleCorners);
  const Vec3 normal = (Vec3(leaf + layout::kTriangleCorners + 3) - corner)
                          .cross(Vec3(leaf + layout::kTriangleCorners + 6) - corner);
  if (normal.norm() > 0)
    strokes.steepness = std::min(strokes.steepness, normal.normalized().cross(plane.normal).norm());
  strokes.strokes.push_back({strokes.points.size(), strokes.points.size() + 2,
                             std::abs(leaf[layout::kTriangleSide]) > 1});
  strokes.points.insert(strokes.points.end(), ends.begin(), ends.end());
}

// Unless the arc is the edge of a surface.
void CutCurve(const SceneView& view, const double* arc, const Plane& plane, double slack,
              Strokes& strokes) {
  const double* path = view.At(arc[layout::kArcPath]);
  const double shape = view.At(path[layout::kPathFace])[layout::kShape];
  const Interval range{arc[layout::kArcRange], arc[layout::kArcRange + 1]};
  if (view.At(path[layout::kPathFace])[layout::kSide] != 0) return;
  std::vector<double> roots;
  const auto height = [&](double t) {
    const Station station = Station::At(view, shape, path, t);
    return ValueAndSlope{plane.HeightOf(station.point), plane.normal.dot(station.tangent)};
  };
  FindRoots(height, range, 2, 4 * slack, roots);
  // A curve may end on the plane.
  for (const double end : {range.min, range.max}) {
    if (std::abs(height(end).value) <= 4 * slack) roots.push_back(end);
  }
  for (const double t : roots) strokes.crossings.push_back(Station::At(view, shape, path, t).point);
}

void CutBlock(const SceneView& view, const double* block, const Plane& plane, CellCutter& cutter) {
  constexpr int kSide = layout::kBlockSide;
  const double* face = view.At(block[layout::kBlockFace]);
  const double* grid = view.At(-face[layout::kShape]);
  for (int k = 0; k < kSide * kSide; ++k) {
    const int column = static_cast<int>(block[layout::kBlockCorner]) + k % kSide;
    const int row = static_cast<int>(block[layout::kBlockCorner + 1]) + k / kSide;
    const int bits = static_cast<int>(block[layout::kBlockMask]) >> (k + k / kSide);
    const int quarters = (bits & 3) | (bits >> (kSide + 1) & 3) << 2;
    if (quarters == 0) continue;
    const auto [low, high] = SceneView::HeightsOfSpan(grid, column, row);
    const Vec3 across(grid + layout::kAcross);
    const Vec3 down(grid + layout::kDown);
    const Vec3 middle =
        (column + 0.5) * across + (row + 0.5) * down + (low + high) / 2 * Vec3::UnitZ();
    if (2 * std::abs(plane.HeightOf(middle)) > std::abs(plane.normal.dot(across)) +
                                                   std::abs(plane.normal.dot(down)) +
                                                   std::abs(plane.normal.z()) * (high - low))
      continue;
    // A whole span may hold more than one wave.
    for (int quarter = 0; quarter < 4; ++quarter) {
      const int below = quarter / 2;
      const Vec2 corner(column + 0.5 * (quarter % 2), row + 0.5 * below);
      if ((quarters >> quarter & 1) != 0)
        cutter.Cut(face, face[layout::kShape],
                   {JustInside({corner.x(), corner.x() + 0.5}),
                    JustInside({corner.y(), corner.y() + 0.5})},
                   false);
    }
  }
}

}  // namespace

void CutBody(const Scene& scene, const double* placement, const Plane& plane, double shift,
             double tolerance, Strokes& strokes) {
  const SceneView view = scene.table.view();
  const Plane moved{plane.normal, plane.level + shift};
  CellCutter cutter(view, moved, tolerance, strokes);
  scene.ForEachLeaf(
      placement[layout::kBodyRoot],
      [&](const Box3& box) {
        return plane.Meets(box, std::abs(shift) + 4 * placement[layout::kSlack]);
      },
      [&](const double* leaf) {
        Pace(1000);
        const int kind = static_cast<int>(leaf[0]);
        if (kind == layout::kTriangleLeaf) return CutTriangle(leaf, moved, strokes);
        if (kind == layout::kArcLeaf)
          return CutCurve(view, leaf, plane, placement[layout::kSlack], strokes);
        if (kind == layout::kBlockLeaf) return CutBlock(view, leaf, moved, cutter);
        cutter.Cut(view.At(leaf[layout::kCellFace]), leaf[layout::kCellShape], RangesOf(leaf),
                   IsTrimmed(leaf));
      });
}

double ClearanceOf(const Scene& scene, const double* placement, const Plane& plane) {
  const SceneView view = scene.table.view();
  const double slack = placement[layout::kSlack];
  const double level =
      slack +
      kLevelShare * (Vec3(placement + layout::kHigh) - Vec3(placement + layout::kLow)).norm();
  double clearance = 0;
  const auto note = [&](std::initializer_list<Vec3> points, double reach) {
    double furthest = 0;
    for (const Vec3& point : points) furthest = std::max(furthest, std::abs(plane.HeightOf(point)));
    // An edge that is hardly longer than the allowance may as well stand on the plane.
    if (furthest <= reach + level &&
        (points.begin()[1] - points.begin()[0]).norm() > 100 * furthest + slack)
      clearance = std::max(clearance, 1.1 * furthest + reach + slack);
  };
  scene.ForEachLeaf(
      placement[layout::kBodyRoot], [&](const Box3& box) { return plane.Meets(box, level); },
      [&](const double* leaf) {
        Pace(100);
        const auto corner = [&](int k) {
          return Vec3(leaf + layout::kTriangleCorners + 3 * (k % 3));
        };
        const int kind = static_cast<int>(leaf[0]);
        for (int k = 0; k < 3 && kind == layout::kTriangleLeaf; ++k)
          note({corner(k), corner(k + 1)}, 0);
        if (kind != layout::kArcLeaf) return;
        const double* path = view.At(leaf[layout::kArcPath]);
        const double* face = view.At(path[layout::kPathFace]);
        if (face[layout::kSide] == 0) return;
        const double middle = (leaf[layout::kArcRange] + leaf[layout::kArcRange + 1]) / 2;
        note({Vec3(leaf + layout::kArcFrom), Vec3(leaf + layout::kArcTo),
              Station::At(view, face[layout::kShape], path, middle).point},
             leaf[layout::kReach]);
      });
  return clearance;
}

}  // namespace batten::query
