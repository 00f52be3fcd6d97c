#include "server/geometry/fit/fit.h"

#include <numeric>
#include <utility>

#include "server/geometry/fit/approximation.h"
#include "server/geometry/fit/between/fair_fit.h"
#include "server/geometry/fit/between/guides.h"
#include "server/geometry/fit/between/targets.h"
#include "server/geometry/fit/least_squares.h"
#include "server/geometry/fit/nurbs_method.h"
#include "server/geometry/fit/scattered/gaps.h"
#include "server/geometry/fit/shapes/corners.h"
#include "server/geometry/fit/shapes/sheet.h"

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
  const int64_t limit = std::array{kMaxFitCurveControlPoints, kMaxFitSurfaceControlPoints,
                                   kMaxFitVolumeControlPoints}[parameters - 1];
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

absl::StatusOr<NurbsDefinition> Approximate(Compute& compute, const Problem& problem,
                                            const FitOptions& options, int degree, Job& job) {
  const Samples& samples = problem.samples;
  NurbsDefinition best{.dimension = samples.dimension};
  ASSIGN_OR_RETURN(best.axes, GivenAxes(samples, options, degree));
  const Norm norm = options.nurbs.norm;
  if (problem.periodic || problem.bounds || problem.direction != 0 ||
      samples.parameter_count == 3 || problem.parameters_guessed) {
    if (norm != Norm::kSquares || options.nurbs.rational)
      return InvalidArgument(
          "norm and rational are not for closed, monotone or bounded fits, scans or volumes");
    return SolveWithRules(problem, std::move(best.axes), job);
  }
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

absl::StatusOr<NurbsDefinition> PassThrough(const Problem& problem, const FitOptions& options,
                                            int degree) {
  const Samples& samples = problem.samples;
  if (samples.parameter_count == 3 || problem.parameters_guessed)
    return InvalidArgument(
        "interpolation is for curves and grids of surfaces; give a small tolerance instead");
  std::vector<std::vector<double>> values(samples.parameter_count);
  for (int axis = 0; axis < samples.parameter_count; ++axis)
    values[axis] = DistinctValues(samples, axis);
  ASSIGN_OR_RETURN(TensorArray grid, ArrangeOnGrid(samples, values));
  if (problem.direction != 0) {
    if (degree != 3 || options.nurbs.ends != EndCondition::kAutomatic)
      return InvalidArgument("monotone interpolation has degree 3, and chooses its own ends");
    const auto turn = std::ranges::adjacent_find(
        grid.values, [&](double a, double b) { return problem.direction * (b - a) < 0; });
    if (turn != grid.values.end())
      return InvalidArgument(
          "points: they turn back at x = %g, so no monotone curve passes through all",
          values[0][turn - grid.values.begin()]);
    return fit::MonotoneInterpolant({1, 1, std::move(values[0]), std::move(grid.values)});
  }
  return Interpolate(
      std::move(grid), values,
      {degree, options.nurbs.ends, options.nurbs.start_derivatives, options.nurbs.end_derivatives});
}

absl::Status CheckChoices(const NurbsFitOptions& options, const FitRules& rules, bool has_knots) {
  if ((rules.denoise || rules.corner_angle) && (has_knots || options.interpolate))
    return InvalidArgument(
        "denoise and corners choose their own knots, and take no spans, knots or interpolation");
  if (rules.bounds && options.interpolate)
    return InvalidArgument("interpolation takes no bounds; give a small tolerance instead");
  const bool has_ends = options.ends != EndCondition::kAutomatic ||
                        !options.start_derivatives.empty() || !options.end_derivatives.empty();
  const bool is_special =
      options.norm != Norm::kSquares || options.rational || !options.weights.empty();
  if (options.interpolate ? has_knots || is_special : has_ends)
    return InvalidArgument(
        "ends and derivatives are for interpolation, which takes no spans, knots, norm, weights "
        "or rational");
  if ((options.norm != Norm::kSquares || options.rational) && !has_knots)
    return InvalidArgument(
        "norm and rational need spans or knots; --robust resists outliers without");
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
  curve = Unwrapped(curve);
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

absl::StatusOr<Fitted<Patch>> SolveToTolerance(Compute& compute, Problem& problem,
                                               const FitOptions& options, Job& job) {
  const fit::Method method = [&](Problem& own) { return AttemptNurbs(compute, own, options, job); };
  if (options.rules.corner_angle)
    return FitWithCorners(compute, problem, *options.rules.corner_angle, options, method, job);
  std::optional<Coverage> coverage;
  if (problem.samples.parameter_count == 2 && problem.samples.dimension == 1)
    coverage = fit::FindCoverage(problem.samples.parameters, std::nullopt);
  return FitFairly(compute, problem, options, coverage ? &*coverage : nullptr, method, job);
}

absl::StatusOr<Fit> Solve(Compute& compute, Problem problem, FitOptions options, Job& job) {
  NurbsFitOptions& choices = options.nurbs;
  const bool has_knots = !choices.spans.empty() || !choices.knots.empty();
  RETURN_IF_ERROR(CheckChoices(choices, options.rules, has_knots));
  const int degree = options.degree.value_or(3);
  if (degree < 1 || degree > kMaxFitDegree)
    return InvalidArgument("degree is %d; it must be from 1 to %d", degree, kMaxFitDegree);
  RETURN_IF_ERROR(SetRules(options, problem));
  if (problem.periodic && choices.interpolate) {
    if (choices.ends != EndCondition::kAutomatic && choices.ends != EndCondition::kClosed)
      return InvalidArgument("ends: a closed curve has none");
    choices.ends = EndCondition::kClosed;
  }

  Fit fit;
  if (has_knots || choices.interpolate) {
    ASSIGN_OR_RETURN(NurbsDefinition definition,
                     has_knots ? Approximate(compute, problem, options, degree, job)
                               : PassThrough(problem, options, degree));
    ASSIGN_OR_RETURN(fit.spline, Nurbs::Create(std::move(definition)));
    ASSIGN_OR_RETURN(fit.residuals, problem.Residuals(compute, *fit.spline));
    fit.tolerance = problem.tolerance;
    fit.parameters = std::move(problem.samples.parameters);
    fit::Summarize(fit);
  } else {
    ASSIGN_OR_RETURN(Fitted<Patch> found, SolveToTolerance(compute, problem, options, job));
    fit.spline = std::static_pointer_cast<const Nurbs>(found.spline);
    static_cast<FitReport&>(fit) = std::move(static_cast<FitReport&>(found));
  }
  if (problem.direction != 0)
    fit.notes.emplace_back(problem.direction > 0 ? "the curve never falls"
                                                 : "the curve never rises");
  return fit;
}

}  // namespace

absl::StatusOr<Fit> FitCurve(Compute& compute, std::span<const double> points, int dimension,
                             FitOptions options, Job& job) {
  const bool is_x = options.parameterization == Parameterization::kX;
  const bool closes = options.nurbs.ends == EndCondition::kClosed || options.rules.closed;
  std::vector<double> closed;
  if (closes && !is_x && !points.empty() &&
      !std::ranges::equal(points.first(dimension), points.last(dimension))) {
    closed.assign(points.begin(), points.end());
    closed.insert(closed.end(), points.begin(), points.begin() + dimension);
    if (!options.nurbs.weights.empty()) options.nurbs.weights.push_back(options.nurbs.weights[0]);
  }
  if (options.nurbs.rational && options.parameterization == Parameterization::kAutomatic)
    options.parameterization = Parameterization::kChordLength;
  ASSIGN_OR_RETURN(Problem problem,
                   Problem::ForCurve(closed.empty() ? points : closed, dimension, options));
  const bool over_x = !problem.by_distance;
  if (over_x && options.nurbs.rational)
    return InvalidArgument("a rational curve cannot have x as its parameter");
  if (over_x) DropX(problem.samples);
  ASSIGN_OR_RETURN(Fit fit, Solve(compute, std::move(problem), std::move(options), job));
  if (over_x) {
    NurbsDefinition definition = fit.spline->definition();
    RestoreX(definition);
    ASSIGN_OR_RETURN(fit.spline, Nurbs::Create(std::move(definition)));
  }
  fit.parameters.resize(points.size() / dimension);
  fit.residuals.resize(points.size() / dimension);
  fit::Summarize(fit);
  return fit;
}

absl::StatusOr<Fit> FitSheet(Compute& compute, std::span<const double> points,
                             const FitOptions& options, Job& job) {
  ASSIGN_OR_RETURN(Problem problem, Problem::ForSheet(points, options));
  RETURN_IF_ERROR(Unroll(problem.samples, job));
  return Solve(compute, std::move(problem), options, job);
}

absl::StatusOr<Fit> FitFunction(Compute& compute, std::span<const double> rows, int parameters,
                                int dimension, const FitOptions& options, Job& job) {
  ASSIGN_OR_RETURN(Problem problem, Problem::ForFunction(rows, parameters, dimension, options));
  return Solve(compute, std::move(problem), options, job);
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
