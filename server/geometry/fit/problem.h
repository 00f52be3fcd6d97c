// What all fits to points share, whatever the spline.

#ifndef SERVER_GEOMETRY_FIT_PROBLEM_H_
#define SERVER_GEOMETRY_FIT_PROBLEM_H_

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/geometry/core/space_view.h"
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
  // Both are padded with zeros.
  Vec3 place(size_t i) const { return Padded(&parameters[i * parameter_count], parameter_count); }
  Vec3 value(size_t i) const { return Padded(&values[i * dimension], dimension); }
  double weight(size_t i) const { return weights.empty() ? 1 : weights[i]; }

  // Leaves the weights alone.
  void Add(const Vec3& place, const Vec3& value) {
    parameters.insert(parameters.end(), place.data(), place.data() + parameter_count);
    values.insert(values.end(), value.data(), value.data() + dimension);
  }
  Samples Subset(std::span<const int> indices) const;
  // Of the parameters, and of the values.
  Box Domain() const;
  Box Ranges() const;

  static Vec3 Padded(const double* numbers, int count) {
    return {numbers[0], count > 1 ? numbers[1] : 0, count > 2 ? numbers[2] : 0};
  }
};

// A user's points, checked and given parameters. FitCurve and FitHeights define the residuals.
struct Problem {
  static absl::StatusOr<Problem> ForCurve(std::span<const double> points, int dimension,
                                          const FitOptions& options);
  static absl::StatusOr<Problem> ForHeights(std::span<const double> points,
                                            const FitOptions& options);

  static absl::StatusOr<Problem> ForGrid(std::span<const double> points, int64_t row_length,
                                         const FitOptions& options);

  // The samples are left without parameters.
  static absl::StatusOr<Problem> ForSheet(std::span<const double> points,
                                          const FitOptions& options);
  static absl::StatusOr<Problem> ForFunction(std::span<const double> rows, int parameters,
                                             int dimension, const FitOptions& options);

  absl::StatusOr<std::vector<double>> Residuals(Compute& compute, const Patch& spline) const;
  double Allowance(size_t i) const { return allowances.empty() ? tolerance : allowances[i]; }
  int64_t CountOutside(std::span<const double> residuals) const;

  Samples samples;
  double tolerance = 0;
  // Whether a residual is the distance to the spline, rather than to its point at the same
  // parameter.
  bool by_distance = false;
  // The residual that each sample may have, where these differ from the tolerance.
  std::vector<double> allowances;
  // For a curve whose last sample repeats its first: whether it joins smoothly there.
  bool periodic = false;
  // For one value: the range that it keeps to, and for a graph 1 if it may only rise or -1 if it
  // may only fall.
  std::optional<Interval> bounds;
  int direction = 0;
  // Whether the parameters are a guess, which a fit should improve.
  bool parameters_guessed = false;
  // For heights, if known: how many times as long as y the range of x is, by how much they vary.
  std::optional<double> aspect;
  // Whether the samples are smooth, and so dense wherever there is data that nothing else need hold
  // a fit.
  bool dense = false;
  // A limit on the control points, besides the options' own.
  int64_t most_control_points = INT64_MAX;
};

// What one try at a problem reached.
struct Attempt {
  std::shared_ptr<const Patch> spline;
  std::vector<double> residuals;
  // See ExplainMiss.
  int64_t conflicts = 0;
  std::optional<size_t> stopped_at;
  size_t control_points = 0;
};

// The length of a box's diagonal, over the ranges that it has.
double Diagonal(const Box& box);

// Data that a spline fits exactly still leaves rounding errors of this size.
double RoundingNoise(std::span<const double> values);

// Calls visit(indices) for each set of samples with the same parameters, by rising parameters.
void ForEachPosition(const Samples& samples, absl::FunctionRef<void(std::span<const int>)> visit);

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
