#include "server/geometry/fit/approximation.h"

#include <ClpEventHandler.hpp>
#include <ClpSimplex.hpp>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <Eigen/SparseCore>
#include <span>
#include <utility>

#include "server/geometry/fit/least_squares.h"

namespace batten::fit {
namespace {

// A column for each sample, with the values of the basis functions there.
using DesignMatrix = Eigen::SparseMatrix<double>;
using Vector = Eigen::VectorXd;

// The simplex method takes seconds at these sizes.
constexpr Eigen::Index kMaxProgramSamples = 20'000;
constexpr Eigen::Index kMaxProgramUnknowns = 600;
constexpr int kReweightings = 100;
constexpr size_t kMaxNormSamples = 2'000'000;
// The weights' system is dense.
constexpr Eigen::Index kMaxWeights = 400;
constexpr Eigen::Index kMaxDenseEntries = 10'000'000;

DesignMatrix MakeDesign(const Samples& samples, std::span<const NurbsAxis> axes) {
  std::vector<kernels::BasisTable> bases;
  std::vector<size_t> counts;
  std::vector<size_t> orders;
  for (const NurbsAxis& axis : axes) {
    orders.push_back(bases.emplace_back(axis.degree, axis.knots).order());
    counts.push_back(axis.control_count());
  }
  DesignMatrix design(static_cast<Eigen::Index>(Product(counts)),
                      static_cast<Eigen::Index>(samples.count()));
  std::array<std::array<double, kernels::kMaxDegree + 1>, 2> values{};
  for (Eigen::Index sample = 0; sample < design.cols(); ++sample) {
    Pace();
    GridIndex first{};
    for (size_t axis = 0; axis < axes.size(); ++axis) {
      const double t = samples.parameters[sample * axes.size() + axis];
      const int span = bases[axis].FindSpan(t);
      bases[axis].Evaluate(span, t, 0, values[axis].data());
      first[axis] = span - axes[axis].degree;
    }
    design.startVec(sample);
    ForEachIndex(orders, [&](const GridIndex& i) {
      design.insertBack(
          static_cast<Eigen::Index>(FlatIndex(counts, {first[0] + i[0], first[1] + i[1]})),
          sample) = values[0][i[0]] * (axes.size() > 1 ? values[1][i[1]] : 1);
    });
  }
  design.finalize();
  return design;
}

class StopWithJob final : public ClpEventHandler {
 public:
  int event(Event which) override {
    constexpr int kGoOn = -1;
    return which == endOfIteration && !Job::Current().Check().ok() ? 0 : kGoOn;
  }
  ClpEventHandler* clone() const override { return new StopWithJob(*this); }
};

// The dual program, which has a row for each unknown rather than for each sample. It finds the y
// with design y = 0 and the largest values . y: for L1 each |y| is at most 1, and for L-infinity
// their sum is. The unknowns are its rows' prices.
absl::StatusOr<Vector> SolveProgram(const DesignMatrix& design, const Vector& values, Norm norm) {
  const bool largest = norm == Norm::kLargest;
  const auto unknowns = static_cast<int>(design.rows());
  std::vector<CoinBigIndex> starts = {0};
  std::vector<int> rows;
  std::vector<double> entries;
  std::vector<double> costs;
  for (int sample = 0; sample < design.cols(); ++sample) {
    for (int sign = 1; sign >= (largest ? -1 : 1); sign -= 2) {
      for (DesignMatrix::InnerIterator entry(design, sample); entry; ++entry) {
        rows.push_back(entry.index());
        entries.push_back(sign * entry.value());
      }
      rows.push_back(unknowns);
      entries.push_back(largest ? 1 : 0);
      starts.push_back(static_cast<CoinBigIndex>(rows.size()));
      costs.push_back(-sign * values[sample]);
    }
  }
  const std::vector<double> lower(costs.size(), largest ? 0 : -1);
  const std::vector<double> upper(costs.size(), 1);
  const std::vector<double> row_lower(unknowns + 1);
  std::vector<double> row_upper = row_lower;
  row_upper.back() = 1;
  ClpSimplex program;
  program.setLogLevel(0);
  program.loadProblem(static_cast<int>(costs.size()), unknowns + 1, starts.data(), rows.data(),
                      entries.data(), lower.data(), upper.data(), costs.data(), row_lower.data(),
                      row_upper.data());
  program.scaling(0);
  program.setPrimalTolerance(1e-9);
  program.setDualTolerance(1e-9);
  program.setMaximumWallSeconds(20);
  const StopWithJob stop;
  program.passInEventHandler(&stop);
  if (largest) {
    program.primal();
  } else {
    program.dual();
  }
  if (!program.isProvenOptimal()) return absl::InternalError("the linear program was not solved");
  return Vector(-Eigen::Map<const Vector>(program.dualRowSolution(), unknowns));
}

// Lawson's iteration for L-infinity, and its counterpart for L1. Returns the best that it passes.
absl::StatusOr<Vector> Reweigh(const Samples& all, std::span<const NurbsAxis> axes,
                               const DesignMatrix& design, const Vector& values, Norm norm,
                               Job& job) {
  Samples samples{all.parameter_count,
                  1,
                  all.parameters,
                  {values.begin(), values.end()},
                  std::vector<double>(values.size(), 1)};
  Eigen::Map<Eigen::ArrayXd> weights(samples.weights.data(), values.size());
  Vector best = Vector::Zero(design.rows());
  Vector unknowns = best;
  double least = INFINITY;
  for (int round = 0; round < kReweightings; ++round) {
    const Eigen::ArrayXd sizes = (values - design.transpose() * unknowns).cwiseAbs();
    if (const double size = norm == Norm::kLargest ? sizes.maxCoeff() : sizes.sum(); size < least) {
      least = size;
      best = unknowns;
    }
    if (norm == Norm::kLargest) {
      weights = (weights * sizes / (weights * sizes).maxCoeff()).max(1e-8);
    } else {
      weights = sizes.max(1e-6 * sizes.mean()).inverse();
    }
    const absl::StatusOr<std::vector<double>> solved = SolveExactly(samples, axes, job);
    if (absl::IsInvalidArgument(solved.status())) break;  // The weights have singled out too few.
    RETURN_IF_ERROR(solved.status());
    unknowns = Eigen::Map<const Vector>(solved->data(), design.rows());
  }
  return best;
}

// Reflects the rows of `a` so that it becomes upper triangular, and those of `more` alike. It goes
// by panels of columns, since one call of Eigen's would take seconds.
void Triangularise(Eigen::MatrixXd& a, std::span<Eigen::MatrixXd> more = {}) {
  constexpr Eigen::Index kPanel = 48;
  for (Eigen::Index first = 0; first < std::min(a.cols(), a.rows()); first += kPanel) {
    const Eigen::Index width = std::min(kPanel, a.cols() - first);
    const Eigen::Index rows = a.rows() - first;
    const Eigen::HouseholderQR<Eigen::MatrixXd> panel(a.block(first, first, rows, width));
    a.block(first, first, rows, width) = panel.matrixQR().triangularView<Eigen::Upper>();
    const auto reflect = [&](Eigen::MatrixXd& matrix, Eigen::Index start) {
      for (Eigen::Index column = start; column < matrix.cols(); column += kPanel) {
        Checkpoint();
        matrix.block(first, column, rows, std::min(kPanel, matrix.cols() - column))
            .applyOnTheLeft(panel.householderQ().transpose());
      }
    };
    reflect(a, first + width);
    for (Eigen::MatrixXd& matrix : more) reflect(matrix, 0);
  }
}

std::vector<double> FromFirst(const Vector& weights) {
  const Vector scaled = weights / weights[0];
  return {scaled.begin(), scaled.end()};
}

}  // namespace

absl::StatusOr<std::vector<double>> SolveInNorm(const Samples& samples,
                                                std::span<const NurbsAxis> axes, Norm norm,
                                                Job& job) {
  if (samples.count() > kMaxNormSamples)
    return TooLarge("points: there are %d; the limit for this norm is %d", samples.count(),
                    kMaxNormSamples);
  // Solving for what least squares leaves keeps the numbers near 1.
  ASSIGN_OR_RETURN(std::vector<double> control, SolveExactly(samples, axes, job));
  const DesignMatrix design = MakeDesign(samples, axes);
  Eigen::Map<RowMatrix> points(control.data(), design.rows(), samples.dimension);
  const Eigen::Map<const RowMatrix> values(samples.values.data(), design.cols(), samples.dimension);
  for (int k = 0; k < samples.dimension; ++k) {
    const Vector left = values.col(k) - design.transpose() * points.col(k);
    const double scale = left.cwiseAbs().maxCoeff();
    if (scale == 0) continue;
    absl::StatusOr<Vector> change;
    if (design.cols() <= kMaxProgramSamples && design.rows() <= kMaxProgramUnknowns)
      change = SolveProgram(design, left / scale, norm);
    RETURN_IF_ERROR(job.Check());
    if (!change.ok()) change = Reweigh(samples, axes, design, left / scale, norm, job);
    RETURN_IF_ERROR(change.status());
    points.col(k) += scale * *change;
  }
  return control;
}

absl::StatusOr<Eigen::MatrixXd> WeightMisfit(const Samples& samples,
                                             std::span<const NurbsAxis> axes) {
  const auto count = static_cast<Eigen::Index>(samples.count());
  Eigen::Index unknowns = 1;
  for (const NurbsAxis& axis : axes) unknowns *= static_cast<Eigen::Index>(axis.control_count());
  if (unknowns > kMaxWeights || unknowns * count > kMaxDenseEntries) {
    return TooLarge(
        "rational: the fit has %d weights and %d points; the limits are %d weights, and %d for "
        "their product",
        unknowns, count, kMaxWeights, kMaxDenseEntries);
  }
  RETURN_IF_ERROR(Job::Current().Reserve(
      sizeof(double) * static_cast<double>((1 + samples.dimension) * unknowns * count),
      "fitting weights"));
  Eigen::MatrixXd basis = MakeDesign(samples, axes).transpose();
  const Eigen::Map<const RowMatrix> values(samples.values.data(), count, samples.dimension);
  std::vector<Eigen::MatrixXd> products;
  products.reserve(samples.dimension);
  for (int k = 0; k < samples.dimension; ++k) {
    Checkpoint();
    const Vector centred = values.col(k).array() - values.col(k).mean();
    products.emplace_back(centred.asDiagonal() * basis);
  }
  Triangularise(basis, products);
  // What the basis cannot express of each coordinate times itself, reduced to a triangle as it
  // comes.
  Eigen::MatrixXd misfit = Eigen::MatrixXd::Zero(unknowns, unknowns);
  for (Eigen::MatrixXd& stack : products) {
    stack.topRows(unknowns) = misfit;
    Triangularise(stack);
    misfit = stack.topRows(unknowns);
  }
  return misfit;
}

std::vector<double> FreeWeights(const Eigen::MatrixXd& misfit) {
  return FromFirst(Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(misfit.transpose() * misfit)
                       .eigenvectors()
                       .col(0));
}

// Lawson and Hanson's active set, for the part of each weight above 1.
std::vector<double> PositiveWeights(const Eigen::MatrixXd& misfit) {
  const Eigen::Index count = misfit.cols();
  const Vector target = -misfit.rowwise().sum();
  Vector extra = Vector::Zero(count);
  std::vector<Eigen::Index> loose;
  for (Eigen::Index round = 0; round < 3 * count && std::ssize(loose) + 1 < count; ++round) {
    Vector pull = misfit.transpose() * (target - misfit * extra);
    pull(loose).setZero();
    Eigen::Index strongest = 0;
    if (pull.maxCoeff(&strongest) <= 1e-14 * misfit.squaredNorm()) break;
    loose.push_back(strongest);
    for (double step = 0; step < 1 && !loose.empty();) {
      Checkpoint();
      const Vector wanted =
          Eigen::HouseholderQR<Eigen::MatrixXd>(misfit(Eigen::all, loose)).solve(target);
      const Vector own = extra(loose);
      if (!wanted.allFinite()) return FromFirst(extra.array() + 1);
      Eigen::Index blocking = 0;
      step =
          (wanted.array() < 0).select(own.array() / (own - wanted).array(), 1).minCoeff(&blocking);
      extra(loose) = own + step * (wanted - own);
      if (step == 1) break;
      extra[loose[blocking]] = 0;
      loose.erase(loose.begin() + blocking);
    }
  }
  return FromFirst(extra.array() + 1);
}

absl::StatusOr<NurbsDefinition> SolveWithWeights(const Samples& samples,
                                                 std::span<const NurbsAxis> axes,
                                                 std::vector<double> weights, Job& job) {
  // Multiplied by the denominator, the problem is linear; dividing each residual by it again keeps
  // the true one.
  const Eigen::Map<const Vector> own(weights.data(), std::ssize(weights));
  const Vector denominators = MakeDesign(samples, axes).transpose() * own;
  Samples scaled = samples;
  scaled.weights.resize(samples.count(), 1);
  Eigen::Map<Eigen::ArrayXd>(scaled.weights.data(), denominators.size()) /=
      denominators.array().square();
  Eigen::Map<RowMatrix>(scaled.values.data(), denominators.size(), samples.dimension)
      .array()
      .colwise() *= denominators.array();
  ASSIGN_OR_RETURN(std::vector<double> control, SolveExactly(scaled, axes, job));
  Eigen::Map<RowMatrix>(control.data(), own.size(), samples.dimension).array().colwise() /=
      own.array();
  return NurbsDefinition{
      {axes.begin(), axes.end()}, samples.dimension, std::move(control), std::move(weights)};
}

}  // namespace batten::fit
