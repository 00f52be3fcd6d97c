#include "server/geometry/methods/quads/outline.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/segment.h"

namespace batten::quads {
namespace {

// A whole turn between corners counts for this share of the perimeter.
constexpr double kTurnShare = 0.7;

Vec3 Lifted(const Vec2& point) { return {point.x(), point.y(), 0}; }

}  // namespace

std::optional<Vec2> FindCrossing(std::span<const Vec2> ring) {
  const size_t count = ring.size();
  std::vector<Box3> boxes;
  Box3 whole;
  for (size_t i = 0; i < count; ++i)
    whole.extend(boxes.emplace_back(Lifted(ring[i])).extend(Lifted(ring[(i + 1) % count])));
  const double touch = 1e-12 * whole.diagonal().norm();
  const BoxTree tree(boxes);
  for (size_t i = 0; i < count; ++i) {
    const Vec2& a = ring[i];
    const Vec2& b = ring[(i + 1) % count];
    for (const size_t j : tree.NearSegment(Lifted(a), Lifted(b), touch)) {
      Pace(50);
      const Vec2& c = ring[j];
      const Vec2& d = ring[(j + 1) % count];
      if (j == i || j == (i + 1) % count) continue;
      if (DistanceToSegment(Lifted(c), Lifted(a), Lifted(b)) <= touch) return c;
      const double near = Cross(d - c, a - c);
      const double far = Cross(d - c, b - c);
      // Sides along one line have these signs by rounding alone.
      if (near * far < 0 && Cross(b - a, c - a) * Cross(b - a, d - a) < 0 &&
          std::abs(near - far) > touch * (d - c).norm())
        return a + near / (near - far) * (b - a);
    }
  }
  return std::nullopt;
}

absl::StatusOr<Outline> Outline::Create(std::vector<Vec2> points, double corner_angle) {
  if (!(corner_angle > 0 && corner_angle < 180))
    return InvalidArgument("corner_angle is %g; it must be between 0 and 180", corner_angle);
  if (points.size() > kMostPoints)
    return TooLarge("the outline has %d points; the limit is %d", points.size(), kMostPoints);
  Eigen::AlignedBox2d bounds;
  for (const Vec2& point : points) {
    if (!(point.norm() < 1e100))
      return InvalidArgument("the outline has a number that is not finite");
    bounds.extend(point);
  }
  Outline outline;
  outline.diagonal_ = bounds.diagonal().norm();
  const auto same = [&](const Vec2& a, const Vec2& b) {
    return (a - b).norm() <= 1e-10 * outline.diagonal_;
  };
  points.erase(std::ranges::unique(points, same).begin(), points.end());
  while (points.size() > 1 && same(points.front(), points.back())) points.pop_back();
  const size_t count = points.size();
  if (count < 3)
    return InvalidArgument("the outline has %d different points; it needs three", count);
  if (const std::optional<Vec2> at = FindCrossing(points))
    return InvalidArgument("the outline crosses or touches itself at (%g, %g)", at->x(), at->y());
  double area = 0;
  for (size_t i = 2; i < count; ++i)
    area += Cross(points[i - 1] - points[0], points[i] - points[0]);
  if (area < 0) std::ranges::reverse(points);

  std::vector<double> turns(count);
  double perimeter = 0;
  for (size_t i = 0; i < count; ++i) {
    const Vec2 arriving = points[i] - points[(i + count - 1) % count];
    const Vec2 leaving = points[(i + 1) % count] - points[i];
    turns[i] = std::atan2(Cross(arriving, leaving), arriving.dot(leaving)) * 180 / std::numbers::pi;
    perimeter += leaving.norm();
  }
  const auto sharpest =
      std::ranges::max_element(turns, {}, [](double turn) { return std::abs(turn); }) -
      turns.begin();
  std::ranges::rotate(points, points.begin() + sharpest);
  std::ranges::rotate(turns, turns.begin() + sharpest);
  const auto gentle = [&](size_t i) {
    return std::abs(turns[i % count]) > corner_angle ? 0 : std::abs(turns[i % count]);
  };
  outline.places_ = {0};
  for (size_t i = 0; i < count; ++i)
    outline.places_.push_back(outline.places_.back() +
                              (points[(i + 1) % count] - points[i]).norm() / perimeter +
                              kTurnShare * (gentle(i) + gentle(i + 1)) / 720);
  for (const double total = outline.places_.back(); double& place : outline.places_) place /= total;
  for (size_t i = 0; i < count; ++i) {
    if (std::abs(turns[i]) > corner_angle)
      outline.corners_.push_back(
          {outline.places_[i], turns[i] > 0 ? Turn::kConvex : Turn::kConcave});
  }
  outline.points_ = std::move(points);
  return outline;
}

size_t Outline::SideAt(double place) const {
  return std::upper_bound(places_.begin() + 1, places_.end() - 1, place) - places_.begin() - 1;
}

Vec2 Outline::At(double place) const {
  place -= std::floor(place);
  const size_t side = SideAt(place);
  return points_[side] + (place - places_[side]) / (places_[side + 1] - places_[side]) *
                             (points_[(side + 1) % points_.size()] - points_[side]);
}

double Outline::Between(double from, double to) const {
  const double middle = (from + to) / 2;
  const double rounds = std::floor(middle);
  const size_t side = SideAt(middle - rounds);
  const double nearest =
      rounds + (2 * (middle - rounds) < places_[side] + places_[side + 1] ? places_[side]
                                                                          : places_[side + 1]);
  return std::abs(nearest - middle) < 0.12 * (to - from) ? nearest : middle;
}

double Outline::SagBetween(double from, double to) const {
  const Vec3 a = Lifted(At(from));
  const Vec3 b = Lifted(At(to));
  double rounds = std::floor(from);
  double sag = 0;
  for (size_t point = SideAt(from - rounds) + 1; rounds + places_[point] < to; ++point) {
    Pace(10);
    sag = std::max(sag, DistanceToSegment(Lifted(points_[point % points_.size()]), a, b));
    if (point < points_.size()) continue;
    point = 0;
    ++rounds;
  }
  return sag;
}

}  // namespace batten::quads
