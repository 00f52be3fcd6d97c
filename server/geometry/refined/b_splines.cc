#include "server/geometry/refined/b_splines.h"

#include "kernels/refined/cell_table.h"

namespace batten {

double Blossom(std::span<const double> knots, double at, const double* arguments) {
  const int degree = static_cast<int>(knots.size()) - 2;
  std::array<double, kernels::kMaxCellDegree + 1> values{};
  for (int i = 0; i <= degree; ++i) values[i] = knots[i] <= at && at < knots[i + 1] ? 1 : 0;
  for (int level = 1; level <= degree; ++level) {
    const double x = arguments[level - 1];
    const auto over_width = [&](int i) {
      return values[i] == 0 ? 0 : values[i] / (knots[i + level] - knots[i]);
    };
    double left = over_width(0);
    for (int i = 0; i + level <= degree; ++i) {
      const double right = over_width(i + 1);
      values[i] = (x - knots[i]) * left + (knots[i + level + 1] - x) * right;
      left = right;
    }
  }
  return values[0];
}

void ExtractBezier(std::span<const double> knots, const Interval& range, double* coefficients) {
  std::array<double, kernels::kMaxCellDegree + 1> arguments{};
  arguments.fill(range.min);
  for (size_t k = 0; k + 1 < knots.size(); ++k) {
    coefficients[k] = Blossom(knots, range.min, arguments.data());
    arguments[k] = range.max;
  }
}

}  // namespace batten
