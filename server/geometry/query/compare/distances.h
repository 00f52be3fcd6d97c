#ifndef SERVER_GEOMETRY_QUERY_COMPARE_DISTANCES_H_
#define SERVER_GEOMETRY_QUERY_COMPARE_DISTANCES_H_

#include <array>
#include <optional>

#include "server/geometry/query/index.h"

namespace batten::query {

// The distances from the points of one figure to another, in the first figure's units.
struct OneWay {
  double max = 0;
  // Where that is, and the nearest point of the other figure; each in its own figure's coordinates.
  Vec3 at = Vec3::Zero();
  Vec3 nearest = Vec3::Zero();
  // By area, or for curves alone by length.
  double mean = 0;
  double rms = 0;
  // Estimates. The true largest distance is at most `max_error` more, and the mean's is three
  // standard errors.
  double max_error = 0;
  double mean_error = 0;
};

struct Distances {
  // From the first to the second, and back.
  std::array<OneWay, 2> ways;
  double tolerance = 0;
};

// `scale` takes the second's coordinates to the first's. The default tolerance is a thousandth of
// the largest distance, or `least` if that is more.
absl::StatusOr<Distances> MeasureDistances(const Index& first, const Index& second,
                                           const Vec3& scale, std::optional<double> tolerance,
                                           double least, Job& job);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_COMPARE_DISTANCES_H_
