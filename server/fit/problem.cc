#include "server/fit/problem.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/status.h"
#include "server/spline/numbers.h"
#include "server/spline/space_view.h"

namespace batten::fit {
namespace {

constexpr size_t kBatchPoints = 1 << 15;
constexpr int kProjectionSteps = 6;

absl::Status CheckInput(std::span<const double> points, int dimension, size_t least,
                        const FitOptions& options) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  if (options.max_control_points < 0) {
    return InvalidArgument("max_control_points is %d; it must not be negative",
                           options.max_control_points);
  }
  const size_t count = points.size() / dimension;
  if (count < least) return InvalidArgument("points: there are %d; the fit needs %d", count, least);
  if (count > kMaxFitPoints) {
    return TooLarge("points: there are %d; the limit is %d", count, kMaxFitPoints);
  }
  return CheckCoordinates(points, dimension);
}

// Data that a spline fits exactly still leaves rounding errors of this size.
double RoundingNoise(std::span<const double> values) {
  const Interval range = RangeOf(values);
  return std::max(1e-12 * std::max(-range.min, range.max), 1e-100);
}

Vec3 PointAt(std::span<const double> points, int dimension, size_t index) {
  const double* point = &points[index * dimension];
  return {point[0], point[1], dimension == 3 ? point[2] : 0};
}

std::vector<double> Parameterize(std::span<const double> points, int dimension,
                                 Parameterization method) {
  std::vector<double> parameters(points.size() / dimension);
  if (method == Parameterization::kX) {
    for (size_t i = 0; i < parameters.size(); ++i) parameters[i] = points[i * dimension];
    return parameters;
  }
  for (size_t i = 1; i < parameters.size(); ++i) {
    double step = (PointAt(points, dimension, i) - PointAt(points, dimension, i - 1)).norm();
    if (method == Parameterization::kCentripetal) step = std::sqrt(step);
    parameters[i] = parameters[i - 1] + (method == Parameterization::kUniform ? 1 : step);
  }
  const double total = parameters.back();
  for (double& parameter : parameters) parameter /= total;
  return parameters;
}

bool IsFunctionOfX(std::span<const double> points, int dimension) {
  for (size_t i = dimension; i < points.size(); i += dimension) {
    if (points[i] <= points[i - dimension]) return false;
  }
  return dimension == 2;
}

// Each point's least distance to the curve over `steps` Gauss-Newton steps from its parameter.
absl::StatusOr<std::vector<double>> CurveResiduals(const SpaceView& curve, const Samples& samples,
                                                   int steps) {
  std::vector<double> residuals(samples.count(), INFINITY);
  const Interval domain = curve.axis(0).domain();
  for (size_t first = 0; first < samples.count(); first += kBatchPoints) {
    std::vector<Vec2> at(std::min(kBatchPoints, samples.count() - first));
    for (size_t i = 0; i < at.size(); ++i) at[i] = {samples.parameters[first + i], 0};
    for (int step = 0; step <= steps; ++step) {
      ASSIGN_OR_RETURN(const std::vector<Jet> jets, curve.Evaluate(at, 1));
      for (size_t i = 0; i < at.size(); ++i) {
        const Vec3 offset = PointAt(samples.values, samples.dimension, first + i) - jets[i].point;
        residuals[first + i] = std::min(residuals[first + i], offset.norm());
        const double move = offset.dot(jets[i].du) / jets[i].du.squaredNorm();
        if (std::isfinite(move)) at[i].x() = domain.Clamp(at[i].x() + move);
      }
    }
  }
  return residuals;
}

bool AreCollinear(std::span<const double> xy) {
  const Eigen::Map<const Eigen::Matrix2Xd> points(xy.data(), 2, std::ssize(xy) / 2);
  // Each axis is scaled to its own range, since x and y may be in unrelated units.
  const Eigen::Array2d size = points.rowwise().maxCoeff() - points.rowwise().minCoeff();
  if (size.minCoeff() == 0) return true;
  const Eigen::Matrix2Xd centred =
      (points.colwise() - points.rowwise().mean()).array().colwise() / size;
  const double xx = centred.row(0).squaredNorm();
  const double yy = centred.row(1).squaredNorm();
  const double xy_product = centred.row(0).dot(centred.row(1));
  return xx * yy - xy_product * xy_product <= 1e-12 * xx * yy;
}

}  // namespace

