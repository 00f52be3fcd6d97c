#include "server/geometry/methods/machining/limits.h"

#include <algorithm>
#include <numbers>

#include "kernels/base/status.h"

namespace batten::machining {
namespace {

constexpr int kTiltDirections = 24;
// Tilts are sifted on about this many poses, and this many that pass are followed closely.
constexpr size_t kSiftedPoses = 1000;
constexpr int kMostFollowedTilts = 100;

void AddStretches(const Motion& motion, int axis, int order, const Limits& limits,
                  Verdict& verdict) {
  const Interval& range = limits.ranges[axis][order];
  const double scale = limits.Scale(axis, order);
  double last_excess = 0;
  double worst = 0;
  for (size_t i = 0; i < motion.stations.size(); ++i) {
    Pace(10);
    const Station& station = motion.stations[i];
    const double value = scale * station.axes(axis, order);
    verdict.demands[axis][order].Extend(value);
    const double excess = std::max(value - range.max, range.min - value);
    const bool was_past = last_excess > 0;
    if ((excess > 0) != was_past) {
      const double at = i == 0 ? 0
                               : std::lerp(motion.stations[i - 1].distance, station.distance,
                                           last_excess / (last_excess - excess));
      if (!was_past) verdict.violations.push_back({axis, order});
      verdict.violations.back().distance.Extend(at);
      worst = 0;
    }
    last_excess = excess;
    if (!(excess > 0)) continue;
    Violation& own = verdict.violations.back();
    own.distance.Extend(station.distance);
    if (excess < worst) continue;
    worst = excess;
    own.peak = order == 0 ? value : std::abs(value);
    own.limit = order == 0 ? range.Clamp(value) : range.max;
  }
}

}  // namespace

double Limits::Scale(int axis, int order) const {
  if (order == 1) return axis < kAxisA ? feed : feed / (2 * std::numbers::pi);
  return (axis < kAxisA ? 1 : 180 / std::numbers::pi) * std::pow(feed / 60, order);
}

bool Verdict::blames_machine() const {
  return !std::ranges::all_of(violations, &Violation::in_geometry);
}

Verdict Judge(const Motion& motion, const Limits& limits) {
  Verdict verdict;
  double room = INFINITY;
  for (int axis = 0; axis < kMachineAxes; ++axis) {
    for (int order = 0; order < 3; ++order) {
      AddStretches(motion, axis, order, limits, verdict);
      const Interval& demand = verdict.demands[axis][order];
      if (order > 0)
        room = std::min(room, std::pow(limits.ranges[axis][order].max /
                                           std::max(std::abs(demand.min), std::abs(demand.max)),
                                       1.0 / order));
    }
  }
  if (room < 1e9) verdict.max_feed = room * limits.feed;
  for (const Jump& jump : motion.jumps)
    verdict.violations.push_back({jump.axis,
                                  jump.order,
                                  true,
                                  {jump.distance, jump.distance},
                                  jump.size * limits.Scale(jump.axis, jump.order),
                                  0,
                                  jump.in_geometry});
  std::ranges::stable_sort(verdict.violations, Paced(),
                           [](const Violation& own) { return own.distance.min; });
  return verdict;
}

absl::StatusOr<std::optional<Cure>> FindTilt(const Carriage& carriage, std::span<const Pose> poses,
                                             const Vec3& pivot, const Limits& limits,
                                             double max_tilt, Job& job) {
  std::vector<Pose> few;
  for (size_t i = 0; i < poses.size(); i += poses.size() / kSiftedPoses + 1)
    few.push_back(poses[i]);
  for (int degrees = 0, followed = 0; degrees <= max_tilt; ++degrees) {
    job.Report("tilting", degrees / max_tilt);
    for (int way = 0; way < (degrees == 0 ? 1 : kTiltDirections) && followed < kMostFollowedTilts;
         ++way) {
      // Along the axes first, since such a jig is the easiest to make. Rounding gives numbers that
      // can be typed.
      const int turn = way % 4 * 6 + way / 4;
      const double angle = 2 * std::numbers::pi * turn / kTiltDirections;
      const Vec2 tilt =
          (10 * degrees * Vec2(std::cos(angle), std::sin(angle))).array().round() / 10 + 0.0;
      const Mounting mounting(pivot, tilt);
      const Motion rough = SolveAll(mounting, few);
      if (Judge(rough, limits).blames_machine()) continue;
      ++followed;
      ASSIGN_OR_RETURN(const Motion motion, Follow(carriage, mounting, poses));
      Verdict verdict = Judge(motion, limits);
      if (!verdict.blames_machine()) return Cure{tilt, std::move(verdict)};
    }
  }
  return std::nullopt;
}

}  // namespace batten::machining
