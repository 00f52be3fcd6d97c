#ifndef SERVER_GEOMETRY_CORE_SEGMENT_H_
#define SERVER_GEOMETRY_CORE_SEGMENT_H_

#include <algorithm>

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

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_SEGMENT_H_
