#include "server/geometry/fit/problem.h"

#include <Eigen/LU>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/core/nearest_point.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/core/space_view.h"

namespace batten::fit {
namespace {

constexpr size_t kResidualBatch = 1 << 15;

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

Vec3 PointAt(std::span<const double> points, int dimension, size_t index) {
  const double* point = &points[index * dimension];
  return {point[0], point[1], dimension == 3 ? point[2] : 0};
}

RowMatrix Measured(std::span<const double> points, int dimension, const FitOptions& options) {
  const Eigen::Map<const RowMatrix> rows(points.data(), std::ssize(points) / dimension, dimension);
  return options.affine_invariant ? InAffineMetric(rows) : RowMatrix(rows);
}

// From the coordinates after the first `skipped`.
double DefaultTolerance(std::span<const double> points, int dimension, int skipped = 0) {
  const auto rows =
      Eigen::Map<const RowMatrix>(points.data(), std::ssize(points) / dimension, dimension)
          .rightCols(dimension - skipped);
  return std::max(1e-3 * (rows.colwise().maxCoeff() - rows.colwise().minCoeff()).norm(),
                  RoundingNoise(std::array{rows.minCoeff(), rows.maxCoeff()}));
}

Box RangesOf(std::span<const double> rows, int columns) {
  Box box;
  for (size_t i = 0; i < rows.size(); i += columns) {
    for (int k = 0; k < columns; ++k) box[k].Extend(rows[i + k]);
  }
  return box;
}

bool IsFunctionOfX(std::span<const double> points, int dimension) {
  for (size_t i = dimension; i < points.size(); i += dimension) {
    if (points[i] <= points[i - dimension]) return false;
  }
  return dimension == 2;
}

// Each point's distance to a curve or surface, near its own parameters.
absl::StatusOr<std::vector<double>> Distances(const SpaceView& view, const Samples& samples) {
  const Box domain = view.patch().domain();
  // Residuals are reported, so they are found to about twelve digits.
  const FootRules rules{.range = {domain[0], domain[1]},
                        .reach = {domain[0].length(), view.is_curve() ? 1 : domain[1].length()},
                        .settle = 1e-6,
                        .most_evaluations = 8};
  std::vector<double> residuals;
  residuals.reserve(samples.count());
  std::vector<FootSearch> searches;
  for (size_t first = 0; first < samples.count(); first += kResidualBatch) {
    searches.clear();
    for (size_t i = first; i < std::min(first + kResidualBatch, samples.count()); ++i) {
      Vec2 start = Vec2::Zero();
      std::copy_n(&samples.parameters[i * samples.parameter_count], samples.parameter_count,
                  start.data());
      searches.emplace_back(PointAt(samples.values, samples.dimension, i), start, rules);
    }
    RETURN_IF_ERROR(FindFeet(view, searches));
    for (const FootSearch& search : searches) residuals.push_back(search.foot().distance);
  }
  return residuals;
}

bool AreCollinear(std::span<const double> xy) {
  const Eigen::Map<const Eigen::Matrix2Xd> points(xy.data(), 2, std::ssize(xy) / 2);
  // Each axis is scaled to its own range, since x and y may be in unrelated units.
  const Eigen::Array2d size = points.rowwise().maxCoeff() - points.rowwise().minCoeff();
  if (size.minCoeff() == 0) return true;
  const Eigen::Array2d mean = points.rowwise().mean();
  Eigen::Matrix2d spread = Eigen::Matrix2d::Zero();
  for (const auto& point : points.colwise()) {
    const Eigen::Vector2d centred = (point.array() - mean) / size;
    spread += centred * centred.transpose();
  }
  return spread.determinant() <= 1e-12 * spread(0, 0) * spread(1, 1);
}

}  // namespace

Samples Samples::Subset(std::span<const int> indices) const {
  Samples some{parameter_count, dimension};
  for (const int i : indices) {
    some.Add(place(i), value(i));
    if (!weights.empty()) some.weights.push_back(weights[i]);
  }
  return some;
}

Box Samples::Domain() const { return RangesOf(parameters, parameter_count); }

Box Samples::Ranges() const { return RangesOf(values, dimension); }

double Diagonal(const Box& box) {
  double length = 0;
  for (const Interval& range : box) length = std::hypot(length, range.empty() ? 0 : range.length());
  return length;
}

double RoundingNoise(std::span<const double> values) {
  const Interval range = RangeOf(values);
  return std::max(1e-12 * std::max(-range.min, range.max), 1e-100);
}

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
    // Between few points, centripetal steps overshoot least.
    const Parameterization by_distance =
        options.nurbs.interpolate ? Parameterization::kCentripetal : Parameterization::kChordLength;
    method = IsFunctionOfX(points, dimension) && !options.affine_invariant ? Parameterization::kX
                                                                           : by_distance;
  }
  if (box.sizes().maxCoeff() == 0) return InvalidArgument("points: all are the same point");
  if (method == Parameterization::kX && box.sizes().x() == 0) {
    return InvalidArgument("points: all have the same x, so x cannot be the parameter");
  }
  if (method == Parameterization::kX && options.affine_invariant)
    return InvalidArgument("affine_invariant does not apply where x is the parameter");
  return Problem{{1,
                  dimension,
                  Parameterize(Measured(points, dimension, options), method),
                  {points.begin(), points.end()}},
                 options.tolerance.value_or(
                     DefaultTolerance(points, dimension, method == Parameterization::kX ? 1 : 0)),
                 method != Parameterization::kX};
}

