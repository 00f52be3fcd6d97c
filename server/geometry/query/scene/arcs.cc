#include "server/geometry/query/scene/arcs.h"

#include "server/geometry/core/differential.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/query/scene/cells.h"

namespace batten::query {
namespace {

// Of a step's length: how far a tangent, times the step, may be from the chord. On a circle that is
// half the turn, so it has 32 steps.
constexpr double kMostStray = 0.11;
// The same for a whole arc.
constexpr double kMostArcStray = 0.21;
constexpr int kMostStepHalvings = 40;
constexpr size_t kMostStations = 200'000;

// A cubic is within a quarter of this of its chord, at the same t.
template <typename Vector>
double StrayOf(const Vector& chord, const Vector& first, const Vector& last, double step) {
  return std::max((step * first - chord).norm(), (step * last - chord).norm());
}

double StrayInSpace(const Station& from, const Station& to) {
  return StrayOf<Vec3>(to.point - from.point, from.tangent, to.tangent, to.t - from.t);
}

class PathSurveyor {
 public:
  PathSurveyor(const SceneView& view, double shape, const PathRecord& path, double slack)
      : view_(view), shape_(shape), path_(path), slack_(slack) {}

  std::vector<Station> Survey(std::span<const double> marks) {
    for (size_t i = 1; i < marks.size(); ++i) {
      if (!(marks[i] > marks[i - 1])) continue;
      // A mark may be a corner, so it has a station on each side, unless those agree.
      const Interval span = JustInside({marks[i - 1], marks[i]});
      const Station first = At(span.min);
      if (stations_.empty() ||
          (first.tangent - stations_.back().tangent).norm() > 1e-3 * first.tangent.norm())
        stations_.push_back(first);
      const Station last = At(span.max);
      least_ = std::max(1e-3 * ((At(span.At(0.5)).point - first.point).norm() +
                                (last.point - first.point).norm()),
                        10 * slack_);
      Reach(last, 0);
    }
    return std::move(stations_);
  }

 private:
  Station At(double t) const { return Station::At(view_, shape_, path_.data(), t); }

  void Reach(const Station& to, int depth) {
    Pace(200);
    const Station from = stations_.back();
    const double length = (to.point - from.point).norm();
    const double stray = StrayInSpace(from, to);
    const Vec2 chord = to.at - from.at;
    const bool bends = (stray > kMostStray * length && length + stray > least_) ||
                       (depth < 8 && StrayOf(chord, from.heading, to.heading, to.t - from.t) >
                                         2 * kMostStray * chord.norm());
    const bool divisible = depth < kMostStepHalvings && stations_.size() < kMostStations;
    // The ends of a whole span may agree by chance.
    if (divisible && (bends || depth == 0)) {
      const Station middle = At((from.t + to.t) / 2);
      if (bends || StrayInSpace(from, middle) + StrayInSpace(middle, to) > stray + slack_) {
        Reach(middle, depth + 1);
        return Reach(to, depth + 1);
      }
    }
    stations_.push_back(to);
  }

