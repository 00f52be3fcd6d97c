#include "server/geometry/fit/jet_fit.h"

#include <utility>

#include "server/geometry/blending/hermite.h"
#include "server/geometry/fit/problem.h"

namespace batten {
namespace {

// Relative to the largest number in a row. Tables are often written with six digits or so.
constexpr double kSameShare = 1e-6;

// Drops the last rows along an axis if they repeat the first, and returns whether they did.
bool Close(TensorArray& grid, size_t axis, size_t dimension) {
  bool closed = false;
  grid.Map(axis, [&](const RowMatrix& lines) -> RowMatrix {
    // Positions count from the first, so that a distant model is judged by its size.
    RowMatrix sizes = lines;
    for (size_t i = 0; std::cmp_less(i, sizes.size()); ++i) {
      if (i % grid.width < dimension) sizes.data()[i] -= lines.data()[i % grid.width];
    }
    const double gap = (lines.row(0) - lines.row(lines.rows() - 1)).cwiseAbs().maxCoeff();
    closed = lines.rows() > 2 && gap <= kSameShare * sizes.cwiseAbs().maxCoeff();
    return lines.topRows(lines.rows() - (closed ? 1 : 0));
  });
  return closed;
}

}  // namespace

absl::StatusOr<Fitted<Blending>> FitJets(Compute& compute, std::span<const double> rows,
                                         int columns, int parameters, int order,
                                         const FitOptions& options,
                                         const BlendingFitOptions& blending) {
  const int degree = options.degree.value_or(blending.arcs ? 2 : order);
  if (order < 1 || order > kernels::kMaxDerivative || degree < 0 || degree > order) {
    return InvalidArgument(
        "derivatives is %d and degree %d; they must be up to %d, and degree up to derivatives",
        order, degree, kernels::kMaxDerivative);
  }
  if (blending.arcs && (parameters != 1 || degree != 2))
    return InvalidArgument("arcs are for curves, and of degree 2");
  if (blending.knots != 0 || blending.partition != fit::Partition::kAutomatic || blending.closed) {
    return InvalidArgument(
        "with derivatives every row is a knot, so knots, partition and closed do not apply; repeat "
        "the first row to close an axis");
  }
  const int groups = kernels::DerivativeCount(parameters, order);
  const int dimension = (columns - parameters) / groups;
  if (columns != parameters + dimension * groups || dimension < 1 || dimension > 3) {
    return InvalidArgument(
        "points has %d columns; %d parameters with derivatives to order %d need %d, %d or %d",
        columns, parameters, order, parameters + groups, parameters + 2 * groups,
        parameters + 3 * groups);
  }
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  RETURN_IF_ERROR(fit::CheckCoordinates(rows, columns));
  fit::Samples samples{parameters, dimension * groups};
  if (static_cast<double>(rows.size()) / columns * std::pow(degree + 1, parameters) >
      kMaxControlPoints)
    return TooLarge("points: their locals would have over %d control points", kMaxControlPoints);
  for (size_t i = 0; i < rows.size(); ++i)
    (std::cmp_less(i % columns, parameters) ? samples.parameters : samples.values)
        .push_back(rows[i]);
  std::vector<BlendingAxis> axes(parameters, {.function = blending.function});
  std::vector<std::vector<double>> knots(parameters);
  for (int axis = 0; axis < parameters; ++axis)
    axes[axis].knots = knots[axis] = fit::DistinctValues(samples, axis);
  ASSIGN_OR_RETURN(TensorArray grid, ArrangeOnGrid(samples, knots));
  for (int axis = 0; axis < parameters; ++axis) axes[axis].periodic = Close(grid, axis, dimension);

  ASSIGN_OR_RETURN(BlendingDefinition definition,
                   blending.arcs ? FromArcs(axes[0], dimension, grid.values)
                                 : FromJets(axes, JetsFromRows(grid.counts, dimension, grid.values,
                                                               order, degree)));
  Fitted<Blending> fit;
  ASSIGN_OR_RETURN(fit.spline, Blending::Create(std::move(definition)));
  ASSIGN_OR_RETURN(const Buffer reached,
                   fit.spline->EvaluatePoints(compute, samples.parameters, 0));
  const auto count = static_cast<Eigen::Index>(samples.count());
  const RowMatrix points =
      Eigen::Map<const RowMatrix>(samples.values.data(), count, samples.dimension)
          .leftCols(dimension);
  const Eigen::VectorXd gaps =
      (points - Eigen::Map<const RowMatrix>(reached.as<double>().data(), count, dimension))
          .rowwise()
          .norm();
  fit.residuals.assign(gaps.begin(), gaps.end());
  fit.tolerance = options.tolerance.value_or(
      1e-3 * (points.colwise().maxCoeff() - points.colwise().minCoeff()).norm());
  fit.parameters = std::move(samples.parameters);
  fit::Summarize(fit);
  return fit;
}

}  // namespace batten
