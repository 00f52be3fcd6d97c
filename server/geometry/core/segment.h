#ifndef SERVER_GEOMETRY_CORE_SEGMENT_H_
#define SERVER_GEOMETRY_CORE_SEGMENT_H_

#include <algorithm>

#include <Eigen/Geometry>
#include <array>
#include "server/geometry/core/space_view.h"

namespace batten {

// Where on the segment from a to b, from 0 to 1, the point nearest to p lies.
inline double NearestOnSegment(const Vec3& p, const Vec3& a, const Vec3& b) {
  const double length_squared = (b - a).squaredNorm();
  return length_squared > 0 ? std::clamp((p - a).dot(b - a) / length_squared, 0.0, 1.0) : 0.0;
}

inline double DistanceToSegment(const Vec3& p, const Vec3& a, const Vec3& b) {
  return (p - a - NearestOnSegment(p, a, b) * (b - a)).norm();
}

// A triangle's least angle, in radians.
inline double LeastCorner(const std::array<Vec3, 3>& corners) {
  const double twice_area = (corners[1] - corners[0]).cross(corners[2] - corners[0]).norm();
  double most = 0;
  for (int k = 0; k < 3; ++k)
    most =
        std::max(most, (corners[(k + 1) % 3] - corners[k]).dot(corners[(k + 2) % 3] - corners[k]));
  return std::atan2(twice_area, most);
}

inline double DistanceToTriangle(const Vec3& point, const std::array<Vec3, 3>& corners) {
  const Vec3 normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]);
  double distance = HUGE_VAL;
  for (int k = 0; k < 3; ++k) {
    const Vec3& next = corners[(k + 1) % 3];
    if (!((next - corners[k]).cross(point - corners[k]).dot(normal) > 0))
      distance = std::min(distance, DistanceToSegment(point, corners[k], next));
  }
  return distance < HUGE_VAL ? distance
                             : std::abs((point - corners[0]).dot(normal)) / normal.norm();
}

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_SEGMENT_H_
