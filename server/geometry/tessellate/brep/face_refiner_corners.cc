// Removes a face's sharp triangles by Ruppert's Delaunay refinement (J. Algorithms 18, 1995), with
// Üngör's off-centres. Borders are shared, so a side that is in the way is only noted here, and the
// face is meshed again once it has been halved.

#include "server/geometry/tessellate/brep/face_refiner.h"

namespace batten::mesh {
namespace {

// Of the tolerance. Beside a sharp corner of the model, refining would go on without end.
constexpr double kLeastSideShare = 0.1;
// A new triangle is made this much blunter than it need be, so that curvature leaves it so.
constexpr double kBluntness = 1.1;
constexpr size_t kMostCavityTriangles = 64;
constexpr int kMostWalked = 1000;

// Whether a point sees a segment under more than a right angle.
bool Encroaches(const Vec3& point, const Vec3& from, const Vec3& to) {
  return (from - point).dot(to - point) < 0;
}

// The weights of the corners at the centre of the circle through them.
Vec3 CircumcentreWeights(const std::array<Vec3, 3>& corners) {
  Vec3 squares;
  for (int k = 0; k < 3; ++k)
    squares[k] = (corners[(k + 1) % 3] - corners[(k + 2) % 3]).squaredNorm();
  const Vec3 weights = squares.array() * (squares.sum() - 2 * squares.array());
  return weights / weights.sum();
}

}  // namespace

bool FaceRefiner::IsSharp(int triangle) const {
  const auto [i, j, k] = triangles_.corners(triangle);
  return LeastCorner({vertices_[i].point, vertices_[j].point, vertices_[k].point}) <
         criteria_.least_corner;
}

int FaceRefiner::Walk(int triangle, const LatticePoint& place) const {
  int nearest = 3 * triangle;
  for (int steps = 0; steps < kMostWalked; ++steps) {
    double least = INFINITY;
    for (int edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
      const LatticePoint& from = vertices_[triangles_.From(edge)].place;
      const LatticePoint& to = vertices_[triangles_.To(edge)].place;
      const double distance = static_cast<double>(Turn(from, to, place)) /
                              (Chart::Exact(to) - Chart::Exact(from)).norm();
      if (distance < least) std::tie(least, nearest) = std::pair(distance, edge);
    }
    if (least >= 0) break;
    if (triangles_.Twin(nearest) == Triangulation::kBorder) return ~nearest;
    triangle = triangles_.Twin(nearest) / 3;
  }
  return nearest;
}

void FaceRefiner::NoteCrowded(int edge) {
  const int from = triangles_.From(edge);
  const int to = triangles_.To(edge);
  if ((vertices_[to].point - vertices_[from].point).norm() <
      2 * kLeastSideShare * criteria_.distance)
    return;
  if (sides_from_.empty()) {
    for (int side = 0; side < std::ssize(outline_.sides); ++side)
      sides_from_.emplace(outline_.sides[side].from, side);
  }
  for (auto [each, end] = sides_from_.equal_range(from); each != end; ++each) {
    if (outline_.sides[each->second].to == to) crowded_sides_.push_back(each->second);
  }
}

// Looks at the border of the triangles that a new point would replace.
bool FaceRefiner::CrowdsBorder(int triangle, const Vec3& point) {
  bool crowds = false;
  std::vector<int> cavity = {triangle};
  for (size_t i = 0; i < cavity.size() && i < kMostCavityTriangles; ++i) {
    for (int edge = 3 * cavity[i]; edge < 3 * cavity[i] + 3; ++edge) {
      const Vec3& from = vertices_[triangles_.From(edge)].point;
      const Vec3& to = vertices_[triangles_.To(edge)].point;
      const int twin = triangles_.Twin(edge);
      if (twin == Triangulation::kBorder) {
        if (!Encroaches(point, from, to)) continue;
        NoteCrowded(edge);
        crowds = true;
      } else if (std::ranges::count(cavity, twin / 3) == 0) {
        const Vec3& apex = vertices_[triangles_.Apex(twin)].point;
        const Vec3 weights = CircumcentreWeights({from, to, apex});
        const Vec3 centre = from + weights[1] * (to - from) + weights[2] * (apex - from);
        if ((point - centre).norm() < (from - centre).norm()) cavity.push_back(twin / 3);
      }
    }
  }
  return crowds;
}

// The new point is on the way from the middle of the shortest side to the circumcentre, no further
// than makes a blunt enough triangle with that side.
void FaceRefiner::Blunt(int triangle) {
  const std::array<int, 3> corners = triangles_.corners(triangle);
  const std::array points = {vertices_[corners[0]].point, vertices_[corners[1]].point,
                             vertices_[corners[2]].point};
  const auto opposite = [&](int k) { return (points[(k + 1) % 3] - points[(k + 2) % 3]).norm(); };
  const int apex = std::ranges::min({0, 1, 2}, {}, opposite);
  const auto is_border = [&](int k) {
    return triangles_.Twin(3 * triangle + k % 3) == Triangulation::kBorder;
  };
  if (opposite(apex) < kLeastSideShare * criteria_.distance ||
      (is_border(apex) && is_border(apex + 2)))
    return;
  const auto point_at = [&](const Vec3& weights) -> Vec3 {
    return points[0] + weights[1] * (points[1] - points[0]) + weights[2] * (points[2] - points[0]);
  };
  const Vec3 middle = (Vec3::Ones() - Vec3::Unit(apex)) / 2;
  const Vec3 centre = CircumcentreWeights(points);
  const double furthest = opposite(apex) / (2 * std::tan(kBluntness * criteria_.least_corner / 2));
  const Vec3 weights =
      middle +
      std::min(1.0, furthest / (point_at(centre) - point_at(middle)).norm()) * (centre - middle);
  if (!weights.allFinite()) return;
  Vec2 exact = Vec2::Zero();
  for (int k = 0; k < 3; ++k) exact += weights[k] * Chart::Exact(vertices_[corners[k]].place);
  const LatticePoint place = Chart::Round(exact);
  const int edge = Walk(triangle, place);
  if (edge < 0) {
    NoteCrowded(~edge);
    return;
  }
  // Where the chart is far from keeping lengths, the place may not be where it was meant to be.
  const Vec3 point = model_.geometry().PointAt(face_, chart_.ParametersAt(place));
  for (const int corner : triangles_.corners(edge / 3)) {
    if (!((vertices_[corner].point - point).norm() > opposite(apex) / 2)) return;
  }
  if (CrowdsBorder(edge / 3, point)) return;
  const bool on_edge = Turn(vertices_[triangles_.From(edge)].place,
                            vertices_[triangles_.To(edge)].place, place) == 0;
  if (on_edge && triangles_.Twin(edge) == Triangulation::kBorder) return;
  // The point may have left this triangle as it was.
  if (InsertAt(place, edge, on_edge, /*may_flip=*/true) && !triangles_.changed(triangle))
    waiting_.push_back(triangle);
}

}  // namespace batten::mesh
