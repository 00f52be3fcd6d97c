#include "server/geometry/wavelet/dyadic_filters.h"

#include <Eigen/LU>
#include <cmath>
#include <map>
#include <mutex>
#include <numbers>
#include <utility>

#include "kernels/dyadic/subdivision.h"

namespace batten::wavelet {
namespace {

using kernels::Taps;

// Keeps the inner taps of least squares, and solves the outermost equations of F M = I for the
// rest.
Taps FiniteFit(int degree, int width, const Taps& subdivision) {
  const int count = degree == 0 ? 2 : degree + 2 - 2 * (degree % 2) + 4 * width;
  const int solved = std::min(degree, degree / 2 + width + 1);
  Taps fit{-(count - 1) / 2, std::vector<double>(count)};
  for (int i = solved; 2 * i < count; ++i)
    fit.weights[i] = fit.weights[count - 1 - i] = LeastSquaresTap(degree, fit.first + i);
  if (solved == 0) return fit;
  Eigen::MatrixXd system = Eigen::MatrixXd::Zero(solved, solved);
  Eigen::VectorXd right(solved);
  for (int row = 0; row < solved; ++row) {
    const int shift = (fit.last() - subdivision.first) / 2 - row;
    right[row] = shift == 0 ? 1 : 0;
    for (int i = 0; i < count; ++i) {
      const double weight = subdivision.At(fit.first + i - 2 * shift);
      const int outer = std::min(i, count - 1 - i);
      if (outer < solved) system(row, outer) += weight;
      right[row] -= weight * fit.weights[i];
    }
  }
  const Eigen::VectorXd taps = system.partialPivLu().solve(right);
  for (int i = 0; i < solved; ++i) fit.weights[i] = fit.weights[count - 1 - i] = taps[i];
  return fit;
}

// For an odd degree the shift is one fine sample, where the thesis prints a coarse one.
Taps Alternated(Taps taps, int degree) {
  taps.first += degree % 2;
  for (int place = taps.first; place <= taps.last(); ++place)
    taps.weights[place - taps.first] *= place % 2 == 0 ? -1 : 1;
  return taps;
}

}  // namespace

double LeastSquaresTap(int degree, int place) {
  // The integrand is smooth and periodic, so the midpoint rule is exact to rounding.
  constexpr int kSteps = 1024;
  const double from_centre = place - (degree % 2 == 0 ? 0.5 : 0);
  double sum = 0;
  for (int i = 0; i < kSteps; ++i) {
    const double frequency = (i + 0.5) * std::numbers::pi / kSteps;
    const double passed = std::pow(std::cos(frequency / 2), degree + 1);
    const double aliased = std::pow(std::sin(frequency / 2), degree + 1);
    sum += passed / (passed * passed + aliased * aliased) * std::cos(frequency * from_centre);
  }
  return sum / kSteps;
}

const DyadicFilters& DyadicFilters::Get(int degree, int width) {
  static std::mutex mutex;
  static std::map<std::pair<int, int>, DyadicFilters> known;
  const std::scoped_lock lock(mutex);
  DyadicFilters& filters = known[{degree, width}];
  if (filters.fit.weights.empty()) {
    filters.subdivision = {-((degree + 1) / 2), kernels::SubdivisionMask(degree)};
    filters.fit = FiniteFit(degree, width, filters.subdivision);
    filters.compaction = Alternated(filters.subdivision, degree);
    filters.expansion = Alternated(filters.fit, degree);
  }
  return filters;
}

int DyadicFilters::UsualWidth(int degree) {
  return degree < 7 ? std::array{0, 1, 1, 2, 3, 6, 8}[degree]
                    : std::min(7 * degree - 37, kMaxDyadicWidth);
}

PieceFit PieceFit::For(const Taps& fit, int bezier_degree) {
  const int reach = fit.last() + 1;
  const int order = bezier_degree + 1;
  // halving(s, t): the share of a piece's Bezier point s in point t of its first half.
  Eigen::MatrixXd halving = Eigen::MatrixXd::Zero(order, order);
  halving(0, 0) = 1;
  for (int t = 1; t < order; ++t) {
    for (int s = 0; s <= t; ++s)
      halving(s, t) = (halving(s, t - 1) + (s > 0 ? halving(s - 1, t - 1) : 0)) / 2;
  }
  Eigen::MatrixXd beta = Eigen::MatrixXd::Zero(order, 2 * reach + 1);
  beta(0, reach) = 1;
  for (int round = 0; round < 10'000; ++round) {
    const Eigen::MatrixXd first_half = halving.lazyProduct(beta);
    const Eigen::MatrixXd second_half = halving.reverse().lazyProduct(beta);
    const Eigen::MatrixXd before = beta;
    beta.setZero();
    for (int d = -reach; d <= reach; ++d) {
      for (int e = -reach; e <= reach; ++e) {
        beta.col(d + reach) += fit.At(2 * d - e) * first_half.col(e + reach) +
                               fit.At(2 * d + 1 - e) * second_half.col(e + reach);
      }
    }
    if ((beta - before).isZero(1e-14)) break;
  }
  int first = 0;
  int last = 2 * reach;
  while (beta.col(first).isZero(1e-13)) ++first;
  while (beta.col(last).isZero(1e-13)) --last;
  PieceFit found{.first = first - reach};
  for (int s = 0; s < order; ++s) {
    std::vector<double>& row = found.weights.emplace_back();
    for (int d = first; d <= last; ++d) row.push_back(beta(s, d));
  }
  return found;
}

}  // namespace batten::wavelet