absl::Status CheckCoordinates(std::span<const double> points, int dimension) {
  for (size_t i = 0; i < points.size(); ++i) {
    if (!(std::abs(points[i]) < 1e40)) {
      return InvalidArgument("points[%d] has the coordinate %g; it must be a finite number",
                             i / dimension, points[i]);
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Problem> Problem::ForCurve(std::span<const double> points, int dimension,
                                          const FitOptions& options) {
  RETURN_IF_ERROR(CheckInput(points, dimension, 2, options));
  Eigen::AlignedBox3d box;
  for (size_t i = 0; i < points.size() / dimension; ++i) box.extend(PointAt(points, dimension, i));
  Parameterization method = options.parameterization;
  if (method == Parameterization::kAutomatic) {
    method =
        IsFunctionOfX(points, dimension) ? Parameterization::kX : Parameterization::kChordLength;
  }
  if (box.sizes().maxCoeff() == 0) return InvalidArgument("points: all are the same point");
  if (method == Parameterization::kX && box.sizes().x() == 0) {
    return InvalidArgument("points: all have the same x, so x cannot be the parameter");
  }
  return Problem{
      {1, dimension, Parameterize(points, dimension, method), {points.begin(), points.end()}},
      options.tolerance.value_or(std::max(1e-3 * box.diagonal().norm(), RoundingNoise(points))),
      method != Parameterization::kX};
}

absl::StatusOr<Problem> Problem::ForHeights(std::span<const double> points,
                                            const FitOptions& options) {
  RETURN_IF_ERROR(CheckInput(points, 3, 3, options));
  Samples samples{2, 1};
  for (size_t i = 0; i < points.size(); ++i) {
    (i % 3 < 2 ? samples.parameters : samples.values).push_back(points[i]);
  }
  if (AreCollinear(samples.parameters)) {
    return InvalidArgument(
        "points: their x and y lie on one line, which determines no surface; fit a curve instead");
  }
  const double tolerance = options.tolerance.value_or(
      std::max(1e-2 * RangeOf(samples.values).length(), RoundingNoise(samples.values)));
  return Problem{std::move(samples), tolerance};
}

absl::StatusOr<std::vector<double>> Problem::Residuals(Compute& compute,
                                                       const Patch& spline) const {
  if (samples.parameter_count == 1)
    return CurveResiduals(SpaceView(compute, spline), samples, by_distance ? kProjectionSteps : 0);
  ASSIGN_OR_RETURN(const Buffer heights, spline.EvaluatePoints(compute, samples.parameters, 0));
  std::vector<double> residuals(samples.count());
  std::ranges::transform(samples.values, heights.as<double>(), residuals.begin(), std::minus());
  return residuals;
}

std::vector<double> DistinctValues(const Samples& samples, int axis) {
  std::vector<double> values(samples.count());
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = samples.parameters[i * samples.parameter_count + axis];
  }
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
  return values;
}

std::vector<bool> FindConflicts(const Samples& samples, double tolerance) {
  const auto parameters = [&](uint32_t i) {
    const double* first = &samples.parameters[size_t{i} * samples.parameter_count];
    return std::pair(first[0], first[samples.parameter_count - 1]);
  };
  std::vector<uint32_t> order(samples.count());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, parameters);
  std::vector<bool> conflicts(samples.count());
  for (size_t first = 0, end = 0; first < order.size(); first = end) {
    while (end < order.size() && parameters(order[end]) == parameters(order[first])) ++end;
    const auto group = std::span(order).subspan(first, end - first);
    for (int k = 0; k < samples.dimension && group.size() > 1; ++k) {
      Interval range;
      double mean = 0;
      for (const size_t i : group) {
        range.Extend(samples.values[i * samples.dimension + k]);
        mean += samples.values[i * samples.dimension + k] / static_cast<double>(group.size());
      }
      if (std::max(range.max - mean, mean - range.min) <= tolerance) continue;
      for (const uint32_t i : group) conflicts[i] = true;
    }
  }
  return conflicts;
}

void Summarize(FitReport& fit) {
  double sum = 0;
  double squares = 0;
  fit.max_residual = 0;
  fit.points_outside = 0;
  for (const double residual : fit.residuals) {
    fit.max_residual = std::max(fit.max_residual, std::abs(residual));
    fit.points_outside += std::abs(residual) > fit.tolerance ? 1 : 0;
    sum += std::abs(residual);
    squares += residual * residual;
  }
  fit.mean_residual = sum / static_cast<double>(fit.residuals.size());
  fit.rms_residual = std::sqrt(squares / static_cast<double>(fit.residuals.size()));
}

void ExplainMiss(int64_t conflicts, std::optional<size_t> stopped_at, FitReport& fit) {
  if (fit.points_outside == 0) return;
  if (conflicts > 0) {
    fit.warnings.push_back(absl::StrFormat(
        "%d points share a position with others but differ by more than the tolerance allows",
        conflicts));
  }
  if (stopped_at) {
    fit.warnings.push_back(absl::StrFormat(
        "refinement stopped at %d control points; the tolerance may be below the points' noise",
        *stopped_at));
  } else if (conflicts < fit.points_outside) {
    fit.warnings.emplace_back("no further knot can separate the points that are still outside");
  }
}

}  // namespace batten::fit
