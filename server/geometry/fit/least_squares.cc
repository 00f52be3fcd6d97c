#include "server/geometry/fit/least_squares.h"

#include <Eigen/SparseCore>
#include <array>
#include <numeric>

#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"
#include "server/base/parallel.h"
#include "server/geometry/fit/sparse_ldlt.h"

namespace batten::fit {
namespace {

using kernels::BasisTable;
using Sparse = Eigen::SparseMatrix<double>;
using Columns = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// The weight of smoothness against the data, for each level of damping.
constexpr std::array<double, 4> kSmoothing = {1e-10, 1e-5, 1e-3, 1e-1};
// Solving again for what is left removes the smoothing's bias wherever the data is stronger.
constexpr int kCorrections = 3;
constexpr Eigen::Index kBatchSamples = 1 << 16;
// At degree 7 these take some milliseconds.
constexpr Eigen::Index kSamplesInStep = 1 << 12;

// The normal equations. A curve is a surface whose first axis is trivial.
class NormalEquations {
 public:
  NormalEquations(const Samples& samples, std::span<const NurbsAxis> axes) : samples_(samples) {
    for (size_t i = 0; i < axes.size(); ++i) {
      bases_[2 - axes.size() + i] = BasisTable(axes[i].degree, axes[i].knots);
    }
    width_ = bases_[1].function_count();
    size_ = bases_[0].function_count() * width_;
  }

  // `values` is a row for each sample.
  absl::Status Assemble(const Columns& values, Job& job) {
    const int reach = bases_[1].degree;
    const int band_columns = 2 * reach + 1;
    // The parts do not depend on the number of threads, so neither does the result.
    const Eigen::Index parts =
        std::clamp<Eigen::Index>(values.rows() / (kBatchSamples + 16 * size_), 1, 8);
    RETURN_IF_ERROR(job.Reserve(
        sizeof(double) * static_cast<double>(parts * size_ * bases_[0].order() * band_columns),
        "solving the fit"));
    std::vector<Sums> sums(parts);
    RETURN_IF_ERROR(ParallelFor(parts, [&](Eigen::Index part) {
      sums[part] = {Columns::Zero(size_, bases_[0].order() * band_columns + int{kDoubleLanes}),
                    Columns::Zero(size_, values.cols())};
      const Eigen::Index end = values.rows() * (part + 1) / parts;
      for (Eigen::Index first = values.rows() * part / parts; first < end;
           first += kSamplesInStep) {
        RETURN_IF_ERROR(job.Check());
        Add(values, first, std::min(first + kSamplesInStep, end), sums[part]);
      }
      return absl::OkStatus();
    }));
    Columns& band = sums[0].band;
    right_ = std::move(sums[0].right);
    for (const Sums& more : std::span(sums).subspan(1)) {
      band += more.band;
      right_ += more.right;
    }
    // The band's entries rise along a row, and those that would fall outside the net are zero.
    lower_.resize(size_, size_);
    lower_.reserve((band.array() != 0).count());
    for (int row = 0; row < size_; ++row) {
      Pace(5000);
      lower_.startVec(row);
      for (int k = reach; k < band.cols(); ++k) {
        if (band(row, k) == 0) continue;
        lower_.insertBack(row + k / band_columns * width_ + k % band_columns - reach, row) =
            band(row, k);
      }
    }
    lower_.finalize();
    bending_ = Bending();
    return absl::OkStatus();
  }

  absl::StatusOr<Columns> Solve(double smoothing) const {
    // Bending couples each control point to the next but one.
    const std::array reach = {std::max(bases_[0].degree, 2), std::max(bases_[1].degree, 2)};
    ASSIGN_OR_RETURN(const SparseLdlt solver,
                     SparseLdlt::Factor(lower_ + smoothing * lower_.diagonal().mean() * bending_,
                                        DissectedGrid({size_ / width_, width_}, reach)));
    if (smoothing == 0) {
      // A pivot is what is left of a function's weight once those before it have taken their share.
      const Eigen::VectorXd own = lower_.diagonal();
      if (!solver.regular() || !(solver.pivots().array() > 1e-12 * own.array()).all()) {
        return InvalidArgument(
            "the points give a singular system: some spans hold too few of them; use fewer "
            "spans, or knots that avoid the gaps");
      }
    }
    Columns solution = Columns::Zero(size_, right_.cols());
    for (int pass = 0; pass <= kCorrections && solver.regular(); ++pass) {
      const Eigen::MatrixXd left = right_ - lower_.selfadjointView<Eigen::Lower>() * solution;
      solution += solver.Solve(left);
    }
    if (!solver.regular() || !solution.allFinite()) {
      return InvalidArgument("the points give a singular system; check for repeated points");
    }
    return solution;
  }

 private:
  struct Sums {
    // For each control point, its products with itself and those after it whose support overlaps.
    // Rows are padded for whole vectors.
    Columns band;
    Columns right;
  };