  const SceneView& view_;
  double shape_;
  const PathRecord& path_;
  double slack_;
  // Where a path halts or has a cusp, no step is ever straight.
  double least_ = 0;
  std::vector<Station> stations_;
};

// The curvature vector of a step, or zero if it is straight to within the slack.
Vec3 BendOf(const Station& from, const Station& to, double slack) {
  const double length = (to.point - from.point).norm();
  if (StrayInSpace(from, to) <= slack || !(length > 0)) return Vec3::Zero();
  return (to.tangent.normalized() - from.tangent.normalized()) / length;
}

// The centre of a circle along which the stations run evenly, to within the slack.
std::optional<Vec3> CentreOf(std::span<const Station> stations, double slack) {
  const Station& first = stations.front();
  const Vec3 chord = stations.back().point - first.point;
  const Vec3 ahead = first.tangent.normalized();
  const Vec3 aside = chord - chord.dot(ahead) * ahead;
  if (!(aside.norm() > 0.02 * chord.norm())) return std::nullopt;
  const double radius = chord.squaredNorm() / (2 * aside.norm());
  const Vec3 inward = aside.normalized();
  Vec3 centre = first.point + radius * inward;
  const double speed = first.tangent.norm();
  for (const Station& station : stations) {
    const double angle = (station.t - first.t) * speed / radius;
    if ((centre + radius * (std::sin(angle) * ahead - std::cos(angle) * inward) - station.point)
                .norm() > slack / 4 ||
        (speed * (std::cos(angle) * ahead + std::sin(angle) * inward) - station.tangent).norm() *
                (stations.back().t - first.t) >
            slack / 4)
      return std::nullopt;
  }
  return centre;
}

// How many of the stations make the next arc. It turns little, and at about one rate, since a far
// point would have a local minimum of its distance on each ripple.
size_t LengthOfArc(std::span<const Station> stations, const ArcRules& rules) {
  const Vec3 first = BendOf(stations[0], stations[1], rules.slack);
  size_t count = 2;
  // A circle has closed forms, so only its box limits it.
  constexpr double kMostCircleTurn = 0.8;
  while (count < stations.size() &&
         (stations[count].point - stations[0].point).norm() <= rules.longest &&
         AngleBetween(stations[0].tangent, stations[count].tangent) < kMostCircleTurn &&
         CentreOf(stations.first(count + 1), rules.slack))
    ++count;
  if (count > 2) return count;
  for (; count < stations.size() && count < 64; ++count) {
    const double length = (stations[count].point - stations[0].point).norm();
    const Vec3 bend = BendOf(stations[count - 1], stations[count], rules.slack);
    const double sharpest = std::max(bend.norm(), first.norm());
    if (length > rules.longest ||
        StrayInSpace(stations[0], stations[count]) > kMostArcStray * length ||
        sharpest * length > 2.2 * kMostArcStray ||
        ((bend - first).norm() > 0.4 * sharpest && sharpest * length * length > 100 * rules.slack))
      break;
  }
  return count;
}

void AddArc(std::span<const Station> stations, size_t path, const ArcRules& rules, Draft& draft) {
  const Station& first = stations.front();
  const Station& last = stations.back();
  double sag = 0;
  double curvature = 0;
  Box3 box(first.point);
  for (size_t i = 1; i < stations.size(); ++i) {
    const Station& from = stations[i - 1];
    const Station& to = stations[i];
    // As in BoundCell.
    const Vec3 chord = to.point - from.point;
    const Vec3 strays = 0.375 * ((to.t - from.t) * from.tangent - chord)
                                    .cwiseAbs()
                                    .cwiseMax(((to.t - from.t) * to.tangent - chord).cwiseAbs());
    box.extend(
        Box3(from.point.cwiseMin(to.point) - strays, from.point.cwiseMax(to.point) + strays));
    sag = std::max(sag, 0.375 * StrayInSpace(from, to) +
                            std::max(DistanceToSegment(from.point, first.point, last.point),
                                     DistanceToSegment(to.point, first.point, last.point)));
    // A cubic's second derivative is largest at an end.
    const Vec3 way = chord.normalized();
    const Vec3 first_rise = way.cross((to.t - from.t) * from.tangent);
    const Vec3 last_rise = way.cross((to.t - from.t) * to.tangent);
    curvature = std::fmax(curvature, std::max((4 * first_rise + 2 * last_rise).norm(),
                                              (2 * first_rise + 4 * last_rise).norm()) /
                                         chord.squaredNorm());
  }
  // With a sag of 0, t is taken to run evenly too.
  if (sag + StrayInSpace(first, last) <= rules.slack / 4) {
    sag = 0;
  } else {
    sag += rules.slack;
  }
  const Surroundings around = rules.surroundings({first.t, last.t});
  std::array<double, layout::kArcSize> record = {layout::kArcLeaf, static_cast<double>(path),
                                                 first.t, last.t};
  Put(first.point, &record[layout::kArcFrom]);
  Put(last.point, &record[layout::kArcTo]);
  Put(around.outward, &record[layout::kOutward]);
  if (const std::optional<Vec3> centre = CentreOf(stations, rules.slack)) {
    Put(*centre, &record[layout::kArcCentre]);
    record[layout::kArcAngle] = AngleBetween(first.point - *centre, last.point - *centre);
  }
  record[layout::kSag] = sag;
  record[layout::kReach] = around.reach;
  record[layout::kArcCurvature] = curvature;
  if (box.sizes().allFinite())
    draft.MarkLink(draft.AddLeaf(record, Widened(box, around.reach + rules.slack)) +
                   layout::kArcPath);
}

}  // namespace

Station Station::At(const SceneView& view, double shape, const double* path, double t) {
  const auto at = view.ParametersOn(path, t);
  const auto jet = view.Evaluate(shape, at[0][0], at[0][1]);
  return {t,
          Vec2(at[0].data()),
          Vec2(at[1].data()),
          ToVec(jet[0]),
          at[1][0] * ToVec(jet[1]) + at[1][1] * ToVec(jet[2]),
          ToVec(jet[1]).cross(ToVec(jet[2]))};
}

std::vector<Station> SurveyPath(const SceneView& view, double shape, const PathRecord& path,
                                std::span<const double> marks, double slack) {
  return PathSurveyor(view, shape, path, slack).Survey(marks);
}

void AddArcs(const PathRecord& path, std::span<const Station> stations, const ArcRules& rules,
             Draft& draft) {
  const size_t offset = draft.Add(path);
  draft.at(offset)[layout::kPathFace] = static_cast<double>(rules.face);
  draft.MarkLink(offset + layout::kPathFace);
  while (stations.size() > 1) {
    // The two stations of a corner have nothing between them.
    const bool corner =
        stations.size() > 2 && (stations[1].point - stations[0].point).norm() <= rules.slack / 2;
    const size_t count = corner ? 2 : LengthOfArc(stations, rules);
    if (!corner) AddArc(stations.first(count), offset, rules, draft);
    stations = stations.subspan(count - 1);
  }
}

}  // namespace batten::query
