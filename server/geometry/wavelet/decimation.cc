#include "server/geometry/wavelet/decimation.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/base/status.h"

namespace batten::wavelet {
namespace {

constexpr double kZero = 1e-10;

// Minimises the sum of |x| subject to a x = b, for independent rows. This is the simplex method on
// x = p - q: any independent columns are a feasible start, and a column may enter with either sign.
Eigen::VectorXd LeastL1(const Eigen::MatrixXd& a, const Eigen::VectorXd& b,
                        std::vector<int> basis) {
  Eigen::MatrixXd tableau = a(Eigen::all, basis).fullPivLu().solve(a);
  Eigen::VectorXd values = a(Eigen::all, basis).fullPivLu().solve(b);
  for (int row = 0; row < a.rows(); ++row) {
    if (values[row] >= 0) continue;
    values[row] = -values[row];
    tableau.row(row) *= -1;
  }
  // Taking the first column and the first row that qualify (Bland's rule) rules out cycles.
  for (int column = 0, pivots = 0; column < a.cols() && pivots < 10'000; ++column) {
    const double gain = tableau.col(column).sum();
    if (std::abs(gain) <= 1 + kZero) continue;
    const Eigen::VectorXd entering = tableau.col(column) * (gain > 0 ? 1 : -1);
    const auto ratio = [&](int row) {
      return entering[row] > kZero ? values[row] / entering[row] : INFINITY;
    };
    int leaving = 0;
    for (int row = 1; row < a.rows(); ++row) {
      if (ratio(row) < ratio(leaving) ||
          (ratio(row) == ratio(leaving) && basis[row] < basis[leaving]))
        leaving = row;
    }
    const Eigen::RowVectorXd pivot = tableau.row(leaving) / entering[leaving];
    const double step = ratio(leaving);
    tableau -= entering * pivot;
    values -= entering * step;
    tableau.row(leaving) = pivot;
    values[leaving] = step;
    basis[leaving] = column;
    column = -1;
    ++pivots;
  }
  Eigen::VectorXd x = Eigen::VectorXd::Zero(a.cols());
  const Eigen::Map<const Eigen::VectorXi> chosen(basis.data(), std::ssize(basis));
  x(chosen) = Eigen::VectorXd(a(Eigen::all, chosen).fullPivLu().solve(b));
  return x;
}

}  // namespace

absl::StatusOr<kernels::Taps> LeastDecimation(const kernels::Taps& mask) {
  const auto length = static_cast<int>(mask.weights.size());
  const int margin = std::max(length - 4, 0);
  const int width = length + 2 * margin;
  const int shifts = (length - 1 + margin) / 2;  // To each side.
  Eigen::MatrixXd conditions = Eigen::MatrixXd::Zero(2 * shifts + 1, width);
  for (int j = -shifts; j <= shifts; ++j) {
    for (int i = 0; i < length; ++i) {
      const int place = margin + i + 2 * j;
      if (place >= 0 && place < width) conditions(shifts + j, place) = mask.weights[i];
    }
  }
  Eigen::FullPivLU<Eigen::MatrixXd> factors(conditions);
  factors.setThreshold(kZero);
  if (factors.rank() < conditions.rows()) {
    return InvalidArgument(
        "mask has no consistent decimation: it starts or ends with 0, or its even and odd halves "
        "have "
        "a common factor");
  }
  const int* columns = factors.permutationQ().indices().data();
  Eigen::VectorXd filter = LeastL1(conditions, Eigen::VectorXd::Unit(conditions.rows(), shifts),
                                   {columns, columns + conditions.rows()});
  // The mean of a best filter and its mirror image is as good.
  if (std::equal(mask.weights.begin(), mask.weights.end(), mask.weights.rbegin())) {
    filter = ((filter + filter.reverse()) / 2).eval();
  }
  kernels::Taps taps{mask.first - margin, {filter.begin(), filter.end()}};
  const auto negligible = [](double weight) { return std::abs(weight) < 1e-15; };
  while (negligible(taps.weights.back())) taps.weights.pop_back();
  for (; negligible(taps.weights.front()); ++taps.first) taps.weights.erase(taps.weights.begin());
  return taps;
}

}  // namespace batten::wavelet
