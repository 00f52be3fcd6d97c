#include "server/geometry/methods/exponential/polish.h"

#include <Eigen/QR>
#include <algorithm>
#include <numbers>
#include <utility>

#include "kernels/base/job.h"

namespace batten::prony {
namespace {

constexpr Eigen::Index kRowsAtOnce = 1024;
// Over the whole grid a term may grow by this many e-foldings.
constexpr double kMostGrowth = 200;

Eigen::Index LinearCount(const Draft& draft) {
  size_t count = 0;
  for (const Draft::Part& part : draft.parts)
    count += part.polynomial.size() * (part.root.paired ? 2 : 1);
  return static_cast<Eigen::Index>(count);
}

// The basis functions at a sample; with `slopes`, the derivatives by the exponents; and the value.
void FillRow(const GridSamples& samples, const Draft& draft, size_t place, bool slopes,
             Eigen::Index linear, Eigen::RowVectorXd& row) {
  const Powers index = samples.IndexOf(place);
  std::array<double, 3> share{};
  for (int axis = 0; axis < samples.variables; ++axis)
    share[axis] = index[axis] / (samples.counts[axis] - 1.0);
  Eigen::Index basis = 0;
  Eigen::Index slope = linear;
  for (const auto& [root, polynomial, exponent_errors, errors] : draft.parts) {
    const Complex wave =
        std::exp(root.exponents[0] * (1.0 * index[0]) + root.exponents[1] * (1.0 * index[1]) +
                 root.exponents[2] * (1.0 * index[2]));
    Complex sum;
    for (const auto& [powers, coefficient] : polynomial) {
      Complex own = wave;
      for (int axis = 0; axis < 3; ++axis) {
        for (int k = 0; k < powers[axis]; ++k) own *= share[axis];
      }
      row[basis++] = own.real();
      if (root.paired) row[basis++] = -own.imag();
      sum += coefficient * own;
    }
    for (int axis = 0; axis < samples.variables && slopes; ++axis) {
      row[slope++] = index[axis] * sum.real();
      if (root.paired) row[slope++] = -index[axis] * sum.imag();
    }
  }
  row[row.size() - 1] = samples.values[place];
}

// The triangle R of a QR factorisation of those rows, a few at a time.
Eigen::MatrixXd Triangle(const GridSamples& samples, std::span<const size_t> places,
                         const Draft& draft, bool slopes) {
  const Eigen::Index linear = LinearCount(draft);
  const Eigen::Index width = 1 + (slopes ? draft.Unknowns(samples.variables) : linear);
  Eigen::MatrixXd triangle = Eigen::MatrixXd::Zero(width, width);
  Eigen::RowVectorXd row(width);
  for (Eigen::Index first = 0; first < std::ssize(places); first += kRowsAtOnce) {
    Checkpoint();
    const Eigen::Index count = std::min(kRowsAtOnce, std::ssize(places) - first);
    Eigen::MatrixXd stack(width + count, width);
    stack.topRows(width) = triangle;
    for (Eigen::Index i = 0; i < count; ++i) {
      FillRow(samples, draft, places[first + i], slopes, linear, row);
      stack.row(width + i) = row;
    }
    triangle = stack.householderQr().matrixQR().topRows(width).triangularView<Eigen::Upper>();
  }
  return triangle;
}

// The pseudo-inverse, with the columns made alike first. Damping shortens what it gives.
Eigen::MatrixXd InverseOf(const Eigen::MatrixXd& matrix, double damping = 0) {
  if (matrix.size() == 0) return matrix;
  const Eigen::VectorXd scales = matrix.colwise().norm().cwiseMax(1e-150).cwiseInverse();
  Eigen::MatrixXd stack(2 * matrix.rows(), matrix.cols());
  stack << matrix * scales.asDiagonal(),
      damping * Eigen::MatrixXd::Identity(matrix.rows(), matrix.cols());
  return scales.asDiagonal() *
         stack.completeOrthogonalDecomposition().pseudoInverse().leftCols(matrix.rows());
}

void SolveCoefficients(const GridSamples& samples, std::span<const size_t> places, Draft& draft) {
  const Eigen::MatrixXd triangle = Triangle(samples, places, draft, false);
  const Eigen::Index count = triangle.rows() - 1;
  const Eigen::VectorXd solution =
      InverseOf(triangle.topLeftCorner(count, count)) * triangle.col(count).head(count);
  draft.squares = (triangle.leftCols(count) * solution - triangle.col(count)).squaredNorm();
  if (std::isnan(draft.squares)) draft.squares = INFINITY;
  for (Eigen::Index i = 0; Draft::Part& part : draft.parts) {
    for (Monomial& monomial : part.polynomial) {
      monomial.coefficient = {solution[i], part.root.paired ? solution[i + 1] : 0};
      i += part.root.paired ? 2 : 1;
    }
  }
}

// A root that is its own conjugate keeps a frequency of 0, or of half a turn for each step.
Draft Moved(const GridSamples& samples, Draft draft, const Eigen::VectorXd& change) {
  for (Eigen::Index i = 0; Draft::Part& part : draft.parts) {
    for (int axis = 0; axis < samples.variables; ++axis) {
      Complex& exponent = part.root.exponents[axis];
      const double growth = std::clamp(exponent.real() + change[i++], -40.0,
                                       kMostGrowth / samples.variables / samples.counts[axis]);
      const double turn = std::remainder(exponent.imag() + (part.root.paired ? change[i++] : 0),
                                         2 * std::numbers::pi);
      exponent = {growth, part.root.paired ? turn : std::abs(turn) > 1 ? std::numbers::pi : 0};
    }
  }
  return draft;
}

void SetErrors(const GridSamples& samples, const Eigen::MatrixXd& triangle, Draft& draft) {
  const Eigen::Index count = triangle.rows() - 1;
  const Eigen::Index linear = LinearCount(draft);
  // With the exponents held: otherwise the power below a polynomial's highest could always be
  // traded for them.
  const Eigen::VectorXd own = InverseOf(triangle.topLeftCorner(linear, linear)).rowwise().norm();
  const Eigen::VectorXd exponents =
      InverseOf(triangle.block(linear, linear, count - linear, count - linear)).rowwise().norm();
  for (Eigen::Index basis = 0, slope = 0; Draft::Part& part : draft.parts) {
    const Eigen::Index width = part.root.paired ? 2 : 1;
    part.errors.clear();
    for (size_t i = 0; i < part.polynomial.size(); ++i, basis += width)
      part.errors.push_back(own.segment(basis, width).norm());
    for (int axis = 0; axis < samples.variables; ++axis, slope += width)
      part.exponent_errors[axis] = exponents.segment(slope, width).maxCoeff();
  }
}

}  // namespace

int Draft::Unknowns(int variables) const {
  int count = 0;
  for (const Part& part : parts)
    count += (variables + static_cast<int>(part.polynomial.size())) * (part.root.paired ? 2 : 1);
  return count;
}

void Polish(const GridSamples& samples, std::span<const size_t> places, int most_steps,
            Draft& draft) {
  const Eigen::Index linear = LinearCount(draft);
  const Eigen::Index others = draft.Unknowns(samples.variables) - linear;
  draft = Moved(samples, draft, Eigen::VectorXd::Zero(others));
  SolveCoefficients(samples, places, draft);
  for (int step = 0; others > 0; ++step) {
    const Eigen::MatrixXd triangle = Triangle(samples, places, draft, true);
    SetErrors(samples, triangle, draft);
    // The part of the residual that the exponents can take away. Under a hundredth of one sample's
    // share, it is not worth a step.
    const Eigen::VectorXd reach = triangle.col(linear + others).segment(linear, others);
    if (step == most_steps ||
        !(reach.squaredNorm() > 0.01 * draft.squares / static_cast<double>(places.size())))
      return;
    const double before = draft.squares;
    for (const double damping : {0.0, 0.03, 0.3, 3.0}) {
      Draft next =
          Moved(samples, draft,
                InverseOf(triangle.block(linear, linear, others, others), damping) * reach);
      SolveCoefficients(samples, places, next);
      if (!(next.squares < before)) continue;
      draft = std::move(next);
      break;
    }
    if (draft.squares == before) return;
  }
}

}  // namespace batten::prony
