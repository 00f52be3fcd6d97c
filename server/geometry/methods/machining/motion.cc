#include "server/geometry/methods/machining/motion.h"

#include <algorithm>
#include <utility>
#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::machining {
namespace {

// Speeds and accelerations are followed to these shares of their sizes.
constexpr double kSpeedShare = 1e-4;
constexpr double kAccelerationShare = 0.01;
// Accelerations jump at most knots, so they alone ask for no more halvings than this.
constexpr int kAccelerationDepth = 7;
// What still changes over this share of the path is a jump, if it is this share of the speed.
constexpr double kShortestStep = 1e-10;
constexpr double kJumpShare = 2e-3;
constexpr size_t kMostStations = 2'500'000;

// By the corrected trapezoid rule.
double DistanceBetween(const Pose& a, const Pose& b) {
  const double step = b.along - a.along;
  return step * (a.stride + b.stride) / 2 + step * step * (a.stride_rate - b.stride_rate) / 12;
}

// A path that starts upright has the C with which it first leans.
AxisCourses BeforeStart(const Mounting& mounting, std::span<const Pose> poses) {
  AxisCourses start = AxisCourses::Zero();
  start(kAxisA, 0) = 1;
  const auto leaning =
      std::ranges::find_if_not(poses, [&](const Pose& pose) { return mounting.IsVertical(pose); });
  return leaning == poses.end() ? start : mounting.Solve(*leaning, start);
}

Station Next(const Mounting& mounting, const Station& last, const Pose& pose) {
  return {pose, last.distance + DistanceBetween(last.pose, pose), mounting.Solve(pose, last.axes)};
}

class Follower {
 public:
  Follower(const Carriage& carriage, const Mounting& mounting, std::span<const Pose> poses)
      : carriage_(carriage),
        mounting_(mounting),
        shortest_(kShortestStep * carriage.path().domain()[0].length()) {
    const AxisCourses start = BeforeStart(mounting, poses);
    for (size_t i = 1; i < poses.size(); ++i) length_ += DistanceBetween(poses[i - 1], poses[i]);
    // Means, since a sample may land on a spike.
    Sizes sums = Sizes::Zero();
    double count = 0;
    for (size_t i = 0; i < poses.size(); i += poses.size() / 1000 + 1, ++count)
      sums += mounting.Solve(poses[i], start).col(1).array().abs();
    // An axis that hardly moves need not be followed to a share of nothing.
    speeds_ << 0.1, 0.1, 0.1, 0.01 / length_, 0.01 / length_;
    speeds_ = speeds_.max(sums / count);
    motion_.stations.reserve(poses.size() + poses.size() / 4);
    motion_.stations.push_back({poses[0], 0, mounting.Solve(poses[0], start)});
  }

  // Goes from the last station to a pose, by way of the one half way.
  absl::Status Advance(const Pose& middle_pose, const Pose& end_pose, int depth) {
    Pace(2000);
    if (motion_.stations.size() > kMostStations)
      return TooLarge("the path needs over %d rows; take a shorter one", kMostStations);
    const Station start = motion_.stations.back();
    const Station middle = Next(mounting_, start, middle_pose);
    const Station end = Next(mounting_, middle, end_pose);
    const Misfit misfit = MisfitOf(start, middle, end);
    const bool is_short = end_pose.along - start.pose.along <= shortest_;
    if (is_short) NoteJumps(start, end);
    if (is_short || (misfit.speed <= kSpeedShare &&
                     (misfit.acceleration <= kAccelerationShare || depth >= kAccelerationDepth))) {
      if (!is_short) motion_.max_error = std::max(motion_.max_error, misfit.speed);
      motion_.stations.insert(motion_.stations.end(), {middle, end});
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const std::vector<Pose> quarters,
                     carriage_.At(std::array{(start.pose.along + middle_pose.along) / 2,
                                             (middle_pose.along + end_pose.along) / 2}));
    RETURN_IF_ERROR(Advance(quarters[0], middle_pose, depth + 1));
    return Advance(quarters[1], end_pose, depth + 1);
  }