  BATTEN_VECTORISED void Add(const Columns& values, Eigen::Index start, Eigen::Index end,
                             Sums& sums) const {
    const int reach = bases_[1].degree;
    std::array<std::array<double, kernels::kMaxDegree + 1>, 2> basis = {{{1}, {1}}};
    std::array<int, 2> first{};
    // Held here, since the compiler must assume that each store changes the matrices' own fields.
    const int order = bases_[0].order();
    const Eigen::Index width = width_;
    const Eigen::Index columns = values.cols();
    const Eigen::Index band_columns = sums.band.cols();
    double* const band = sums.band.data();
    double* const right = sums.right.data();
    for (Eigen::Index sample = start; sample < end; ++sample) {
      for (int axis = 2 - samples_.parameter_count; axis < 2; ++axis) {
        const double t = samples_.parameters[(sample + 1) * samples_.parameter_count + axis - 2];
        const int span = bases_[axis].FindSpan(t);
        bases_[axis].Evaluate(span, t, 0, basis[axis].data());
        first[axis] = span - bases_[axis].degree;
      }
      const double importance = samples_.weights.empty() ? 1 : samples_.weights[sample];
      const double* const value = &values(sample, 0);
      const Eigen::Index corner = first[0] * width + first[1];
      for (int i = 0; i < order; ++i) {
        for (int j = 0; j <= reach; ++j) {
          const double weight = importance * basis[0][i] * basis[1][j];
          for (int c = 0; c < columns; ++c)
            right[(corner + i * width + j) * columns + c] += weight * value[c];
        }
      }
      for (int l = 0; l <= reach; l += kDoubleLanes) {
        const Doubles along = importance * LoadDoubles(&basis[1][l]);
        for (int i = 0; i < order; ++i) {
          for (int k = i; k < order; ++k) {
            const Doubles across = basis[0][i] * basis[0][k] * along;
            double* products =
                band + (corner + i * width) * band_columns + (k - i) * (2 * reach + 1) + reach + l;
            for (int j = 0; j <= reach; ++j, products += band_columns - 1) {
              const Doubles sum = LoadDoubles(products) + basis[1][j] * across;
              std::memcpy(products, &sum, sizeof(sum));
            }
          }
        }
      }
    }
  }

  // The lower half of a quadratic form that measures the control net's second differences and, a
  // little, its first, so that only constants are free.
  Sparse Bending() const {
    std::vector<Eigen::Triplet<double>> entries;
    int rows = 0;
    for (int axis = 0; axis < 2; ++axis) {
      const BasisTable& basis = bases_[axis];
      const int stride = axis == 0 ? width_ : 1;
      // The distance between the Greville abscissae of functions i and i + 1, times the degree.
      const auto gap = [&](int i) { return basis.knots[i + basis.order()] - basis.knots[i + 1]; };
      for (int point = 0; point < size_; ++point) {
        Pace();
        const int i = axis == 0 ? point / width_ : point % width_;
        if (i + 1 == basis.function_count()) continue;
        entries.insert(entries.end(), {{rows, point, -0.1}, {rows, point + stride, 0.1}});
        ++rows;
        if (i == 0) continue;
        const double after = gap(i) / (gap(i - 1) + gap(i));
        entries.insert(entries.end(), {{rows, point - stride, after},
                                       {rows, point, -1.0},
                                       {rows, point + stride, 1 - after}});
        ++rows;
      }
    }
    Sparse differences(rows, size_);
    differences.setFromTriplets(entries.begin(), entries.end());
    return Sparse(differences.transpose() * differences).triangularView<Eigen::Lower>();
  }

  const Samples& samples_;
  std::array<BasisTable, 2> bases_;
  int width_ = 0;
  int size_ = 0;
  Sparse lower_;
  Sparse bending_;
  Columns right_;
};

// The values less their middle, so that large coordinates cost no digits.
std::pair<Columns, Eigen::RowVectorXd> Centred(const Samples& samples) {
  const Eigen::Map<const Columns> values(
      samples.values.data(), static_cast<Eigen::Index>(samples.count()), samples.dimension);
  const Eigen::RowVectorXd centre = (values.colwise().minCoeff() + values.colwise().maxCoeff()) / 2;
  return {values.rowwise() - centre, centre};
}

}  // namespace

absl::StatusOr<std::vector<double>> SolveExactly(const Samples& samples,
                                                 std::span<const NurbsAxis> axes, Job& job) {
  const auto [values, centre] = Centred(samples);
  NormalEquations equations(samples, axes);
  RETURN_IF_ERROR(equations.Assemble(values, job));
  ASSIGN_OR_RETURN(Columns control, equations.Solve(0));
  control.rowwise() += centre;
  return std::vector<double>(control.data(), control.data() + control.size());
}

absl::StatusOr<Solution> SolveLeastSquares(const Samples& samples, std::span<const NurbsAxis> axes,
                                           int least_damping, Job& job) {
  const auto [values, centre] = Centred(samples);
  // A sound fit's control points also overshoot its values, the more so the higher its degree.
  double plausible = values.cwiseAbs().maxCoeff();
  for (const NurbsAxis& axis : axes) plausible *= std::max(3, 1 << (axis.degree - 1));

  NormalEquations equations(samples, axes);
  RETURN_IF_ERROR(equations.Assemble(values, job));
  for (int damping = least_damping;; ++damping) {
    RETURN_IF_ERROR(job.Check());
    absl::StatusOr<Columns> control = equations.Solve(kSmoothing[damping]);
    if (damping + 1 < std::ssize(kSmoothing) &&
        (absl::IsInvalidArgument(control.status()) ||
         (control.ok() && control->cwiseAbs().maxCoeff() > plausible))) {
      continue;
    }
    RETURN_IF_ERROR(control.status());
    control->rowwise() += centre;
    return Solution{{control->data(), control->data() + control->size()}, damping};
  }
}

}  // namespace batten::fit
