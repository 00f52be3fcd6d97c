// What all fits to points share, whatever the spline.

#ifndef SERVER_GEOMETRY_FIT_PROBLEM_H_
#define SERVER_GEOMETRY_FIT_PROBLEM_H_

#include <optional>
#include <span>
#include <vector>

#include "server/geometry/fit/fit.h"

namespace batten::fit {

// Values to approximate at given parameters.
struct Samples {
  int parameter_count = 0;
  int dimension = 0;
  std::vector<double> parameters;
  std::vector<double> values;
  // What each sample's squared error counts for. Empty if all count alike.
  std::vector<double> weights;

  size_t count() const { return values.size() / dimension; }
};

// A user's points, checked and given parameters. FitCurve and FitHeights define the residuals.
struct Problem {
  static absl::StatusOr<Problem> ForCurve(std::span<const double> points, int dimension,
                                          const FitOptions& options);
  static absl::StatusOr<Problem> ForHeights(std::span<const double> points,
                                            const FitOptions& options);

  static absl::StatusOr<Problem> ForGrid(std::span<const double> points, int64_t row_length,
                                         const FitOptions& options);

  absl::StatusOr<std::vector<double>> Residuals(Compute& compute, const Patch& spline) const;

  Samples samples;
  double tolerance = 0;
  // Whether a residual is the distance to the spline, rather than to its point at the same
  // parameter.
  bool by_distance = false;
};

absl::Status CheckCoordinates(std::span<const double> points, int dimension);

// The values that the samples have along one parameter, each once, rising.
std::vector<double> DistinctValues(const Samples& samples, int axis);

// The samples' values on the grid of their DistinctValues. Returns InvalidArgument unless they fill
// it, and agree wherever they meet.
absl::StatusOr<TensorArray> ArrangeOnGrid(const Samples& samples,
                                          std::span<const std::vector<double>> values);

// Marks the samples that share their parameters with others too far away for one spline to serve.
std::vector<bool> FindConflicts(const Samples& samples, double tolerance);

// Sets the statistics from the residuals and the tolerance.
void Summarize(FitReport& fit);

// Says why points are outside, if any are. `stopped_at` is the number of control points if their
// limit was reached.
void ExplainMiss(int64_t conflicts, std::optional<size_t> stopped_at, FitReport& fit);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_PROBLEM_H_