absl::StatusOr<Problem> Problem::ForHeights(std::span<const double> points,
                                            const FitOptions& options) {
  RETURN_IF_ERROR(CheckInput(points, 3, 3, options));
  Samples samples{2, 1};
  samples.parameters.reserve(points.size() / 3 * 2);
  samples.values.reserve(points.size() / 3);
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

absl::StatusOr<Problem> Problem::ForGrid(std::span<const double> points, int64_t row_length,
                                         const FitOptions& options) {
  RETURN_IF_ERROR(CheckInput(points, 3, 4, options));
  const int64_t count = std::ssize(points) / 3;
  if (row_length < 2 || row_length > count / 2 || count % row_length != 0)
    return InvalidArgument(
        "row_length is %d; it must cut the %d points into two or more equal rows", row_length,
        count);
  if (options.parameterization == Parameterization::kX)
    return InvalidArgument("a grid cannot have x as its parameter");
  const RowMatrix measured = Measured(points, 3, options);
  const TensorArray grid{{static_cast<size_t>(count / row_length), static_cast<size_t>(row_length)},
                         static_cast<size_t>(measured.cols()),
                         {measured.data(), measured.data() + measured.size()}};
  const std::vector<double> along_u = ParameterizeGrid(grid, 0, options.parameterization);
  const std::vector<double> along_v = ParameterizeGrid(grid, 1, options.parameterization);
  return Problem{{2,
                  3,
                  kernels::GridPoints(std::array<std::span<const double>, 2>{along_u, along_v}),
                  {points.begin(), points.end()}},
                 options.tolerance.value_or(DefaultTolerance(points, 3)),
                 true};
}

absl::StatusOr<Problem> Problem::ForSheet(std::span<const double> points,
                                          const FitOptions& options) {
  RETURN_IF_ERROR(CheckInput(points, 3, 16, options));
  return Problem{.samples = {2, 3, {}, {points.begin(), points.end()}},
                 .tolerance = options.tolerance.value_or(DefaultTolerance(points, 3)),
                 .by_distance = true,
                 .parameters_guessed = true};
}

absl::StatusOr<Problem> Problem::ForFunction(std::span<const double> rows, int parameters,
                                             int dimension, const FitOptions& options) {
  const int columns = parameters + dimension;
  RETURN_IF_ERROR(CheckInput(rows, columns, parameters + 1, options));
  Samples samples{parameters, dimension};
  for (size_t i = 0; i < rows.size(); i += columns)
    samples.Add(Samples::Padded(&rows[i], parameters),
                Samples::Padded(&rows[i + parameters], dimension));
  const Box domain = samples.Domain();
  for (int axis = 0; axis < parameters; ++axis) {
    if (domain[axis].length() == 0)
      return InvalidArgument("points: all have the same %s",
                             parameters == 1 ? "time" : std::array{"x", "y", "z"}[axis]);
  }
  // A field is held as closely as heights are.
  const double tolerance = options.tolerance.value_or((parameters == 1 ? 1 : 10) *
                                                      DefaultTolerance(rows, columns, parameters));
  return Problem{std::move(samples), tolerance};
}

absl::StatusOr<std::vector<double>> Problem::Residuals(Compute& compute,
                                                       const Patch& spline) const {
  if (by_distance) return Distances(SpaceView(compute, spline), samples);
  ASSIGN_OR_RETURN(const Buffer reached, spline.EvaluatePoints(compute, samples.parameters, 0));
  std::vector<double> residuals(samples.count());
  if (samples.parameter_count > 1 && samples.dimension == 1) {
    std::ranges::transform(samples.values, reached.as<double>(), residuals.begin(), std::minus());
    return residuals;
  }
  for (size_t i = 0; i < samples.values.size(); ++i)
    residuals[i / samples.dimension] += std::pow(samples.values[i] - reached.as<double>()[i], 2);
  for (double& residual : residuals) residual = std::sqrt(residual);
  return residuals;
}

int64_t Problem::CountOutside(std::span<const double> residuals) const {
  int64_t count = 0;
  for (size_t i = 0; i < residuals.size(); ++i)
    count += std::abs(residuals[i]) > Allowance(i) ? 1 : 0;
  return count;
}

absl::StatusOr<TensorArray> ArrangeOnGrid(const Samples& samples,
                                          std::span<const std::vector<double>> values) {
  TensorArray grid{.width = static_cast<size_t>(samples.dimension)};
  double places = 1;
  for (const std::vector<double>& along : values)
    places *= static_cast<double>(grid.counts.emplace_back(along.size()));
  const auto unfilled = [&] {
    return InvalidArgument(
        "points: they must fill a grid of at least 2 each way, but %d of them span %s values",
        samples.count(), absl::StrJoin(grid.counts, " x "));
  };
  if (places > static_cast<double>(samples.count()) || std::ranges::min(grid.counts) < 2)
    return unfilled();
  grid.values.resize(Product(grid.counts) * grid.width, NAN);
  for (size_t i = 0; i < samples.count(); ++i) {
    GridIndex index{};
    for (size_t axis = 0; axis < values.size(); ++axis) {
      index[axis] =
          std::ranges::lower_bound(values[axis], samples.parameters[i * values.size() + axis]) -
          values[axis].begin();
    }
    const auto own = std::span(samples.values).subspan(i * grid.width, grid.width);
    if (!std::isnan(*grid.at(index)) && !std::equal(own.begin(), own.end(), grid.at(index)))
      return InvalidArgument("points[%d] contradicts an earlier point at the same parameters", i);
    std::ranges::copy(own, grid.at(index));
  }
  if (std::ranges::any_of(grid.values, [](double value) { return std::isnan(value); }))
    return unfilled();
  return grid;
}

std::vector<double> DistinctValues(const Samples& samples, int axis) {
  std::vector<double> values(samples.count());
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = samples.parameters[i * samples.parameter_count + axis];
  }
  std::ranges::sort(values, Paced());
  values.erase(std::ranges::unique(values).begin(), values.end());
  return values;
}