  Motion Finish() && { return std::move(motion_); }

 private:
  using Sizes = Eigen::Array<double, kMachineAxes, 1>;

  struct Misfit {
    double speed;
    double acceleration;
  };

  Misfit MisfitOf(const Station& start, const Station& middle, const Station& end) const {
    const auto of = [](const Station& station, int order) -> Sizes {
      return station.axes.col(order);
    };
    const double step = end.distance - start.distance;
    const Sizes speed = speeds_.max(of(middle, 1).abs());
    Sizes worst = Sizes::Zero();
    for (const auto& [a, b] : {std::pair(&start, &middle), std::pair(&middle, &end)}) {
      const double own = DistanceBetween(a->pose, b->pose);
      // The change of a position or speed, less what its derivatives give; for a position, less its
      // rounding too.
      const Sizes moved = of(*b, 0) - of(*a, 0) - own * (of(*a, 1) + of(*b, 1)) / 2 -
                          own * own * (of(*a, 2) - of(*b, 2)) / 12;
      const Sizes gained = of(*b, 1) - of(*a, 1) - own * (of(*a, 2) + of(*b, 2)) / 2;
      worst = worst.max((moved.abs() - 1e-7 * length_ * speed) / own).max(gained.abs());
      // A speed that peaks between them is higher than at either.
      worst = worst.max(
          (of(*a, 2) * of(*b, 2) < 0).select(own * of(*a, 2).abs().min(of(*b, 2).abs()) / 4, 0));
    }
    const Sizes bend = (of(middle, 2) - (of(start, 2) + of(end, 2)) / 2).abs();
    return {step > 0 ? (worst / speed).maxCoeff() : 0,
            (bend / of(middle, 2).abs().max(speeds_ / length_)).maxCoeff()};
  }

  void NoteJumps(const Station& start, const Station& end) {
    const auto change = [&](int order) {
      return (end.pose.axis[order] - start.pose.axis[order]).norm() * length_ +
             (end.pose.tip[order] - start.pose.tip[order]).norm();
    };
    const bool in_geometry = change(0) > 1e-6 * length_ || change(1) > 1e-6;
    for (int axis = 0; axis < kMachineAxes; ++axis) {
      const Vec3 size = (end.axes.row(axis) - start.axes.row(axis)).cwiseAbs();
      const double speed = std::max(speeds_[axis], std::abs(start.axes(axis, 1)));
      if (size[0] > 1e-5 * length_ * speed) {
        motion_.jumps.push_back({end.distance, axis, 0, size[0], in_geometry});
      } else if (size[1] > kJumpShare * speed) {
        motion_.jumps.push_back({end.distance, axis, 1, size[1], in_geometry});
      }
    }
  }

  const Carriage& carriage_;
  const Mounting& mounting_;
  double length_ = 0;
  double shortest_;
  Sizes speeds_;
  Motion motion_;
};

}  // namespace

Motion SolveAll(const Mounting& mounting, std::span<const Pose> poses) {
  Motion motion;
  motion.stations.reserve(poses.size());
  motion.stations.push_back({poses[0], 0, mounting.Solve(poses[0], BeforeStart(mounting, poses))});
  for (const Pose& pose : poses.subspan(1)) {
    Pace(300);
    motion.stations.push_back(Next(mounting, motion.stations.back(), pose));
  }
  return motion;
}

absl::StatusOr<Motion> Follow(const Carriage& carriage, const Mounting& mounting,
                              std::span<const Pose> poses) {
  Follower follower(carriage, mounting, poses);
  for (size_t i = 2; i < poses.size(); i += 2)
    RETURN_IF_ERROR(follower.Advance(poses[i - 1], poses[i], 0));
  return std::move(follower).Finish();
}

}  // namespace batten::machining
