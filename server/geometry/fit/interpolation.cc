#include "server/geometry/fit/interpolation.h"

#include <Eigen/SparseCore>
#include <utility>

#include "kernels/base/job.h"
#include "server/geometry/fit/band_lu.h"

namespace batten {
namespace {

// A sound system amplifies its right side far less.
constexpr double kMostGrowth = 1e11;

// The equations for one axis: a row for each value, and then the end conditions.
class LineSystem {
 public:
  LineSystem(const std::vector<double>& at, const InterpolationOptions& options)
      : at_(at), options_(options), ends_(options.ends) {
    const int count = static_cast<int>(at.size());
    const bool needs_three = ends_ == EndCondition::kBessel || ends_ == EndCondition::kQuadratic;
    int degree = options.degree;
    if (ends_ == EndCondition::kAutomatic || ends_ == EndCondition::kNotAKnot ||
        (needs_three && count < 3))
      degree = std::min(degree, count - 1);
    if (ends_ == EndCondition::kNatural) degree = std::min(degree, 2 * count - 1);
    // With knots at the parameters, an even degree rings from end to end.
    if (ends_ == EndCondition::kAutomatic && degree % 2 == 1) ends_ = EndCondition::kNotAKnot;
    axis_ = {degree, std::vector<double>(degree + 1, at.front())};
    if (ends_ == EndCondition::kAutomatic) {
      for (int i = degree / 2; i + 1 + degree / 2 < count; ++i)
        axis_.knots.push_back((at[i] + at[i + 1]) / 2);
    } else {
      axis_.knots.insert(axis_.knots.end(), at.begin() + 1, at.end() - 1);
    }
    axis_.knots.insert(axis_.knots.end(), degree + 1, at.back());
    basis_ = {degree, axis_.knots};
  }

  const NurbsAxis& axis() const { return axis_; }

  absl::StatusOr<RowMatrix> Solve(const RowMatrix& lines) {
    const int size = basis_.function_count();
    const int conditions = size - static_cast<int>(lines.rows());
    const std::array counts = {(conditions + 1) / 2, conditions / 2};
    RETURN_IF_ERROR(Check(lines, counts));
    // Less the first point, so that large coordinates cost no digits.
    right_ = Eigen::MatrixXd::Zero(size, lines.cols());
    right_.topRows(lines.rows()) = lines.rowwise() - lines.row(0);
    for (; row_ < lines.rows(); ++row_) {
      Pace(200);
      AddTerm(at_[row_], 0, 1);
    }
    for (int end = 0; end < 2; ++end) {
      for (int k = 0; k < counts[end]; ++k, ++row_)
        AddCondition(lines, end, k, end * counts[0] + k);
    }
    fit::BandLu::Matrix matrix(size, size);
    matrix.setFromTriplets(entries_.begin(), entries_.end());
    const Eigen::VectorXd scales = (matrix.cwiseAbs() * Eigen::VectorXd::Ones(size)).cwiseInverse();
    const fit::BandLu solver(scales.asDiagonal() * matrix);
    if (solver.regular()) {
      const Eigen::MatrixXd probe = Eigen::ArrayXd::LinSpaced(size, 1, size).square().sin();
      const Eigen::MatrixXd response = solver.Solve(probe);
      if (response.allFinite() && response.cwiseAbs().maxCoeff() < kMostGrowth) {
        const Eigen::MatrixXd solution = solver.Solve(scales.asDiagonal() * right_);
        return RowMatrix(solution.rowwise() + lines.row(0));
      }
    }
    return InvalidArgument(
        "the points give a singular system at degree %d with these ends; try an odd degree",
        axis_.degree);
  }

 private:
  const std::vector<double>& Given(int end) const {
    return end == 0 ? options_.start_derivatives : options_.end_derivatives;
  }

  absl::Status Check(const RowMatrix& lines, const std::array<int, 2>& counts) const {
    if ((ends_ == EndCondition::kBessel || ends_ == EndCondition::kQuadratic) &&
        options_.degree != 3)
      return InvalidArgument("ends: Bessel and quadratic ends are for degree 3, not %d",
                             options_.degree);
    for (int end = 0; end < 2; ++end) {
      const Eigen::Index needed = ends_ == EndCondition::kClamped ? counts[end] * lines.cols() : 0;
      if (std::ssize(Given(end)) != needed) {
        return InvalidArgument("%s_derivatives has %d numbers; these ends and degree take %d",
                               end == 0 ? "start" : "end", Given(end).size(), needed);
      }
      RETURN_IF_ERROR(CheckFinite("derivatives", Given(end)));
    }
    return absl::OkStatus();
  }

