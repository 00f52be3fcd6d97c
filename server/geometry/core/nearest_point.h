// The search for the point of a curve or surface that is nearest to a target: its foot.

#ifndef SERVER_GEOMETRY_CORE_NEAREST_POINT_H_
#define SERVER_GEOMETRY_CORE_NEAREST_POINT_H_

#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <utility>

#include "server/geometry/core/segment.h"
#include "server/geometry/core/space_view.h"

namespace batten {

// Where a search may go, and when it stops. Lengths are in the model's units.
struct FootRules {
  // Of the parameters. A curve has only the first.
  std::array<Interval, 2> range;
  // Whether a surface's parameters must also keep to u + v <= 1.
  bool triangular = false;
  // About the longest step that can be trusted along each parameter. Must be positive.
  Vec2 reach = Vec2::Ones();
  // It stops once a step would move the foot by less than this share of the distance. On a flat
  // surface the distance is then too long by a share of only settle^2 / 2.
  double settle = 1e-3;
  // A shorter distance counts as this long in that test.
  double negligible = 0;
  // Over this length a surface may be taken for its tangent plane. A last step that is no longer is
  // then made on the plane, which saves an evaluation.
  double flat = 0;
  int most_evaluations = 16;

  Vec2 Clamp(const Vec2& at) const {
    Vec2 inside(range[0].Clamp(at.x()), range[1].Clamp(at.y()));
    if (triangular) ClampToTriangle(inside.x(), inside.y());
    return inside;
  }
};

struct Foot {
  Vec2 at = Vec2::Zero();
  double distance = INFINITY;
};

// Gauss-Newton steps from a starting point, each halved until it comes nearer. The search is local:
// it finds the foot near its start. Wherever it stops, its distance is that of a point which was
// evaluated, or one within `flat` of such a point, so the true distance is no greater.
//
// The caller evaluates, so that many searches can share a batch and any evaluator will do:
//
//   FootSearch search(target, start, rules);
//   while (search.Advance(Evaluate(search.next()))) {}
class FootSearch {
 public:
  // `rules` must outlive the search, and allow `start`.
  FootSearch(Vec3 target, Vec2 start, const FootRules& rules)
      : target_(std::move(target)), next_(std::move(start)), rules_(&rules) {}

  // Where to evaluate.
  const Vec2& next() const { return next_; }
  // The nearest point so far.
  const Foot& foot() const { return foot_; }

  // These take a surface's or a curve's first derivatives at next(), and return whether to go on.
  bool Advance(const Jet& jet);
  bool Advance(const Vec3& point, const Vec3& tangent);

 private:
  // Takes next() as the foot if it is nearer. If not, the last step overshot, and is halved.
  bool Accept(const Vec3& offset);
  bool CanGoOn() const;

  Vec3 target_;
  Vec2 next_;
  Foot foot_;
  const FootRules* rules_;
  int evaluations_ = 0;
};

// Runs searches to their ends, with one evaluation of the view for each step of all of them.
// `at_start`, if set, is shown the view at each search's starting point.
absl::Status FindFeet(const SpaceView& view, std::span<FootSearch> searches,
                      const std::function<void(std::span<const Jet>)>& at_start = nullptr);

// A start for the search on a curve.
struct RoughFoot {
  double t = 0;
  // Of the parameter, over the segment that it is on.
  double step = 0;
};

// The point nearest to `target` on a polyline through a curve, among the segments that overlap
// `range`. `vertex(i)` gives a parameter and its point; the parameters may rise or fall.
template <typename Vertex>
RoughFoot NearestOnPolyline(size_t count, Vertex vertex, const Interval& range,
                            const Vec3& target) {
  RoughFoot foot{range.min};
  double least = INFINITY;
  for (size_t i = 1; i < count; ++i) {
    const auto& [from, a] = vertex(i - 1);
    const auto& [to, b] = vertex(i);
    if (std::max(from, to) <= range.min || std::min(from, to) >= range.max) continue;
    const double along = NearestOnSegment(target, a, b);
    const double squared = (a + along * (b - a) - target).squaredNorm();
    if (squared >= least) continue;
    least = squared;
    foot = {range.Clamp(std::lerp(from, to, along)), std::abs(to - from)};
  }
  return foot;
}

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_NEAREST_POINT_H_
