#include "tests/support/oracle.h"

#include <map>
#include <utility>

namespace batten::test {
namespace {

using Real = long double;  // NOLINT(google-runtime-float): any extra digits help.
using Point = std::array<Real, 4>;

// Knot i of the open or endlessly repeated sequence, where function 0 starts at knot 0.
Real Knot(const NurbsAxis& axis, int i) {
  if (!axis.periodic) return axis.knots[i];
  const auto count = static_cast<int>(axis.control_count());
  const Real period = static_cast<Real>(axis.knots.back()) - axis.knots.front();
  Real shift = 0;
  for (i -= axis.degree; i < 0; i += count) shift -= period;
  for (; i > count; i -= count) shift += period;
  return axis.knots[i] + shift;
}

// The control points that act at t, each with the derivative of its basis function.
std::vector<std::pair<size_t, Real>> Basis(const NurbsAxis& axis, double t, int order) {
  const int p = axis.degree;
  const int end = static_cast<int>(axis.control_count()) + (axis.periodic ? p : 0);
  int span = end - 1;
  while (Knot(axis, span) > t || Knot(axis, span) == Knot(axis, span + 1)) --span;
  std::vector<Real> values(p + 2);  // Function span - p + r at [r].
  values[p] = order > p ? 0 : 1;
  for (int degree = 1; degree <= p; ++degree) {
    const bool differentiate = degree > p - order;
    for (int r = p - degree; r <= p; ++r) {
      const int i = span - p + r;
      const Real left = Knot(axis, i + degree) - Knot(axis, i);
      const Real right = Knot(axis, i + degree + 1) - Knot(axis, i + 1);
      Real value = 0;
      if (left > 0) value += (differentiate ? degree : t - Knot(axis, i)) / left * values[r];
      if (right > 0)
        value += (differentiate ? -degree : Knot(axis, i + degree + 1) - t) / right * values[r + 1];
      values[r] = value;
    }
  }
  std::vector<std::pair<size_t, Real>> terms;
  for (int r = 0; r <= p; ++r) terms.emplace_back((span - p + r) % axis.control_count(), values[r]);
  return terms;
}

class Differentiator {
 public:
  Differentiator(const NurbsDefinition& patch, std::array<double, 3> at) : patch_(patch), at_(at) {}

  // The quotient rule, by Leibniz's formula for (w S)'.
  Point Cartesian(std::array<int, 3> orders) {
    if (const auto known = cartesian_.find(orders); known != cartesian_.end()) return known->second;
    Point value = Homogeneous(orders);
    for (int i = 0; i <= orders[0]; ++i) {
      for (int j = 0; j <= orders[1]; ++j) {
        for (int k = i + j == 0 ? 1 : 0; k <= orders[2]; ++k) {
          const Real factor = Choose(orders[0], i) * Choose(orders[1], j) * Choose(orders[2], k) *
                              Homogeneous({i, j, k})[3];
          const Point lower = Cartesian({orders[0] - i, orders[1] - j, orders[2] - k});
          for (int c = 0; c < 3; ++c) value[c] -= factor * lower[c];
        }
      }
    }
    for (Real& coordinate : value) coordinate /= Homogeneous({})[3];
    return cartesian_[orders] = value;
  }

 private:
  static Real Choose(int n, int k) { return k == 0 ? 1 : Choose(n - 1, k - 1) * n / k; }

  Point Homogeneous(std::array<int, 3> orders) {
    if (const auto known = homogeneous_.find(orders); known != homogeneous_.end())
      return known->second;
    std::vector<std::pair<size_t, Real>> terms = {{0, 1}};
    for (size_t a = 0; a < patch_.axes.size(); ++a) {
      std::vector<std::pair<size_t, Real>> longer;
      for (const auto& [index, value] : Basis(patch_.axes[a], at_[a], orders[a])) {
        for (const auto& [outer, product] : terms) {
          longer.emplace_back(outer * patch_.axes[a].control_count() + index, product * value);
        }
      }
      terms = std::move(longer);
    }
    Point sum{};
    for (const auto& [index, value] : terms) {
      const Real weighted = value * (patch_.weights.empty() ? 1 : patch_.weights[index]);
      for (int c = 0; c < patch_.dimension; ++c)
        sum[c] += weighted * patch_.control_points[index * patch_.dimension + c];
      sum[3] += weighted;
    }
    return homogeneous_[orders] = sum;
  }

  const NurbsDefinition& patch_;
  std::array<double, 3> at_;
  std::map<std::array<int, 3>, Point> homogeneous_;
  std::map<std::array<int, 3>, Point> cartesian_;
};

}  // namespace

std::array<double, 3> OracleDerivative(const NurbsDefinition& patch, std::array<double, 3> at,
                                       std::array<int, 3> orders) {
  const Point value = Differentiator(patch, at).Cartesian(orders);
  return {static_cast<double>(value[0]), static_cast<double>(value[1]),
          static_cast<double>(value[2])};
}

}  // namespace batten::test
