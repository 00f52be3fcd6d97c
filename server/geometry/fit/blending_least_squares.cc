#include "server/geometry/fit/blending_least_squares.h"

#include <Eigen/SparseCore>
#include <unsupported/Eigen/KroneckerProduct>
#include <utility>

#include "server/geometry/blending/bernstein.h"
#include "server/geometry/fit/sparse_ldlt.h"

namespace batten::fit {
namespace {

using Sparse = Eigen::SparseMatrix<double>;
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

constexpr size_t kDesignRows = 1 << 16;
// What a span's penalty weighs against one sample, if it has enough samples and if it has not.
constexpr double kLightPenalty = 1e-12;
constexpr double kHeavyPenalty = 1e-3;
// Solving again for what is left removes the penalty's bias wherever the data is stronger.
constexpr int kBiasCorrections = 3;

// A quadratic form in an axis's control points. It measures how far the two locals on each span
// differ, and with `stiffness` how much they bend and slope.
Sparse Penalty(const BlendingAxis& axis, int degree, std::span<const double> span_weights,
               double stiffness) {
  const int order = degree + 1;
  std::vector<Eigen::Triplet<double>> entries;
  int rows = 0;
  for (size_t span = 0; span < span_weights.size(); ++span) {
    const double scale = std::sqrt(span_weights[span]);
    for (const int side : {0, 1}) {
      const size_t knot = (span + side) % axis.knot_count();
      const Interval support = axis.Support(knot);
      const double own = -support.min / support.length();
      const Eigen::MatrixXd part = side == 0 ? CurveRestriction(degree, degree, own, 1)
                                             : CurveRestriction(degree, degree, 0, own);
      for (int r = 0; r < order; ++r) {
        for (int c = 0; c < order; ++c) {
          const int column = static_cast<int>(knot) * order + c;
          const int row = rows + 3 * r;
          entries.emplace_back(row, column, (side == 0 ? scale : -scale) * part(r, c));
          if (r < 1) continue;
          const double slope = part(r, c) - part(r - 1, c);
          entries.emplace_back(row + 1, column, 0.1 * stiffness * scale * slope);
          if (r > 1)
            entries.emplace_back(row + 2, column,
                                 stiffness * scale * (slope - part(r - 1, c) + part(r - 2, c)));
        }
      }
    }
    rows += 3 * order;
  }
  Sparse differences(rows, static_cast<Eigen::Index>(axis.knot_count()) * order);
  differences.setFromTriplets(entries.begin(), entries.end());
  return differences.transpose() * differences;
}

Sparse CurvePenalty(const BlendingAxis& axis, int degree, const std::vector<double>& values) {
  std::vector<double> weights(axis.knots.size() - 1);
  for (size_t span = 0; span < weights.size(); ++span) {
    const auto samples = std::ranges::lower_bound(values, axis.knots[span + 1]) -
                         std::ranges::lower_bound(values, axis.knots[span]);
    weights[span] = samples > degree + 1 ? kLightPenalty : kHeavyPenalty;
  }
  return Penalty(axis, degree, weights, 0.03);
}

// Scattered points may leave any part bare, so the penalty is heavy and stiff everywhere.
Sparse SurfacePenalty(std::span<const BlendingAxis> axes, int degree) {
  std::array<Sparse, 2> penalties;
  std::array<Sparse, 2> identities;
  for (int i = 0; i < 2; ++i) {
    penalties[i] =
        Penalty(axes[i], degree, std::vector<double>(axes[i].knots.size() - 1, kHeavyPenalty), 1);
    identities[i].resize(penalties[i].rows(), penalties[i].cols());
    identities[i].setIdentity();
  }
  return Sparse(Eigen::kroneckerProduct(penalties[0], identities[1])) +
         Sparse(Eigen::kroneckerProduct(identities[0], penalties[1]));
}

// The functions' values at samples, a row for each.
absl::StatusOr<SparseRows> Design(std::span<const BlendingAxis> axes, int degree,
                                  std::span<const double> parameters) {
  const int width = 2 * (degree + 1);
  std::vector<kernels::BlendingBasis> bases;
  std::vector<size_t> counts;
  for (const BlendingAxis& axis : axes) {
    ASSIGN_OR_RETURN(kernels::BlendingBasis basis, BezierBasis(axis, degree));
    bases.push_back(std::move(basis));
    counts.push_back(axis.knot_count() * (degree + 1));
  }
  const std::vector<size_t> widths(axes.size(), width);
  const auto samples = static_cast<int>(parameters.size() / axes.size());
  RowMatrix values(axes.size(), width);
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(samples * Product(widths));
  for (int sample = 0; sample < samples; ++sample) {
    GridIndex first{};
    for (size_t axis = 0; axis < axes.size(); ++axis) {
      first[axis] = bases[axis].Evaluate(parameters[sample * axes.size() + axis], 0,
                                         values.data() + axis * width);
    }
    ForEachIndex(widths, [&](GridIndex index) {
      double value = 1;
      for (size_t axis = 0; axis < axes.size(); ++axis) {
        value *= values.data()[axis * width + index[axis]];
        index[axis] = (first[axis] + index[axis]) % counts[axis];
      }
      entries.emplace_back(sample, FlatIndex(counts, index), value);
    });
  }
  SparseRows design(samples, static_cast<Eigen::Index>(Product(counts)));
  design.setFromTriplets(entries.begin(), entries.end());
  return design;
}

// `values` has a row for each sample.
absl::StatusOr<RowMatrix> Solve(std::span<const BlendingAxis> axes, int degree,
                                std::span<const double> parameters, RowMatrix values,
                                const Sparse& penalty, Job& job) {
  // Centred, so that large coordinates cost no digits.
  const Eigen::RowVectorXd centre = values.colwise().mean();
  values.rowwise() -= centre;
  Sparse normal(penalty.rows(), penalty.cols());
  Eigen::MatrixXd right = Eigen::MatrixXd::Zero(penalty.rows(), values.cols());
  for (Eigen::Index first = 0; first < values.rows(); first += kDesignRows) {
    RETURN_IF_ERROR(job.Check());
    const Eigen::Index count = std::min<Eigen::Index>(kDesignRows, values.rows() - first);
    ASSIGN_OR_RETURN(
        const SparseRows design,
        Design(axes, degree, parameters.subspan(first * axes.size(), count * axes.size())));
    normal += Sparse(design.transpose() * design);
    right += design.transpose() * values.middleRows(first, count);
  }
  ASSIGN_OR_RETURN(const SparseLdlt solver,
                   SparseLdlt::Factor(Sparse(normal + penalty).triangularView<Eigen::Lower>()));
  Eigen::MatrixXd solution = Eigen::MatrixXd::Zero(right.rows(), right.cols());
  for (int pass = 0; pass <= kBiasCorrections && solver.regular(); ++pass) {
    solution += solver.Solve(right - normal * solution);
  }
  if (!solver.regular() || !solution.allFinite())
    return InvalidArgument("the points give a singular system; check for repeated points");
  return RowMatrix(solution.rowwise() + centre);
}

}  // namespace

absl::StatusOr<TensorArray> SolveScattered(const Samples& samples,
                                           std::span<const BlendingAxis> axes, int degree,
                                           Job& job) {
  const Sparse penalty = axes.size() == 1
                             ? CurvePenalty(axes[0], degree, DistinctValues(samples, 0))
                             : SurfacePenalty(axes, degree);
  const Eigen::Map<const RowMatrix> values(
      samples.values.data(), static_cast<Eigen::Index>(samples.count()), samples.dimension);
  ASSIGN_OR_RETURN(const RowMatrix points,
                   Solve(axes, degree, samples.parameters, values, penalty, job));
  TensorArray net{
      {}, static_cast<size_t>(samples.dimension), {points.data(), points.data() + points.size()}};
  for (const BlendingAxis& axis : axes) net.counts.push_back(axis.knot_count() * (degree + 1));
  return net;
}

absl::StatusOr<TensorArray> SolveGrid(TensorArray grid, std::span<const std::vector<double>> values,
                                      std::span<const BlendingAxis> axes, int degree, Job& job) {
  for (size_t axis = 0; axis < axes.size(); ++axis) {
    absl::StatusOr<RowMatrix> solved;
    grid.Map(axis, [&](const RowMatrix& lines) {
      solved = Solve(axes.subspan(axis, 1), degree, values[axis], lines,
                     CurvePenalty(axes[axis], degree, values[axis]), job);
      return solved.value_or(lines);
    });
    RETURN_IF_ERROR(solved.status());
  }
  return grid;
}

}  // namespace batten::fit
