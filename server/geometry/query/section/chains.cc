#include "server/geometry/query/section/chains.h"

#include "server/geometry/core/differential.h"
#include "server/geometry/core/segment.h"

namespace batten::query {
namespace {

// In radians. Polylines turn by less at a point where their curve is smooth, unless they are very
// coarse.
constexpr double kCornerTurn = 0.45;

// End 2 s is the start of stroke s, and 2 s + 1 its end. Returns each one's partner, or -1.
std::vector<int> PairEnds(const Strokes& strokes, double reach) {
  const auto point = [&](int end) {
    const Strokes::Stroke& stroke = strokes.strokes[end / 2];
    return strokes.points[end % 2 == 0 ? stroke.first : stroke.end - 1];
  };
  std::vector<int> partners(2 * strokes.strokes.size(), -1);
  // Closed shells first, then the others head to tail, and then those in any way.
  for (int stage = 0; stage < 3; ++stage) {
    for (bool joined = true; joined;) {
      std::vector<int> tails;
      std::vector<int> heads;
      std::vector<Vec3> places;
      for (int end = 0; end < std::ssize(partners); ++end) {
        if (partners[end] >= 0 || strokes.strokes[end / 2].shut != (stage == 0)) continue;
        if (stage == 2 || end % 2 == 1) tails.push_back(end);
        if (stage < 2 && end % 2 == 1) continue;
        heads.push_back(end);
        places.push_back(point(end));
      }
      const BoxTree tree(places);
      std::vector<std::tuple<double, int, int>> offers;
      for (const int tail : tails) {
        Pace(2000);
        for (const int head : tree.Nearest(point(tail), 3)) {
          const double distance = (places[head] - point(tail)).norm();
          // A stroke closes on itself only as a last resort.
          const bool own = heads[head] / 2 == tail / 2;
          if (stage == 0 || (distance <= reach && !own))
            offers.emplace_back(own ? 2 * distance + kSmallest : distance, tail, heads[head]);
        }
      }
      std::ranges::sort(offers, Paced());
      joined = false;
      for (const auto& [distance, tail, head] : offers) {
        if (partners[tail] >= 0 || partners[head] >= 0) continue;
        partners[tail] = head;
        partners[head] = tail;
        joined = true;
      }
    }
  }
  return partners;
}

double TurnAt(const Vec3& before, const Vec3& point, const Vec3& after) {
  return AngleBetween(point - before, after - point);
}

// Starts a closed chain at the point that is furthest from its start, which is a corner if it has
// any.
void StartAtCorner(Chain& chain) {
  if (!chain.closed) return;
  const Vec3 start = chain.points.back();
  chain.points.pop_back();
  std::ranges::rotate(chain.points,
                      std::ranges::max_element(chain.points, {}, [&](const Vec3& point) {
                        return (point - start).squaredNorm();
                      }));
  chain.points.push_back(chain.points.front());
}

// Splits at the worst point until miss(first, last) is within the tolerance, after Douglas and
// Peucker. That gives the error and the point. Calls keep(first, last) in order, and returns the
// largest error.
template <typename Miss, typename Keep>
double SplitUntilClose(size_t count, double tolerance, const Miss& miss, const Keep& keep) {
  double error = 0;
  size_t first = 0;
  for (std::vector ends = {count - 1}; !ends.empty();) {
    const size_t last = ends.back();
    Pace(20 * static_cast<int64_t>(last - first));
    const auto [distance, worst] = miss(first, last);
    if (distance > tolerance && last > first + 1) {
      // Not too near an end of a long run, which would take quadratic time.
      const size_t margin = last - first > 4096 ? (last - first) / 16 : 1;
      ends.push_back(std::clamp(worst, first + margin, last - margin));
      continue;
    }
    error = std::max(error, distance);
    keep(first, last);
    first = last;
    ends.pop_back();
  }
  return error;
}

class CubicRun {
 public:
  explicit CubicRun(const Chain& chain) : points_(chain.points), closed_(chain.closed) {}

