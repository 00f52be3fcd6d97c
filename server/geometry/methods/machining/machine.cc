#include "server/geometry/methods/machining/machine.h"

#include <Eigen/Geometry>
#include <complex>
#include <numbers>
#include <utility>

namespace batten::machining {
namespace {

// The sine of A below which the tool counts as vertical.
constexpr double kVertical = 1e-6;

// A point of a plane with its first two derivatives.
using Planar = std::array<std::complex<double>, 3>;

// The angle of a moving point is the imaginary part of its logarithm.
Vec3 AngleOf(const Planar& z) {
  const std::complex<double> rate = z[1] / z[0];
  return {std::arg(z[0]), rate.imag(), (z[2] / z[0] - rate * rate).imag()};
}

Planar Turned(const Planar& z, const Vec3& angle) {
  const std::complex<double> turn = std::polar(1.0, angle[0]);
  const std::complex<double> rate(0, angle[1]);
  return {turn * z[0], turn * (z[1] + rate * z[0]),
          turn * (z[2] + 2.0 * rate * z[1] + (rate * rate + std::complex(0.0, angle[2])) * z[0])};
}

// The rows are coordinates, and the columns derivatives.
Planar PlaneOf(const Eigen::Matrix3d& course, int real, int imaginary) {
  return {std::complex(course(real, 0), course(imaginary, 0)),
          {course(real, 1), course(imaginary, 1)},
          {course(real, 2), course(imaginary, 2)}};
}

// Turns the coordinate `from` towards the next.
void Turn(Eigen::Matrix3d& course, int from, const Vec3& angle) {
  const Planar turned = Turned(PlaneOf(course, from, from + 1), angle);
  for (int order = 0; order < 3; ++order) {
    course(from, order) = turned[order].real();
    course(from + 1, order) = turned[order].imag();
  }
}

}  // namespace

Mounting::Mounting(Vec3 pivot, const Vec2& tilt)
    : pivot_(std::move(pivot)),
      turn_(Eigen::AngleAxisd(tilt.y() * std::numbers::pi / 180, Vec3::UnitY()) *
            Eigen::AngleAxisd(tilt.x() * std::numbers::pi / 180, Vec3::UnitX())) {}

bool Mounting::IsVertical(const Pose& pose) const {
  return (turn_ * pose.axis[0]).head<2>().norm() < kVertical;
}

AxisCourses Mounting::Solve(const Pose& pose, const AxisCourses& before) const {
  constexpr double kHalfTurn = std::numbers::pi;
  Eigen::Matrix3d axis;
  Eigen::Matrix3d tip;
  axis << turn_ * pose.axis[0], turn_ * pose.axis[1], turn_ * pose.axis[2];
  tip << turn_ * (pose.tip[0] - pivot_), turn_ * pose.tip[1], turn_ * pose.tip[2];
  Vec3 c(before(kAxisC, 0), 0, 0);
  if (!IsVertical(pose)) {
    const double last_sine = std::sin(before(kAxisA, 0));
    c = AngleOf(PlaneOf(axis, 1, 0));
    const double change = c[0] + (last_sine < 0 ? kHalfTurn : 0) - before(kAxisC, 0);
    c[0] = before(kAxisC, 0) +
           std::remainder(change, std::abs(last_sine) < kVertical ? kHalfTurn : 2 * kHalfTurn);
  }
  Turn(axis, 0, c);
  Vec3 a = AngleOf(PlaneOf(axis, 2, 1));
  a[0] = before(kAxisA, 0) + std::remainder(a[0] - before(kAxisA, 0), 2 * kHalfTurn);
  Turn(tip, 0, c);
  Turn(tip, 1, a);
  AxisCourses axes;
  axes << tip, a.transpose(), c.transpose();
  return axes;
}

}  // namespace batten::machining
