// A machine's axes along a whole path.

#ifndef SERVER_GEOMETRY_METHODS_MACHINING_MOTION_H_
#define SERVER_GEOMETRY_METHODS_MACHINING_MOTION_H_

#include <vector>

#include "server/geometry/methods/machining/machine.h"

namespace batten::machining {

struct Station {
  Pose pose;
  // From the path's start.
  double distance = 0;
  AxisCourses axes;
};

// A place where an axis's position (order 0) or speed (order 1) jumps.
struct Jump {
  double distance = 0;
  int axis = 0;
  int order = 0;
  double size = 0;
  // Whether the tool's own pose jumps, rather than the machine's way of reaching it.
  bool in_geometry = false;
};

struct Motion {
  std::vector<Station> stations;
  std::vector<Jump> jumps;
  // The most by which a speed differed from what its neighbours foretold, as a share of its axis's.
  double max_error = 0;
};

// Solves the poses in turn, and adds none.
Motion SolveAll(const Mounting& mounting, std::span<const Pose> poses);

// Requires an odd number of poses, each second one half way between its neighbours. Adds more
// between them, until each axis's position and speed follow from their neighbours'. What never does
// is a jump.
absl::StatusOr<Motion> Follow(const Carriage& carriage, const Mounting& mounting,
                              std::span<const Pose> poses);

}  // namespace batten::machining

#endif  // SERVER_GEOMETRY_METHODS_MACHINING_MOTION_H_