  // Like a circular arc with the chain's directions at both ends.
  std::array<Vec3, 4> Through(size_t first, size_t last, bool straight) const {
    const Vec3 chord = points_[last] - points_[first];
    const Vec3 out = straight ? chord.normalized() : Heading(first, true);
    const Vec3 in = straight ? out : Heading(last, false);
    const double handle = chord.norm() / 3 / std::pow(std::cos(AngleBetween(out, in) / 4), 2);
    return {points_[first], points_[first] + handle * out, points_[last] - handle * in,
            points_[last]};
  }

  // At the points and the middles between them, matched by length and then by Newton's method.
  std::pair<double, size_t> Miss(size_t first, size_t last) const {
    const std::array<Vec3, 4> net = Through(first, last, false);
    double total = 0;
    for (size_t i = first; i < last; ++i) total += (points_[i + 1] - points_[i]).norm();
    std::pair<double, size_t> worst = {0, first};
    double along = 0;
    const int parts = last - first < 4 ? 8 : 2;
    for (size_t i = first; i < last; ++i) {
      const Vec3 step = points_[i + 1] - points_[i];
      for (int part = 1; part <= parts; ++part) {
        const Vec3 target = points_[i] + step * part / parts;
        double t = (along += step.norm() / parts) / total;
        double distance = HUGE_VAL;
        for (int round = 0; round < 3; ++round) {
          const Vec3 a = net[0] + t * (2 * (net[1] - net[0]) + t * (net[0] - 2 * net[1] + net[2]));
          const Vec3 b = net[1] + t * (2 * (net[2] - net[1]) + t * (net[1] - 2 * net[2] + net[3]));
          const Vec3 offset = a + t * (b - a) - target;
          distance = std::min(distance, offset.norm());
          t = std::clamp(t - offset.dot(b - a) / (3 * (b - a).squaredNorm() + kSmallest), 0.0, 1.0);
        }
        // With a margin for the peaks between them.
        worst = std::max(worst, {1.1 * distance, i + 1});
      }
    }
    for (size_t i = first + 1; i < last; ++i) {
      if (TurnAt(points_[i - 1], points_[i], points_[i + 1]) > 2 * kCornerTurn)
        return {HUGE_VAL, i};
    }
    return worst;
  }

 private:
  // That of the circle through a point and its neighbours; or at a corner, that of one side.
  Vec3 Heading(size_t i, bool onward) const {
    const size_t last = points_.size() - 1;
    const Vec3 before = points_[i] - points_[i > 0 ? i - 1 : closed_ ? last - 1 : 0];
    const Vec3 after = points_[i < last ? i + 1 : closed_ ? 1 : last] - points_[i];
    if (before.isZero(0) || after.isZero(0) || AngleBetween(before, after) > kCornerTurn)
      return (onward ? after : before).normalized();
    return (after.squaredNorm() * before + before.squaredNorm() * after).normalized();
  }

