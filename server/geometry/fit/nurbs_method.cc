#include "server/geometry/fit/nurbs_method.h"

#include <Eigen/QR>
#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/fit/compaction.h"
#include "server/geometry/fit/least_squares.h"
#include "server/geometry/fit/refinement.h"
#include "server/geometry/fit/shapes/sheet.h"
#include "server/geometry/fit/smoothing/penalised.h"

namespace batten::fit {
namespace {

// The weight of bending against the errors: for a curve with rules, just enough to settle what no
// sample does. Sheets and fields have no guides, and must be kept fair by it.
constexpr double kLightBending = 1e-9;
constexpr double kFirmBending = 1e-4;
// A surface's banded solve takes about a second at this size.
constexpr int64_t kMostBandedControlPoints = 20'000;
// A grid's solves take one axis at a time, so it may be far larger than other volumes.
constexpr int64_t kMostGridControlPoints = 1 << 21;

NurbsAxis Periodic(NurbsAxis axis) {
  std::vector<double>& knots = axis.knots;
  knots.erase(std::ranges::unique(knots).begin(), knots.end());
  while (std::ssize(knots) <= std::max(axis.degree + 1, 3)) {
    size_t longest = 1;
    for (size_t i = 2; i < knots.size(); ++i) {
      if (knots[i] - knots[i - 1] > knots[longest] - knots[longest - 1]) longest = i;
    }
    knots.insert(knots.begin() + static_cast<ptrdiff_t>(longest),
                 (knots[longest - 1] + knots[longest]) / 2);
  }
  axis.periodic = true;
  return axis;
}

// Least squares on a full grid is least squares along each axis in turn.
absl::StatusOr<NurbsDefinition> SolveOnGrid(TensorArray grid,
                                            std::span<const std::vector<double>> values,
                                            const std::vector<NurbsAxis>& axes, Job& job) {
  for (size_t axis = 0; axis < axes.size(); ++axis) {
    RETURN_IF_ERROR(job.Check());
    const kernels::BasisTable basis(axes[axis].degree, axes[axis].knots);
    RowMatrix design = RowMatrix::Zero(std::ssize(values[axis]), basis.function_count());
    std::array<double, kernels::kMaxDegree + 1> row{};
    for (Eigen::Index i = 0; i < design.rows(); ++i) {
      const int span = basis.FindSpan(values[axis][i]);
      basis.Evaluate(span, values[axis][i], 0, row.data());
      std::copy_n(row.begin(), basis.order(), &design(i, span - basis.degree));
    }
    grid.Multiply(axis, design.completeOrthogonalDecomposition().pseudoInverse());
  }
  return NurbsDefinition{axes, static_cast<int>(grid.width), std::move(grid.values)};
}

absl::StatusOr<Attempt> AttemptVolume(Compute& compute, const Problem& problem, int degree,
                                      int64_t limit, Job& job) {
  const Samples& samples = problem.samples;
  const std::array values = {DistinctValues(samples, 0), DistinctValues(samples, 1),
                             DistinctValues(samples, 2)};
  const absl::StatusOr<TensorArray> grid = ArrangeOnGrid(samples, values);
  const bool by_axes = grid.ok() && samples.weights.empty() && !problem.bounds &&
                       std::ranges::max(grid->counts) <= kSmallFit;
  return FitToTolerance(
      compute, problem, degree,
      std::min(limit, by_axes ? kMostGridControlPoints : kMaxFitVolumeControlPoints),
      [&](const std::vector<NurbsAxis>& axes) {
        return by_axes ? SolveOnGrid(*grid, values, axes, job) : SolveWithRules(problem, axes, job);
      },
      job);
}

}  // namespace

absl::StatusOr<NurbsDefinition> SolveWithRules(const Problem& problem, std::vector<NurbsAxis> axes,
                                               Job& job) {
  if (problem.periodic) axes[0] = Periodic(std::move(axes[0]));
  const bool has_guides = axes.size() < 3 && !problem.parameters_guessed;
  ASSIGN_OR_RETURN(
      const PenalisedSystem system,
      PenalisedSystem::Create(problem.samples, std::move(axes), {.by_span = true}, job));
  return system.Fit((has_guides ? kLightBending : kFirmBending) * system.balance(), problem.bounds,
                    problem.direction, job);
}

absl::StatusOr<Attempt> AttemptNurbs(Compute& compute, Problem& problem, const FitOptions& options,
                                     Job& job) {
  const Samples& samples = problem.samples;
  const int degree = options.degree.value_or(3);
  int64_t limit = problem.most_control_points;
  if (options.max_control_points > 0) limit = std::min(limit, options.max_control_points);
  if (samples.parameter_count == 3) return AttemptVolume(compute, problem, degree, limit, job);
  // A tensor grid needs more control points than scattered data has points, but not without end.
  const auto count = static_cast<int64_t>(samples.count());
  limit = std::min(limit, samples.parameter_count == 1
                              ? kMaxFitCurveControlPoints
                              : std::min(kMaxFitSurfaceControlPoints, 64 * count + 256));
  const bool is_bound = problem.bounds || problem.direction != 0;
  if (samples.parameter_count == 2 && (is_bound || problem.parameters_guessed))
    limit = std::min(limit, kMostBandedControlPoints);
  int damping = 0;
  const auto solve = [&](const std::vector<NurbsAxis>& axes) -> absl::StatusOr<NurbsDefinition> {
    if (problem.parameters_guessed) {
      ASSIGN_OR_RETURN(NurbsDefinition rough, SolveWithRules(problem, axes, job));
      RETURN_IF_ERROR(MoveToFeet(compute, std::move(rough), problem.samples));
    }
    if (is_bound || problem.periodic || problem.parameters_guessed)
      return SolveWithRules(problem, axes, job);
    const size_t size =
        axes.front().control_count() * (axes.size() > 1 ? axes.back().control_count() : 1);
    ASSIGN_OR_RETURN(Solution solution,
                     SolveLeastSquares(samples, axes, size < kSmallFit ? 0 : damping, job));
    damping = solution.damping;
    return NurbsDefinition{axes, samples.dimension, std::move(solution.control_points)};
  };
  ASSIGN_OR_RETURN(Attempt attempt, FitToTolerance(compute, problem, degree, limit, solve, job));
  if (samples.parameter_count > 1 || is_bound || options.nurbs.keep_parameters ||
      problem.CountOutside(attempt.residuals) > 0)
    return attempt;
  NurbsDefinition curve = static_cast<const Nurbs&>(*attempt.spline).definition();
  const size_t before = curve.control_points.size();
  RETURN_IF_ERROR(Compact(problem, curve, job));
  if (curve.control_points.size() == before) return attempt;
  ASSIGN_OR_RETURN(attempt.spline, Nurbs::Create(std::move(curve)));
  ASSIGN_OR_RETURN(attempt.residuals, problem.Residuals(compute, *attempt.spline));
  return attempt;
}

}  // namespace batten::fit
