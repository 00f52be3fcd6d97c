#include "server/geometry/dyadic/approximation/projection.h"

#include <Eigen/QR>
#include <map>
#include <mutex>

#include "kernels/base/status.h"
#include "server/geometry/core/piece_bounds.h"
#include "server/geometry/dyadic/layer_sum.h"

namespace batten::dyadic {
namespace {

// Above this the thesis's fit reads dozens of cells, and least squares serves throughout.
constexpr int kMostPieceFitDegree = 3;

// Weights for the degree + 1 Chebyshev nodes of each cell in a run.
struct Functional {
  // Counted from the B-spline's own index.
  int first_cell = 0;
  std::vector<double> weights;
};

// The X with the shortest rows for which X A = I. Requires independent columns.
Eigen::MatrixXd LeftInverse(const Eigen::MatrixXd& matrix) {
  return matrix.householderQr().solve(Eigen::MatrixXd::Identity(matrix.rows(), matrix.rows()));
}

// The thesis's estimate fit, of the Bezier pieces through each cell's nodes.
Functional FromPieceFit(int degree) {
  const int order = degree + 1;
  const auto fit = wavelet::PieceFit::For(Axis{.degree = degree}.filters().fit, degree);
  const std::vector<double> nodes = ChebyshevNodes(order);
  Eigen::MatrixXd bernstein(order, order);
  for (int node = 0; node < order; ++node) {
    double binomial = 1;
    for (int s = 0; s < order; binomial = binomial * (degree - s) / (s + 1), ++s)
      bernstein(node, s) =
          binomial * std::pow(nodes[node], s) * std::pow(1 - nodes[node], degree - s);
  }
  const Eigen::MatrixXd to_bezier = LeftInverse(bernstein);
  Functional functional{.first_cell = fit.first};
  for (size_t cell = 0; cell < fit.weights[0].size(); ++cell) {
    for (int node = 0; node < order; ++node) {
      double& weight = functional.weights.emplace_back();
      for (int s = 0; s < order; ++s) weight += fit.weights[s][cell] * to_bezier(s, node);
    }
  }
  return functional;
}

Functional FromLeastSquares(int degree, int first_cell, int cells) {
  const int order = degree + 1;
  const std::vector<double> nodes = ChebyshevNodes(order);
  Eigen::MatrixXd basis = Eigen::MatrixXd::Zero(cells * order, cells + degree);
  Eigen::RowVectorXd values(order);
  for (int row = 0; row < cells * order; ++row) {
    UnitBasis(degree).Evaluate(degree, nodes[row % order], 0, values.data());
    basis.row(row).segment(row / order, order) = values;
  }
  const Eigen::VectorXd weights = LeftInverse(basis).row(degree / 2 - first_cell);
  return {first_cell, {weights.begin(), weights.end()}};
}

// With 0 cells, the estimate fit.
const Functional& Known(int degree, int first_cell, int cells) {
  static std::mutex mutex;
  static std::map<std::array<int, 3>, Functional> known;
  const std::scoped_lock lock(mutex);
  Functional& functional = known[{degree, first_cell, cells}];
  if (functional.weights.empty())
    functional = cells == 0 ? FromPieceFit(degree) : FromLeastSquares(degree, first_cell, cells);
  return functional;
}

// Beside an open end, where the estimate fit would read past it, least squares over the nearest
// cells.
const Functional& FunctionalOf(const Axis& axis, int64_t cells, int64_t function) {
  if (axis.degree <= kMostPieceFitDegree) {
    const Functional& usual = Known(axis.degree, 0, 0);
    const int64_t first = function + usual.first_cell;
    if (axis.periodic ||
        (first >= 0 && first + std::ssize(usual.weights) / (axis.degree + 1) <= cells))
      return usual;
  }
  const int64_t count = axis.periodic ? axis.degree + 3 : std::min<int64_t>(axis.degree + 3, cells);
  int64_t first = function - axis.lead() - 1;
  if (!axis.periodic) first = std::clamp<int64_t>(first, 0, cells - count);
  return Known(axis.degree, static_cast<int>(first - function), static_cast<int>(count));
}

}  // namespace

absl::StatusOr<Block> Project(const Space& space, const Sampler& function, int layer,
                              const IndexBox& functions) {
  std::vector<Stencils> rows;
  Knots grid(space.parameters());
  IndexBox samples;
  for (int axis = 0; axis < space.parameters(); ++axis) {
    const int order = space.axes[axis].degree + 1;
    const int64_t cells = space.Cells(layer, axis);
    rows.emplace_back(functions[axis].first);
    for (int64_t i = functions[axis].first; i <= functions[axis].last; ++i) {
      const Functional& functional = FunctionalOf(space.axes[axis], cells, i);
      rows[axis].Add((i + functional.first_cell) * order, functional.weights);
    }
    samples[axis] = rows[axis].inputs();
    const std::vector<double> nodes = ChebyshevNodes(order);
    for (int64_t sample = samples[axis].first; sample <= samples[axis].last; sample += order) {
      const int64_t cell = Wrap(sample / order, cells);
      const Interval range{space.Knot(layer, axis, cell), space.Knot(layer, axis, cell + 1)};
      for (const double node : nodes) grid[axis].push_back(range.At(node));
    }
  }
  ASSIGN_OR_RETURN(Block block, function(grid));
  block.box = samples;
  for (int axis = 0; axis < space.parameters(); ++axis) block = rows[axis].Apply(block, axis);
  return block;
}

}  // namespace batten::dyadic
