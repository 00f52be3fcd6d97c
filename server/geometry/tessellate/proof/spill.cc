#include "server/geometry/tessellate/proof/spill.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/tessellate/criteria.h"
#include "server/geometry/tessellate/proof/ears.h"

namespace batten::mesh {
namespace {

constexpr int kMostSpillPieces = 256;
// With more segments than this across a part, it is quicker to try the whole before cutting it.
constexpr size_t kManySegments = 4;
// Of the tolerance. A bound counts the atlas's slack twice, so halving cannot do much better.
constexpr double kSpillExcess = 2 * (kAtlasShare + kPrecisionShare);

// Side k runs from corner k to the next.
int LongestSideOf(const SpaceTriangle& corners) {
  int side = 0;
  Vec3((corners[1] - corners[0]).norm(), (corners[2] - corners[1]).norm(),
       (corners[0] - corners[2]).norm())
      .maxCoeff(&side);
  return side;
}

// The two sides of a convex polygon, or of a segment. Both are empty unless `line` cuts into it.
std::array<std::vector<Vec2>, 2> CutAlong(std::span<const Vec2> polygon,
                                          const std::array<Vec2, 2>& line) {
  const Vec2 way = line[1] - line[0];
  const auto height = [&](const Vec2& at) {
    return way.x() * (at.y() - line[0].y()) - way.y() * (at.x() - line[0].x());
  };
  const auto side_of = [&](const Vec2& at) { return TurnOf({line[0], line[1], at}); };
  std::array<std::vector<Vec2>, 2> sides;
  std::array<bool, 2> reached{};
  // Where the line meets the polygon, with the segment from 0 to 1.
  Interval met;
  const auto meet = [&](const Vec2& at) {
    for (std::vector<Vec2>& side : sides) side.push_back(at);
    met.Extend((at - line[0]).dot(way) / way.squaredNorm());
  };
  for (size_t i = 0; i < polygon.size(); ++i) {
    const Vec2& from = polygon[i];
    const Vec2& to = polygon[(i + 1) % polygon.size()];
    const int side = side_of(from);
    if (side == 0) {
      meet(from);
      continue;
    }
    sides[side > 0 ? 1 : 0].push_back(from);
    reached[side > 0 ? 1 : 0] = true;
    if (side_of(to) == -side && (polygon.size() > 2 || i == 0))
      meet(from + height(from) / (height(from) - height(to)) * (to - from));
  }
  // A needless cut does no harm, so the ends are generous.
  if (!reached[0] || !reached[1] || met.min > 1.001 || met.max < -0.001) return {};
  return sides;
}

std::vector<int> CrossingOf(const BorderLine& border, std::span<const Vec2> polygon,
                            std::span<const int> segments) {
  std::vector<int> crossing;
  std::ranges::copy_if(segments, std::back_inserter(crossing),
                       [&](int i) { return !CutAlong(polygon, border[i])[0].empty(); });
  return crossing;
}

// Requires that the border does not cross it.
bool LiesInside(const BorderLine& border, std::span<const Vec2> polygon) {
  Vec2 middle = Vec2::Zero();
  for (const Vec2& corner : polygon) middle += corner / polygon.size();
  return border.Encloses(middle);
}

std::vector<ParameterTriangle> FanOf(std::span<const Vec2> polygon) {
  if (polygon.size() == 2) return {{polygon[0], polygon[1], polygon[1]}};
  std::vector<ParameterTriangle> fan;
  for (size_t i = 2; i < polygon.size(); ++i)
    fan.push_back({polygon[0], polygon[i - 1], polygon[i]});
  return fan;
}

}  // namespace

bool MaySpill(const BorderLine& border, const ParameterTriangle& ear) {
  const auto crosses = [&](int i) { return !CutAlong(ear, border[i])[0].empty(); };
  return std::ranges::any_of(border.SegmentsNear(ear), crosses) || !LiesInside(border, ear);
}

absl::Status SpillGauge::Add(const ParameterTriangle& part, const SpaceTriangle& triangle,
                             int side) {
  triangle_ = triangle;
  side_ = side;
  const std::span<const Vec2> polygon = std::span(part).first(part[1] == part[2] ? 2 : 3);
  return Divide(polygon, border_.SegmentsNear(polygon));
}

absl::Status SpillGauge::Divide(std::span<const Vec2> polygon, std::span<const int> segments) {
  RETURN_IF_ERROR(job_.Check());
  std::vector<int> crossing = CrossingOf(border_, polygon, segments);
  if (crossing.empty()) {
    if (LiesInside(border_, polygon)) return absl::OkStatus();
    for (const ParameterTriangle& part : FanOf(polygon)) AddOutside(part);
    return absl::OkStatus();
  }
  if (crossing.size() > kManySegments) {
    double whole = 0;
    for (const ParameterTriangle& part : FanOf(polygon))
      whole = std::max(whole, ReachOf(part).bound);
    if (whole <= enough_) {
      bound_ = std::max(bound_, whole);
      return absl::OkStatus();
    }
  }
  // Segments follow each other along the border, so the middle one halves the rest.
  const auto middle = crossing.begin() + std::ssize(crossing) / 2;
  const std::array<std::vector<Vec2>, 2> sides = CutAlong(polygon, border_[*middle]);
  crossing.erase(middle);
  for (const std::vector<Vec2>& side : sides) RETURN_IF_ERROR(Divide(side, crossing));
  return absl::OkStatus();
}

void SpillGauge::AddOutside(const ParameterTriangle& part) {
  std::vector<ParameterTriangle> pieces = {part};
  for (size_t next = 0; next < pieces.size(); ++next) {
    const ParameterTriangle piece = pieces[next];
    const BorderLine::Reach reach = ReachOf(piece);
    if (reach.bound <= std::max(enough_, reach.least + kSpillExcess * atlas_.distance()) ||
        pieces.size() >= kMostSpillPieces) {
      bound_ = std::max(bound_, reach.bound);
      enough_ = std::max(enough_, bound_);
      continue;
    }
    SpaceTriangle corners;
    for (int k = 0; k < 3; ++k) corners[k] = atlas_.Sketch(piece[k]).point;
    const int longest = LongestSideOf(corners);
    const Vec2& from = piece[longest];
    const Vec2& to = piece[(longest + 1) % 3];
    const Vec2 middle = (from + to) / 2;
    const Vec2& apex = piece[1] == piece[2] ? middle : piece[(longest + 2) % 3];
    pieces.insert(pieces.end(), {{from, middle, apex}, {to, middle, apex}});
  }
}

// The surface over a piece is within `bow` of the flat triangle through its corners. Projections
// bring no two points further apart. So the points at risk are within `bow` of the hull of the
// corners' projections: onto the triangle's plane, and for a path also onto its side. They also lie
// in the triangle, which says more if that is thin.
BorderLine::Reach SpillGauge::ReachOf(const ParameterTriangle& piece) const {
  SpaceTriangle flat;
  for (int k = 0; k < 3; ++k) flat[k] = atlas_.Sketch(piece[k]).point;
  const double bow = atlas_.Judge(piece, flat, 0).bound;
  const int longest = LongestSideOf(triangle_);
  const Vec3& origin = triangle_[longest];
  const Vec3 along = (triangle_[(longest + 1) % 3] - origin).stableNormalized();
  const Vec3 apex = triangle_[(longest + 2) % 3] - origin;
  const Vec3 across = (apex - apex.dot(along) * along).stableNormalized();
  std::vector<Vec3> hull;
  Interval slab;
  for (const Vec3& point : flat) {
    hull.emplace_back(origin + (point - origin).dot(along) * along +
                      (point - origin).dot(across) * across);
    if (side_ < 0) continue;
    const Vec3& from = triangle_[side_];
    const Vec3& to = triangle_[(side_ + 1) % 3];
    hull.emplace_back(from + NearestOnSegment(point, from, to) * (to - from));
  }
  for (const Vec3& point : hull) slab.Extend((point - origin).dot(along));
  BorderLine::Reach reach = border_.ReachOf(hull);
  reach.bound += bow;
  if (reach.bound <= enough_) return reach;

  std::vector<Vec3> slice;
  for (int k = 0; k < 3; ++k) {
    const Vec3& from = triangle_[k];
    const Vec3 run = triangle_[(k + 1) % 3] - from;
    const double start = (from - origin).dot(along);
    const double rise = run.dot(along);
    if (Interval{slab.min - bow, slab.max + bow}.Contains(start)) slice.push_back(from);
    for (const double cut : {slab.min - bow, slab.max + bow}) {
      if (Interval{0, 1}.Contains((cut - start) / rise))
        slice.emplace_back(from + (cut - start) / rise * run);
    }
  }
  if (slice.empty()) return {};
  const BorderLine::Reach thin = border_.ReachOf(slice);
  return {std::min(reach.bound, thin.bound), std::min(reach.least, thin.least)};
}

}  // namespace batten::mesh