  std::span<const Vec3> points_;
  bool closed_;
};

}  // namespace

Chains JoinStrokes(const Strokes& strokes, double reach, double slack) {
  const std::vector<int> partners = PairEnds(strokes, reach);
  std::vector<bool> used(strokes.strokes.size());
  Chains all;
  const auto follow = [&](int start) {
    Chain chain;
    int end = start;
    int64_t forward = 0;
    for (; end >= 0 && !used[end / 2]; end = partners[end ^ 1]) {
      Pace(50);
      used[end / 2] = true;
      const Strokes::Stroke& stroke = strokes.strokes[end / 2];
      forward += end % 2 == 0 ? 1 : -1;
      for (size_t i = stroke.first; i < stroke.end; ++i) {
        const Vec3& point = strokes.points[end % 2 == 0 ? i : stroke.first + stroke.end - 1 - i];
        const double step = chain.points.empty() ? 0 : (point - chain.points.back()).norm();
        if (i == stroke.first) all.widest_joint = std::max(all.widest_joint, step);
        if (chain.points.empty() || step > slack) chain.points.push_back(point);
      }
    }
    if (end >= 0) {
      const double step = (chain.points.front() - chain.points.back()).norm();
      all.widest_joint = std::max(all.widest_joint, step);
      if (step <= slack) chain.points.pop_back();
      if (chain.points.size() < 3) return;
      chain.points.push_back(chain.points.front());
      chain.closed = true;
    }
    if (forward < 0) std::ranges::reverse(chain.points);
    if (chain.points.size() > 1) all.chains.push_back(std::move(chain));
  };
  // Those with ends first. Only loops are then left.
  for (const bool loops : {false, true}) {
    for (int end = 0; end < std::ssize(partners); ++end) {
      if (!used[end / 2] && (loops || partners[end] < 0)) follow(end);
    }
  }
  for (Chain& chain : all.chains) StartAtCorner(chain);
  return all;
}

double Thin(Chain& chain, double tolerance) {
  const std::vector<Vec3> points = std::exchange(chain.points, {});
  // A loop keeps its shape, however small it is.
  Box3 box;
  for (const Vec3& point : points) box.extend(point);
  if (chain.closed) tolerance = std::min({tolerance, box.diagonal().norm() / 20});
  chain.points = {points[0]};
  const double error = SplitUntilClose(
      points.size(), tolerance,
      [&](size_t first, size_t last) {
        std::pair<double, size_t> worst = {0, first};
        for (size_t i = first + 1; i < last; ++i)
          worst = std::max(worst, {DistanceToSegment(points[i], points[first], points[last]), i});
        return worst;
      },
      [&](size_t /*first*/, size_t last) { chain.points.push_back(points[last]); });
  if (!chain.closed || chain.points.size() > 3) return error;
  chain.points = points;
  return 0;
}

NurbsDefinition ToCubics(const Chain& chain, double tolerance, double& error) {
  const CubicRun run(chain);
  NurbsDefinition cubics{{{3, {0, 0, 0, 0}}}, 3, {chain.points[0].begin(), chain.points[0].end()}};
  std::vector<double>& knots = cubics.axes[0].knots;
  double added = 0;
  SplitUntilClose(
      chain.points.size(), tolerance,
      [&](size_t first, size_t last) {
        return chain.points[first] == chain.points[last] ? std::pair(HUGE_VAL, (first + last) / 2)
                                                         : run.Miss(first, last);
      },
      [&](size_t first, size_t last) {
        // One segment that no curve follows stays as it is.
        const double miss = run.Miss(first, last).first;
        if (miss <= tolerance) added = std::max(added, miss);
        const std::array<Vec3, 4> net = run.Through(first, last, !(miss <= tolerance));
        for (const Vec3& point : std::span(net).subspan(1))
          cubics.control_points.insert(cubics.control_points.end(), point.begin(), point.end());
        knots.insert(knots.end(), 3,
                     knots.back() + std::max((net[3] - net[0]).norm(), 1e-12 * knots.back()));
      });
  knots.push_back(knots.back());
  error += added;
  return cubics;
}

NurbsDefinition ToPolyline(std::span<const Vec3> points) {
  NurbsDefinition line{{{1, {0, 0}}}, 3, {points[0].data(), points[0].data() + 3 * points.size()}};
  std::vector<double>& knots = line.axes[0].knots;
  for (size_t i = 1; i < points.size(); ++i)
    knots.push_back(knots.back() +
                    std::max((points[i] - points[i - 1]).norm(), 1e-12 * knots.back()));
  knots.push_back(knots.back());
  return line;
}

double AreaOf(const Chain& chain, const Vec3& normal) {
  Vec3 twice = Vec3::Zero();
  for (size_t i = 2; chain.closed && i < chain.points.size(); ++i)
    twice += (chain.points[i - 1] - chain.points[0]).cross(chain.points[i] - chain.points[0]);
  return twice.dot(normal) / 2;
}

}  // namespace batten::query
