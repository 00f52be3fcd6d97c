#include "server/geometry/core/quadrature.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

namespace batten {
namespace {

// Level k of Romberg's table takes 2^k steps. Its first levels can agree by chance. Past the last,
// the function is evidently not smooth, and halving the interval finds the place sooner.
constexpr int kLeastRombergLevel = 3;
constexpr int kLastRombergLevel = 7;
// At a singularity, an allowance in proportion to the width would shrink as fast as the error. So
// an interval is allowed the error of one that is at least this wide.
constexpr double kLeastAllowedWidth = 1e-4;
// A few roundings of a sum.
constexpr double kSumRounding = 1e-15;

// The Legendre polynomial of a degree from 1, and its slope, at x within (-1, 1).
std::pair<double, double> Legendre(int degree, double x) {
  double below = 1;
  double value = x;
  for (int k = 2; k <= degree; ++k)
    below = std::exchange(value, ((2 * k - 1) * x * value - (k - 1) * below) / k);
  return {value, degree * (x * value - below) / (x * x - 1)};
}

}  // namespace

std::vector<QuadratureNode> GaussLegendre(int count) {
  // The first guess is within 3% of the spacing of the zeros, and each step doubles the digits.
  constexpr int kNewtonSteps = 5;
  std::vector<QuadratureNode> nodes;
  for (int i = 0; i < count; ++i) {
    double x = -std::cos(std::numbers::pi * (i + 0.75) / (count + 0.5));
    for (int step = 0; step < kNewtonSteps; ++step) {
      const auto [value, slope] = Legendre(count, x);
      x -= value / slope;
    }
    const double slope = Legendre(count, x).second;
    nodes.push_back({(1 + x) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return nodes;
}

std::span<const KronrodNode> GaussKronrod(bool fine) {
  // From the nodes and weights on [0, 1] of a rule on [-1, 1].
  const auto unfold = [](const std::vector<std::array<double, 2>>& half) {
    const int last = 2 * static_cast<int>(half.size()) - 2;
    const std::vector<QuadratureNode> gauss = GaussLegendre(last / 2);
    std::vector<KronrodNode> nodes;
    for (int i = 0; i <= last; ++i) {
      const auto [at, weight] = half[std::min(i, last - i)];
      nodes.push_back({(1 + (2 * i < last ? -at : at)) / 2, weight / 2,
                       weight / 2 - (i % 2 == 1 ? gauss[i / 2].weight : 0)});
    }
    return nodes;
  };
  // NOLINTBEGIN(modernize-use-std-numbers): a node is only by chance near log10(e).
  static const std::vector<KronrodNode> seven = unfold({{0.96049126870802028, 0.10465622602646727},
                                                        {0.77459666924148338, 0.26848808986833344},
                                                        {0.43424374934680256, 0.40139741477596222},
                                                        {0, 0.45091653865847414}});
  // NOLINTEND(modernize-use-std-numbers)
  static const std::vector<KronrodNode> fifteen =
      unfold({{0.99145537112081264, 0.022935322010529225},
              {0.94910791234275852, 0.063092092629978553},
              {0.86486442335976907, 0.10479001032225018},
              {0.74153118559939444, 0.14065325971552592},
              {0.58608723546769113, 0.16900472663926790},
              {0.40584515137739717, 0.19035057806478541},
              {0.20778495500789847, 0.20443294007529889},
              {0, 0.20948214108472783}});
  return fine ? fifteen : seven;
}

double IntegrateAdaptively(absl::FunctionRef<double(double)> function, double from, double to,
                           double tolerance) {
  const double width = to - from;
  // The last row of the table: the trapezoid sum, then its extrapolations.
  std::array<double, kLastRombergLevel + 1> row = {width * (function(from) + function(to)) / 2};
  for (int level = 1; level <= kLastRombergLevel; ++level) {
    const double step = std::ldexp(width, -level);
    double entry = row[0] / 2;
    for (int i = 1; i < 1 << level; i += 2) entry += step * function(from + i * step);
    const double previous = row[level - 1];
    for (int j = 0; j < level; ++j) {
      entry += (entry - std::exchange(row[j], entry)) / (std::ldexp(4.0, 2 * j) - 1);
    }
    row[level] = entry;
    if (!std::isfinite(entry)) return entry;
    const double allowed =
        std::max(tolerance * std::max(width, kLeastAllowedWidth), kSumRounding * std::abs(entry));
    if (level >= kLeastRombergLevel && std::abs(entry - previous) <= allowed) return entry;
  }
  // Doubles have no room for the samples of a narrower one.
  if (width < 0x1p-50 * std::max({1.0, -from, to})) return row.back();
  const double middle = from + width / 2;
  return IntegrateAdaptively(function, from, middle, tolerance) +
         IntegrateAdaptively(function, middle, to, tolerance);
}

}  // namespace batten
