#ifndef SERVER_GEOMETRY_METHODS_MACHINING_MACHINE_H_
#define SERVER_GEOMETRY_METHODS_MACHINING_MACHINE_H_

#include <array>
#include <optional>

#include "server/geometry/methods/machining/poses.h"

namespace batten::machining {

// X, Y, Z, A and C.
inline constexpr int kMachineAxes = 5;
inline constexpr int kAxisA = 3;
inline constexpr int kAxisC = 4;

// For each axis, in model units or radians: its position, and its first two derivatives by
// distance.
using AxisCourses = Eigen::Matrix<double, kMachineAxes, 3>;

// A part on the table of a machine that tilts about X by A, and turns by C: a point of the part is
// Rz(-C) Rx(-A) (X, Y, Z).
class Mounting {
 public:
  // `tilt` is in degrees, about x and then y.
  Mounting(Vec3 pivot, const Vec2& tilt);

  // Where the tool is vertical, any C will do.
  bool IsVertical(const Pose& pose) const;

  // Each pose has two solutions, with opposite A. This takes the one with the sign of `before`'s A,
  // and C within half a turn of its C. A vertical tool keeps that C, and leaving the vertical takes
  // whichever solution turns least.
  AxisCourses Solve(const Pose& pose, const AxisCourses& before) const;

 private:
  Vec3 pivot_;
  Eigen::Matrix3d turn_;
};

}  // namespace batten::machining

#endif  // SERVER_GEOMETRY_METHODS_MACHINING_MACHINE_H_
