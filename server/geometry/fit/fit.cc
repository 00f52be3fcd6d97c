#include "server/geometry/fit/fit.h"

#include <numeric>
#include <utility>

#include "server/geometry/fit/approximation.h"
#include "server/geometry/fit/compaction.h"
#include "server/geometry/fit/least_squares.h"
#include "server/geometry/fit/refinement.h"

namespace batten {
namespace {

using fit::Problem;
using fit::Samples;

// Knots that give each span about as many samples, which keeps the system regular.
std::vector<double> InnerKnots(const std::vector<double>& values, int spans, int degree) {
  std::vector<double> sites(spans + degree);
  for (size_t i = 0; i < sites.size(); ++i) {
    const double place =
        static_cast<double>(i * (values.size() - 1)) / static_cast<double>(sites.size() - 1);
    const size_t below = std::min(static_cast<size_t>(place), values.size() - 2);
    sites[i] = Interval{values[below], values[below + 1]}.At(place - static_cast<double>(below));
  }
  std::vector<double> knots(spans - 1);
  for (size_t i = 0; i < knots.size(); ++i)
    knots[i] = std::reduce(&sites[i + 1], &sites[i + 1] + degree) / degree;
  return knots;
}

absl::StatusOr<std::vector<NurbsAxis>> GivenAxes(const Samples& samples, const FitOptions& options,
                                                 int degree) {
  const NurbsFitOptions& given = options.nurbs;
  const size_t parameters = samples.parameter_count;
  if (given.knots.empty() ? given.spans.size() > parameters
                          : given.knots.size() != parameters || !given.spans.empty())
    return InvalidArgument("give either spans or knots, for the fit's %d axes", parameters);
  std::vector<NurbsAxis> axes;
  size_t count = 1;
  for (size_t i = 0; i < parameters; ++i) {
    NurbsAxis axis{degree};
    Interval range;
    for (size_t k = i; k < samples.parameters.size(); k += parameters)
      range.Extend(samples.parameters[k]);
    if (given.knots.empty()) {
      const std::vector<double> values = DistinctValues(samples, static_cast<int>(i));
      const int spans = given.spans[std::min(i, given.spans.size() - 1)];
      if (spans < 1 || static_cast<size_t>(spans) + degree > values.size()) {
        return InvalidArgument(
            "spans is %d; at degree %d the points' %d values along axis %d allow from 1 to %d",
            spans, degree, values.size(), i, std::ssize(values) - degree);
      }
      axis.knots = InnerKnots(values, spans, degree);
    } else {
      axis.knots = given.knots[i];
    }
    axis.knots.insert(axis.knots.begin(), degree + 1, range.min);
    axis.knots.insert(axis.knots.end(), degree + 1, range.max);
    RETURN_IF_ERROR(Within(absl::StrFormat("with its ends, axis %d's ", i), Validate(axis)));
    count *= axes.emplace_back(std::move(axis)).control_count();
  }
  const int64_t limit = parameters == 1 ? kMaxFitCurveControlPoints : kMaxFitSurfaceControlPoints;
  if (std::cmp_greater(count, limit))
    return TooLarge("the knots call for %d control points; the limit is %d", count, limit);
  return axes;
}

// The weighted sum of squared distances at the samples' own parameters.
absl::StatusOr<double> SquaredError(Compute& compute, const Samples& samples,
                                    const NurbsDefinition& definition) {
  ASSIGN_OR_RETURN(const auto spline, Nurbs::Create(definition));
  ASSIGN_OR_RETURN(const Buffer points, spline->EvaluatePoints(compute, samples.parameters, 0));
  double sum = 0;
  for (size_t i = 0; i < samples.values.size(); ++i) {
    sum += std::pow(points.as<double>()[i] - samples.values[i], 2) *
           (samples.weights.empty() ? 1 : samples.weights[i / samples.dimension]);
  }
  return sum;
}

absl::StatusOr<NurbsDefinition> Approximate(Compute& compute, const Samples& samples,
                                            const FitOptions& options, int degree, Job& job) {
  NurbsDefinition best{.dimension = samples.dimension};
  ASSIGN_OR_RETURN(best.axes, GivenAxes(samples, options, degree));
  const Norm norm = options.nurbs.norm;
  ASSIGN_OR_RETURN(best.control_points, norm == Norm::kSquares
                                            ? SolveExactly(samples, best.axes, job)
                                            : SolveInNorm(samples, best.axes, norm, job));
  if (!options.nurbs.rational) return best;
  // Weights come from a stand-in for the true error, so they may do worse than none.
  ASSIGN_OR_RETURN(double least, SquaredError(compute, samples, best));
  ASSIGN_OR_RETURN(const Eigen::MatrixXd misfit, WeightMisfit(samples, best.axes));
  for (const std::vector<double>& weights :
       {fit::PositiveWeights(misfit), fit::FreeWeights(misfit)}) {
    if (!CheckWeights("weights", weights, weights.size()).ok()) continue;
    absl::StatusOr<NurbsDefinition> trial = SolveWithWeights(samples, best.axes, weights, job);
    const double error =
        trial.ok() ? SquaredError(compute, samples, *trial).value_or(INFINITY) : INFINITY;
    if (!(error < least)) continue;
    least = error;
    best = *std::move(trial);
  }
  return best;
}

absl::StatusOr<NurbsDefinition> PassThrough(const Samples& samples, const FitOptions& options,
                                            int degree) {
  std::vector<std::vector<double>> values(samples.parameter_count);
  for (int axis = 0; axis < samples.parameter_count; ++axis)
    values[axis] = DistinctValues(samples, axis);
  ASSIGN_OR_RETURN(TensorArray grid, ArrangeOnGrid(samples, values));
  return Interpolate(
      std::move(grid), values,
      {degree, options.nurbs.ends, options.nurbs.start_derivatives, options.nurbs.end_derivatives});
}

absl::Status CheckChoices(const NurbsFitOptions& options, bool has_knots) {
  const bool has_ends = options.ends != EndCondition::kAutomatic ||
                        !options.start_derivatives.empty() || !options.end_derivatives.empty();
  const bool is_special =
      options.norm != Norm::kSquares || options.rational || !options.weights.empty();
  if (options.interpolate ? has_knots || is_special : has_ends)
    return InvalidArgument(
        "ends and derivatives are for interpolation, which takes no spans, knots, norm, weights "
        "or rational");
  if (is_special && !has_knots)
    return InvalidArgument("norm, weights and rational need spans or knots");
  if (options.norm != Norm::kSquares && (options.rational || !options.weights.empty()))
    return InvalidArgument("weights and rational are for the L2 norm");
  return absl::OkStatus();
}

// For a curve whose parameter is x: takes that coordinate out of the samples, and puts it back.
void DropX(Samples& samples) {
  size_t kept = 0;
  for (size_t i = 0; i < samples.values.size(); ++i) {
    if (i % samples.dimension != 0) samples.values[kept++] = samples.values[i];
  }
  samples.values.resize(kept);
  --samples.dimension;
}

void RestoreX(NurbsDefinition& curve) {
  const NurbsAxis& axis = curve.axes[0];
  const std::vector<double> others = std::exchange(curve.control_points, {});
  for (size_t i = 0; i < axis.control_count(); ++i) {
    double x = axis.knots[i + 1];
    for (int k = 2; k <= axis.degree; ++k)
      x += (axis.knots[i + k] - axis.knots[i + 1]) / axis.degree;
    curve.control_points.push_back(x);
    std::copy_n(&others[i * curve.dimension], curve.dimension,
                std::back_inserter(curve.control_points));
  }
  ++curve.dimension;
}

absl::StatusOr<Fit> Solve(Compute& compute, Problem problem, const FitOptions& options, Job& job) {
  const NurbsFitOptions& choices = options.nurbs;
  const bool has_knots = !choices.spans.empty() || !choices.knots.empty();
  RETURN_IF_ERROR(CheckChoices(choices, has_knots));
  const int degree = options.degree.value_or(3);
  if (degree < 1 || degree > kMaxFitDegree)
    return InvalidArgument("degree is %d; it must be from 1 to %d", degree, kMaxFitDegree);
  Samples& samples = problem.samples;
  RETURN_IF_ERROR(CheckWeights("weights", choices.weights, samples.count()));
  samples.weights = choices.weights;
  const bool over_x = samples.parameter_count == 1 && !problem.by_distance;
  if (over_x && choices.rational)
    return InvalidArgument("a rational curve cannot have x as its parameter");
  if (over_x) DropX(samples);

  Fit fit;
  fit.tolerance = problem.tolerance;
  NurbsDefinition definition;
  if (has_knots || choices.interpolate) {
    ASSIGN_OR_RETURN(definition, has_knots ? Approximate(compute, samples, options, degree, job)
                                           : PassThrough(samples, options, degree));
  } else {
    ASSIGN_OR_RETURN(fit,
                     FitToTolerance(compute, problem, degree, options.max_control_points, job));
    definition = fit.spline->definition();
    if (samples.parameter_count == 1 && fit.points_outside == 0 && !choices.keep_parameters)
      RETURN_IF_ERROR(Compact(problem, definition, job));
  }
  if (!fit.spline || definition.control_points != fit.spline->definition().control_points) {
    ASSIGN_OR_RETURN(fit.spline, Nurbs::Create(definition));
    ASSIGN_OR_RETURN(fit.residuals, problem.Residuals(compute, *fit.spline));
    fit::Summarize(fit);
  }
  if (over_x) {
    RestoreX(definition);
    ASSIGN_OR_RETURN(fit.spline, Nurbs::Create(std::move(definition)));
  }
  fit.parameters = std::move(samples.parameters);
  return fit;
}

}  // namespace

absl::StatusOr<Fit> FitCurve(Compute& compute, std::span<const double> points, int dimension,
                             FitOptions options, Job& job) {
  const bool is_x = options.parameterization == Parameterization::kX;
  std::vector<double> closed;
  if (options.nurbs.ends == EndCondition::kClosed && !is_x && !points.empty() &&
      !std::ranges::equal(points.first(dimension), points.last(dimension))) {
    closed.assign(points.begin(), points.end());
    closed.insert(closed.end(), points.begin(), points.begin() + dimension);
  }
  if (options.nurbs.rational && options.parameterization == Parameterization::kAutomatic)
    options.parameterization = Parameterization::kChordLength;
  ASSIGN_OR_RETURN(Problem problem,
                   Problem::ForCurve(closed.empty() ? points : closed, dimension, options));
  ASSIGN_OR_RETURN(Fit fit, Solve(compute, std::move(problem), options, job));
  fit.parameters.resize(points.size() / dimension);
  fit.residuals.resize(points.size() / dimension);
  return fit;
}

absl::StatusOr<Fit> FitHeights(Compute& compute, std::span<const double> points,
                               const FitOptions& options, Job& job) {
  ASSIGN_OR_RETURN(Problem problem, Problem::ForHeights(points, options));
  return Solve(compute, std::move(problem), options, job);
}

absl::StatusOr<Fit> FitGrid(Compute& compute, std::span<const double> points, int64_t row_length,
                            const FitOptions& options, Job& job) {
  ASSIGN_OR_RETURN(Problem problem, Problem::ForGrid(points, row_length, options));
  return Solve(compute, std::move(problem), options, job);
}

}  // namespace batten
