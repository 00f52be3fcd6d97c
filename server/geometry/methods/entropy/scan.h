// The entropy of points against the radius of their Čech complex.

#ifndef SERVER_GEOMETRY_METHODS_ENTROPY_SCAN_H_
#define SERVER_GEOMETRY_METHODS_ENTROPY_SCAN_H_

#include <map>
#include <optional>
#include <string>

#include "kernels/base/job.h"
#include "server/geometry/methods/entropy/entropy.h"

namespace batten::entropy {

// EntropyRequest and EntropyResult in entropy.proto explain these.
struct ScanOptions {
  std::vector<double> radii;
  std::optional<double> max_radius;
  int max_points = 2000;
  double tolerance = 1e-3;
};

struct Scan {
  // By radius.
  std::map<double, Measure> rows;
  // The entropy of the points alone.
  double plain_entropy = 0;
  // Radii, with the bits that are lost there.
  std::vector<std::pair<double, double>> drops;
  double steepest_radius = 0;
  double suggested_radius = 0;
  size_t points = 0;
  std::vector<std::string> assumptions;
  std::vector<std::string> warnings;
};

// Each point is equally likely, so one that is repeated counts as often.
absl::StatusOr<Scan> ScanRadii(std::vector<Vec3> points, const ScanOptions& options, Job& job);

}  // namespace batten::entropy

#endif  // SERVER_GEOMETRY_METHODS_ENTROPY_SCAN_H_