void ForEachPosition(const Samples& samples, absl::FunctionRef<void(std::span<const int>)> visit) {
  const auto parameters = [&](int i) {
    const Vec3 place = samples.place(i);
    return std::tuple(place.x(), place.y(), place.z());
  };
  std::vector<int> order(samples.count());
  std::iota(order.begin(), order.end(), 0);
  if (!std::ranges::is_sorted(order, {}, parameters))
    std::ranges::stable_sort(order, Paced(), parameters);
  for (size_t first = 0, end = 0; first < order.size(); first = end) {
    while (end < order.size() && parameters(order[end]) == parameters(order[first])) ++end;
    visit(std::span(order).subspan(first, end - first));
  }
}

std::vector<bool> FindConflicts(const Samples& samples, double tolerance) {
  std::vector<bool> conflicts(samples.count());
  ForEachPosition(samples, [&](std::span<const int> group) {
    for (int k = 0; k < samples.dimension && group.size() > 1; ++k) {
      Interval range;
      double mean = 0;
      for (const size_t i : group) {
        range.Extend(samples.values[i * samples.dimension + k]);
        mean += samples.values[i * samples.dimension + k] / static_cast<double>(group.size());
      }
      if (std::max(range.max - mean, mean - range.min) <= tolerance) continue;
      for (const int i : group) conflicts[i] = true;
    }
  });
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
    fit.warnings.push_back(
        absl::StrFormat("%d points share a position with others but differ by more than the "
                        "tolerance allows; if that is noise, give --denoise",
                        conflicts));
  }
  if (stopped_at) {
    fit.warnings.push_back(
        absl::StrFormat("refinement stopped at %d control points; the tolerance may be below the "
                        "points' noise, which --denoise removes",
                        *stopped_at));
  } else if (conflicts < fit.points_outside) {
    fit.warnings.emplace_back("no further knot can separate the points that are still outside");
  }
}

}  // namespace batten::fit