  // Adds a multiple of a derivative at t to the current row.
  void AddTerm(double t, int order, double factor) {
    std::array<double, size_t{kernels::kMaxDerivative + 1} * (kernels::kMaxDegree + 1)> values;
    const int span = basis_.FindSpan(t);
    basis_.Evaluate(span, t, order, values.data());
    for (int r = 0; r < basis_.order(); ++r)
      entries_.emplace_back(row_, span - basis_.degree + r,
                            factor * values[order * basis_.order() + r]);
  }

  // Condition k at one end, which is condition `overall` of both.
  void AddCondition(const RowMatrix& lines, int end, int k, int overall) {
    const auto index = [&](int inward, Eigen::Index count) {
      return end == 0 ? inward : count - 1 - inward;
    };
    const auto t = [&](int inward) { return at_[index(inward, lines.rows())]; };
    const auto slope = [&](int i) -> Eigen::RowVectorXd {
      return (lines.row(index(i + 1, lines.rows())) - lines.row(index(i, lines.rows()))) /
             (t(i + 1) - t(i));
    };
    const auto equate = [&](double first, double second, int order) {
      AddTerm(first, order, 1);
      AddTerm(second, order, -1);
    };
    switch (ends_) {
      case EndCondition::kClamped:
        AddTerm(t(0), k + 1, 1);
        right_.row(row_) =
            Eigen::Map<const Eigen::RowVectorXd>(&Given(end)[k * lines.cols()], lines.cols());
        break;
      case EndCondition::kBessel:
        AddTerm(t(0), 1, 1);
        right_.row(row_) = slope(0) - (t(1) - t(0)) / (t(2) - t(0)) * (slope(1) - slope(0));
        break;
      case EndCondition::kNatural:
        AddTerm(t(0), axis_.degree / 2 + 1 + k, 1);
        break;
      case EndCondition::kQuadratic:
        equate(t(0), t(1), 2);
        break;
      case EndCondition::kClosed:
        equate(at_.front(), at_.back(), overall + 1);
        break;
      case EndCondition::kMultiple:
        entries_.emplace_back(row_, index(k, right_.rows()), 1);
        entries_.emplace_back(row_, index(k + 1, right_.rows()), -1);
        break;
      default:
        equate((t(k) + t(k + 1)) / 2, (t(k + 1) + t(k + 2)) / 2, axis_.degree);
    }
  }

  const std::vector<double>& at_;
  const InterpolationOptions& options_;
  EndCondition ends_;
  NurbsAxis axis_;
  kernels::BasisTable basis_;
  int row_ = 0;
  std::vector<Eigen::Triplet<double>> entries_;
  Eigen::MatrixXd right_;
};

}  // namespace

absl::StatusOr<NurbsDefinition> Interpolate(TensorArray grid,
                                            std::span<const std::vector<double>> parameters,
                                            const InterpolationOptions& options) {
  if (options.ends == EndCondition::kClamped && parameters.size() > 1)
    return InvalidArgument("ends: clamped ends are for curves");
  if (grid.values.size() / grid.width > kMaxControlPoints)
    return TooLarge("points: there are %d; the limit for interpolation is %d",
                    grid.values.size() / grid.width, kMaxControlPoints);
  NurbsDefinition definition{.dimension = static_cast<int>(grid.width)};
  bool closes = options.ends != EndCondition::kClosed;
  for (size_t axis = 0; axis < parameters.size(); ++axis) {
    absl::StatusOr<RowMatrix> solved;
    grid.Map(axis, [&](const RowMatrix& lines) {
      // A tube is closed along one axis alone.
      InterpolationOptions own = options;
      const bool is_open = (lines.row(0) - lines.row(lines.rows() - 1)).cwiseAbs().maxCoeff() >
                           1e-9 * lines.cwiseAbs().maxCoeff();
      if (own.ends == EndCondition::kClosed && is_open) own.ends = EndCondition::kAutomatic;
      closes = closes || !is_open;
      LineSystem system(parameters[axis], own);
      definition.axes.push_back(system.axis());
      solved = system.Solve(lines);
      return solved.value_or(lines);
    });
    RETURN_IF_ERROR(solved.status());
  }
  if (!closes) return InvalidArgument("ends: to be closed, the last points must repeat the first");
  definition.control_points = std::move(grid.values);
  return definition;
}

}  // namespace batten
