// A motion against a machine's limits.

#ifndef SERVER_GEOMETRY_METHODS_MACHINING_LIMITS_H_
#define SERVER_GEOMETRY_METHODS_MACHINING_LIMITS_H_

#include <optional>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/methods/machining/motion.h"

namespace batten::machining {

// What follows has the units of AxisLimits in toolpath.proto, which also explains the rest.
struct Limits {
  // For each axis: the range of its position, speed and acceleration.
  std::array<std::array<Interval, 3>, kMachineAxes> ranges;
  double feed = 0;

  // Takes a derivative by distance to those units.
  double Scale(int axis, int order) const;
};

struct Violation {
  int axis = 0;
  // 0 for travel, 1 for speed and 2 for acceleration; or that of a jump.
  int order = 0;
  bool is_jump = false;
  Interval distance;
  double peak = 0;
  double limit = 0;
  bool in_geometry = false;
};

struct Verdict {
  std::array<std::array<Interval, 3>, kMachineAxes> demands;
  // By rising distance.
  std::vector<Violation> violations;
  std::optional<double> max_feed;

  // Whether another mounting might do better.
  bool blames_machine() const;
};

Verdict Judge(const Motion& motion, const Limits& limits);

struct Cure {
  Vec2 tilt;
  Verdict verdict;
};

// The least tilt, in steps of whole degrees in 24 directions, that leaves only violations in the
// geometry.
absl::StatusOr<std::optional<Cure>> FindTilt(const Carriage& carriage, std::span<const Pose> poses,
                                             const Vec3& pivot, const Limits& limits,
                                             double max_tilt, Job& job);

}  // namespace batten::machining

#endif  // SERVER_GEOMETRY_METHODS_MACHINING_LIMITS_H_
