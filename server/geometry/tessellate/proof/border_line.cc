#include "server/geometry/tessellate/proof/border_line.h"

#include <cmath>
#include <utility>

#include "server/geometry/core/nearest_point.h"

namespace batten::mesh {
namespace {

template <typename Item, typename Make>
auto MapEach(const std::vector<Item>& items, Make make) {
  std::vector<decltype(make(items[0]))> made(items.size());
  std::ranges::transform(items, made.begin(), make);
  return made;
}

}  // namespace

Box3 BoxAround(std::span<const Vec2> points) {
  Box3 box;
  for (const Vec2& at : points) box.extend(Vec3(at.x(), at.y(), 0));
  return box;
}

BorderLine::BorderLine(const Atlas& atlas, std::vector<Segment> segments)
    : atlas_(atlas),
      segments_(std::move(segments)),
      tree_(MapEach(segments_, [](const Segment& segment) { return BoxAround(segment.ends); })),
      chords_(MapEach(segments_,
                      [&](const Segment& segment) {
                        return std::array{atlas.Sketch(segment.ends[0]).point,
                                          atlas.Sketch(segment.ends[1]).point};
                      })),
      chord_tree_(MapEach(chords_, [](const std::array<Vec3, 2>& chord) {
        return Box3(chord[0]).extend(chord[1]);
      })) {}

std::vector<int> BorderLine::SegmentsNear(std::span<const Vec2> polygon) const {
  return tree_.Meeting(BoxAround(polygon));
}

// By the crossings of a ray along u.
bool BorderLine::Encloses(const Vec2& at) const {
  int winding = 0;
  for (const int i : tree_.Meeting({Vec3(at.x(), at.y(), 0), Vec3(INFINITY, at.y(), 0)})) {
    const auto& [a, b] = segments_[i].ends;
    if ((a.y() > at.y()) != (b.y() > at.y()) &&
        std::lerp(a.x(), b.x(), (at.y() - a.y()) / (b.y() - a.y())) > at.x())
      winding += b.y() > a.y() ? segments_[i].sign : -segments_[i].sign;
  }
  return winding != 0;
}

double BorderLine::DistanceTo(int segment, const Vec3& point) const {
  return DistanceToSegment(point, chords_[segment][0], chords_[segment][1]);
}

int BorderLine::NearestTo(const Vec3& point) const {
  const auto distance = [&](int segment) { return DistanceTo(segment, point); };
  for (double radius = atlas_.distance(); std::isfinite(radius);) {
    const std::vector<int> near = chord_tree_.Meeting(Widened(Box3(point), radius));
    if (near.empty()) {
      radius *= 4;
      continue;
    }
    const int nearest = std::ranges::min(near, {}, distance);
    if (distance(nearest) <= radius) return nearest;
    radius = 1.001 * distance(nearest);
  }
  return 0;
}

double BorderLine::FootFrom(int segment, const Vec3& point) const {
  const auto follows = [&](int next) {
    return next > 0 && next < std::ssize(segments_) &&
           segments_[next - 1].ends[1] == segments_[next].ends[0];
  };
  int best = segment;
  double least = DistanceTo(segment, point);
  for (const int step : {-1, 1}) {
    for (int at = segment; follows(std::max(at, at + step));) {
      at += step;
      const double own = DistanceTo(at, point);
      // It walks on past the small steps back that close the gaps between trims.
      if (own > least + atlas_.distance() / 4) break;
      if (own < least) std::tie(best, least) = std::pair(at, own);
    }
  }
  // The surface may run along the chord at a very uneven pace. The range ends short of 1, so that
  // the sum still names the segment.
  const FootRules rules{
      .range = {Interval{0, 1 - 1e-9}}, .settle = 0.05, .negligible = atlas_.distance() / 8};
  const double start = NearestOnSegment(point, chords_[best][0], chords_[best][1]);
  FootSearch search(point, {rules.range[0].Clamp(start), 0}, rules);
  const auto& [from, to] = segments_[best].ends;
  const Vec2 run = to - from;
  for (bool goes_on = true; goes_on;) {
    const Jet jet = atlas_.Sketch(from + search.next().x() * run);
    goes_on = search.Advance(jet.point, run.x() * jet.du + run.y() * jet.dv);
  }
  return best + search.foot().at.x();
}

// Takes a chord of the border beside the points. The border runs from near one end of it to near
// the other, so every point of the chord is within `sag` of the border. The distance to the chord
// is convex, so over the hull it is largest at one of the points.
BorderLine::Reach BorderLine::ReachOf(std::span<const Vec3> points) const {
  Vec3 middle = Vec3::Zero();
  for (const Vec3& point : points) middle += point / points.size();
  const int nearest = NearestTo(middle);
  const auto place = [&](double along) -> Vec2 {
    const auto& [from, to] = segments_[static_cast<size_t>(along)].ends;
    return from + (along - std::floor(along)) * (to - from);
  };
  Interval stretch;
  for (const Vec3& point : points) stretch.Extend(FootFrom(nearest, point));
  const Vec2 start = place(stretch.min);
  const Vec2 end = place(stretch.max);
  const Vec3 last = atlas_.Sketch(end).point;
  const SpaceTriangle chord = {atlas_.Sketch(start).point, last, last};
  double sag = std::max(atlas_.BoundDistance(start, chord[0]), atlas_.BoundDistance(end, last));
  const auto first_segment = static_cast<size_t>(stretch.min);
  const auto last_segment = static_cast<size_t>(stretch.max);
  for (size_t i = first_segment; i <= last_segment; ++i) {
    const Vec2& from = i == first_segment ? start : segments_[i].ends[0];
    const Vec2& to = i == last_segment ? end : segments_[i].ends[1];
    sag = std::max(sag, atlas_.Judge({from, to, to}, chord, sag).bound);
  }
  Reach reach;
  for (const Vec3& point : points)
    reach.bound = std::max(reach.bound, DistanceToSegment(point, chord[0], last) + sag);
  reach.least = (atlas_.Sketch(place(FootFrom(nearest, middle))).point - middle).norm();
  return reach;
}

}  // namespace batten::mesh
