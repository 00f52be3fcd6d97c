// A face is furthest in a direction either on a trim, where that turns back, or at a summit inside.

#include "server/geometry/brep/extremes.h"

#include <cmath>

#include "server/geometry/brep/shape_encloser.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/piece_bounds.h"

namespace batten::brep {
namespace {

using enum Enclosure::Term;

// Of the box's diagonal.
constexpr double kExtremePrecision = 1e-9;
// Of a face's diagonal. Its samples see every row of control points, and fall short by a quarter of
// this at most.
constexpr double kSampleShortfall = 0.02;
// These leave a parabola 1e-15 of its rise short of its top.
constexpr int kTrimHalvings = 25;
// For each direction, beyond the spans. Only a level ridge that slants across the parameters needs
// so many, and is by then found to about 1e-6.
constexpr size_t kMostSummitBoxes = 5000;

Enclosure Turned(Enclosure enclosure, const Eigen::Matrix3d& turn) {
  for (Lanes& term : enclosure.terms) term = ToLanes(turn * term.head<3>().matrix());
  for (Lanes& slack : enclosure.slack) slack = ToLanes(turn.cwiseAbs() * slack.head<3>().matrix());
  return enclosure;
}

void ExtendAlongTrim(const Geometry& geometry, const Use& use, const Eigen::Matrix3d& turn,
                     Eigen::AlignedBox3d& box) {
  const auto follow = [&](double t) {
    TrimPoint point = geometry.Follow(use, t);
    point.point = turn * point.point;
    point.tangent = turn * point.tangent;
    return point;
  };
  std::vector<double> marks = MarksAlong(geometry, use);
  std::ranges::sort(marks);
  TrimPoint last = follow(marks[0]);
  for (const double mark : std::span(marks).subspan(1)) {
    const TrimPoint next = follow(mark);
    for (int k = 0; k < 3; ++k) {
      const double rise = (next.t - last.t) * last.tangent[k];
      if (last.tangent[k] * next.tangent[k] >= 0 ||
          Interval{box.min()[k], box.max()[k]}.Contains(last.point[k] + rise))
        continue;
      Interval bracket{last.t, next.t};
      for (int round = 0; round < kTrimHalvings; ++round) {
        const TrimPoint middle = follow(bracket.At(0.5));
        box.extend(middle.point);
        (middle.tangent[k] * rise > 0 ? bracket.min : bracket.max) = middle.t;
      }
    }
    last = next;
  }
}

// Branches and bounds over boxes of the parameters, for one coordinate and its sign.
void ExtendToSummits(const Geometry& geometry, int face, const ShapeEncloser& surface,
                     std::span<const Ring> rings, std::vector<Rectangle> boxes, int k, double sign,
                     const Eigen::Matrix3d& turn, Eigen::AlignedBox3d& box) {
  const double precision = kExtremePrecision * box.diagonal().norm();
  double& reached = sign > 0 ? box.max()[k] : box.min()[k];
  const size_t most = 3 * boxes.size() + kMostSummitBoxes;
  // The most that a box which was let go could reach, times the sign.
  double ceiling = -HUGE_VAL;
  for (size_t next = 0; next < boxes.size() && next < most; ++next) {
    Rectangle own = boxes[next];
    const Enclosure enclosure = Turned(surface.Over(own), turn);
    const double spread = enclosure.Spread()[k] - enclosure.slack[Enclosure::kRounding][k];
    const double top = sign * enclosure.terms[kOne][k] + spread;
    if (top <= sign * reached) continue;
    const Vec2 middle(own[0].At(0.5), own[1].At(0.5));
    const bool inside = Encloses(rings, middle);
    if (inside) box.extend(turn * geometry.PointAt(face, middle));
    if (top <= sign * reached + precision || spread <= precision) {
      if (inside) ceiling = std::max(ceiling, top);
      continue;
    }
    // Where the surface only rises along an axis, it is highest on that side of the box, or on a
    // trim. A cubic remainder's slope is at most 9 times its size; higher terms are far smaller.
    std::array<double, 2> changes{};
    bool narrowed = false;
    for (const int axis : {0, 1}) {
      const double slope = enclosure.terms[kS + axis][k];
      changes[axis] = enclosure.Slope(axis)[k] + enclosure.slack[axis][k];
      if (own[axis].length() == 0 ||
          2 * std::abs(slope) <= changes[axis] + 16 * enclosure.Slack()[k])
        continue;
      own[axis].min = own[axis].max = own[axis].At(sign * slope > 0 ? 1 : 0);
      narrowed = true;
    }
    boxes.push_back(own);
    if (narrowed) continue;
    const int axis = changes[1] > changes[0] ? 1 : 0;
    boxes.back()[axis].max = own[axis].min = middle[axis];
    boxes.push_back(own);
  }
  reached = sign * std::max(sign * reached, ceiling);
}

}  // namespace

void ExtendToExtremes(const Definition& definition, const Geometry& geometry, int face,
                      const FaceProfile& profile, Eigen::AlignedBox3d& box,
                      const Eigen::Matrix3d& turn) {
  Transform placing = Transform::Identity();
  placing.linear() = turn;
  if (!profile.defect.empty() ||
      box.contains(Widened(profile.bounds, kSampleShortfall * profile.bounds.diagonal().norm())
                       .transformed(placing)))
    return;
  const Shape& shape = definition.faces[face].surface;
  for (const Use& use : geometry.UsesOf(face)) {
    if (shape.kind != ShapeKind::kPlane || use.trim->curve.kind != ShapeKind::kLine)
      ExtendAlongTrim(geometry, use, turn, box);
  }
  // Through each point of these runs a straight line to the border.
  if (shape.kind == ShapeKind::kPlane || shape.kind == ShapeKind::kCylinder ||
      shape.kind == ShapeKind::kCone || shape.kind == ShapeKind::kExtrusion)
    return;
  const ShapeEncloser surface(shape, geometry.table(), geometry.surface(face));
  std::array<std::vector<Interval>, 2> spans;
  for (const int axis : {0, 1}) {
    const Interval range{profile.parameters.min()[axis], profile.parameters.max()[axis]};
    const absl::StatusOr<std::vector<double>> breaks = surface.Breaks(axis, range);
    if (!breaks.ok()) return;
    AppendPieces(range, *breaks, spans[axis]);
  }
  std::array<std::vector<Rectangle>, 6> beyond;
  for (const Interval& u : spans[0]) {
    for (const Interval& v : spans[1]) {
      const Enclosure enclosure = Turned(surface.Over({u, v}), turn);
      const Lanes high = enclosure.terms[kOne] + enclosure.Spread();
      const Lanes low = enclosure.terms[kOne] - enclosure.Spread();
      for (int k = 0; k < 3; ++k) {
        if (high[k] > box.max()[k]) beyond[k].push_back({u, v});
        if (low[k] < box.min()[k]) beyond[3 + k].push_back({u, v});
      }
    }
  }
  const std::vector<Ring> rings = RingsOf(definition, geometry, face);
  for (int k = 0; k < 6; ++k)
    ExtendToSummits(geometry, face, surface, rings, std::move(beyond[k]), k % 3, k < 3 ? 1 : -1,
                    turn, box);
}

}  // namespace batten::brep
