#ifndef SERVER_GEOMETRY_FIT_SCATTERED_CLOUD_H_
#define SERVER_GEOMETRY_FIT_SCATTERED_CLOUD_H_

#include <cstdint>
#include <vector>

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Positions are told apart down to this many halvings of their box.
inline constexpr int kCloudDepth = 24;

// Heights made ready for fitting: sorted so that neighbours stay close, with those at one position
// merged so that a surface which serves the merged point serves them all.
struct Cloud {
  struct Point {
    double x;
    double y;
    // Less `middle`.
    double z;
    // How far the surface may be from it.
    double allowance;
  };
  static constexpr size_t kBucketPoints = 128;

  Cloud(Compute& compute, const Problem& problem);

  std::span<const Point> points() const { return buffer.as<Point>().first(count); }

  Buffer buffer;
  size_t count = 0;
  Box box;
  // Around each run of kBucketPoints.
  std::vector<Box> buckets;
  double middle = 0;
  Interval heights;
  // The points that share a position with others too far off for any surface to serve all.
  int64_t conflicts = 0;
};

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SCATTERED_CLOUD_H_
