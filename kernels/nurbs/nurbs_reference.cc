#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/nurbs/nurbs_table.h"

namespace batten::kernels {
namespace {

using Homogeneous = double __attribute__((vector_size(32)));

constexpr auto kBinomial = [] {
  std::array<std::array<double, kMaxDerivative + 1>, kMaxDerivative + 1> table{};
  for (int n = 0; n <= kMaxDerivative; ++n) {
    table[n][0] = 1;
    for (int k = 1; k <= n; ++k) table[n][k] = table[n - 1][k - 1] + table[n - 1][k];
  }
  return table;
}();

// Cox-de Boor, raising the degree in place. Derivative d shares the first degree - d steps with
// the values, and takes differences in the remaining d.
[[gnu::always_inline]] inline void EvaluateBasis(const BasisTable& basis, int degree, int span,
                                                 double t, int derivatives, double* out) {
  const int order = degree + 1;
  const double* knots = basis.knots.data();
  out[0] = 1;
  for (int d = order; d <= derivatives; ++d) std::fill_n(out + d * order, order, 0.0);
#pragma GCC unroll 3
  for (int j = 1; j <= degree; ++j) {
    const int first = span - j + 1;
    const double* inverse = &basis.inverse_gaps[first * degree + j - 1];
    for (int d = std::min(derivatives, degree); d > degree - j; --d) {
      const double* lower = d == degree - j + 1 ? out : out + d * order;
      double carry = 0;
      for (int r = 0; r < j; ++r) {
        const double share = j * lower[r] * inverse[r * degree];
        out[d * order + r] = carry - share;
        carry = share;
      }
      out[d * order + j] = carry;
    }
    double carry = 0;
#pragma GCC unroll 3
    for (int r = 0; r < j; ++r) {
      const double share = out[r] * inverse[r * degree];
      out[r] = carry + (knots[first + r + j] - t) * share;
      carry = (t - knots[first + r]) * share;
    }
    out[j] = carry;
  }
}

// Evaluates one point at a time. Derivative (a, b, c) counts along the table's three axes.
class PointEvaluator {
 public:
  PointEvaluator(const NurbsTable& table, int order)
      : table_(table),
        order_(order),
        most_a_(table.parameters() > 2 ? order : 0),
        most_b_(table.parameters() > 1 ? order : 0) {}

  void Evaluate(const double* point, double* row) {
    const int skipped = 3 - table_.parameters();
    for (int axis = 0; axis < 3; ++axis) {
      const BasisTable& basis = table_.axes()[axis];
      if (axis < skipped) {
        basis_[axis][0] = 1;
        continue;
      }
      const double t = point[axis - skipped];
      const int span = basis.FindSpan(t);
      basis.Evaluate(span, t, order_, basis_[axis].data());
      first_[axis] = span - basis.degree;
    }
    Blend();
    if (table_.rational()) Divide();
    for (int total = 0; total <= order_; ++total) {
      for (int a = std::min(total, most_a_); a >= 0; --a) {
        for (int b = std::min(total - a, most_b_); b >= 0; --b) {
          const Homogeneous& value = sum_[a][b][total - a - b];
          for (int k = 0; k < table_.dimension(); ++k) *row++ = value[k];
        }
      }
    }
  }

 private:
  template <typename Visit>
  void ForEachDerivative(Visit visit) {
    for (int a = 0; a <= most_a_; ++a) {
      for (int b = 0; b <= std::min(most_b_, order_ - a); ++b) {
        for (int c = 0; c <= order_ - a - b; ++c) visit(a, b, c);
      }
    }
  }

  void Blend() {
    const auto& [axis_a, axis_b, axis_c] = table_.axes();
    ForEachDerivative([&](int a, int b, int c) { sum_[a][b][c] = Homogeneous{}; });
    for (int i = 0; i < axis_a.order(); ++i) {
      for (int j = 0; j < axis_b.order(); ++j) {
        const size_t line =
            static_cast<size_t>(first_[0] + i) * axis_b.function_count() + first_[1] + j;
        const double* control = &table_.control()[(line * axis_c.function_count() + first_[2]) * 4];
        std::array<Homogeneous, kMaxDerivative + 1> along_c;
        for (int c = 0; c <= order_; ++c) {
          Homogeneous sum{};
          for (int k = 0; k < axis_c.order(); ++k) {
            Homogeneous point;
            std::memcpy(&point, control + 4 * k, sizeof(point));
            sum += basis_[2][c * axis_c.order() + k] * point;
          }
          along_c[c] = sum;
        }
        ForEachDerivative([&](int a, int b, int c) {
          sum_[a][b][c] +=
              basis_[0][a * axis_a.order() + i] * basis_[1][b * axis_b.order() + j] * along_c[c];
        });
      }
    }
  }

  // Leibniz's rule for A = w S, solved for the highest derivative of S. The fourth lane keeps the
  // weight's derivative.
  void Divide() {
    const double inverse = 1 / sum_[0][0][0][3];
    ForEachDerivative([&](int a, int b, int c) {
      Homogeneous value = sum_[a][b][c];
      const double weight = value[3];
      for (int i = 0; i <= a; ++i) {
        for (int j = 0; j <= b; ++j) {
          for (int k = (i + j == 0) ? 1 : 0; k <= c; ++k) {
            value -= kBinomial[a][i] * kBinomial[b][j] * kBinomial[c][k] * sum_[i][j][k][3] *
                     sum_[a - i][b - j][c - k];
          }
        }
      }
      value *= inverse;
      value[3] = weight;
      sum_[a][b][c] = value;
    });
  }

  template <typename T>
  using ByOrder = std::array<T, kMaxDerivative + 1>;

  const NurbsTable& table_;
  int order_;
  int most_a_;
  int most_b_;
  std::array<int, 3> first_{};
  std::array<std::array<double, size_t{kMaxDerivative + 1} * (kMaxDegree + 1)>, 3> basis_;
  ByOrder<ByOrder<ByOrder<Homogeneous>>> sum_;
};

// The cell of a parameter. It never decreases with t, which is all that the look-up relies on.
int CellOf(const BasisTable& basis, double t) {
  const double cell = (t - basis.knots[basis.degree]) * basis.cells_per_unit;
  const auto last = static_cast<double>(basis.cell_spans.size() - 2);
  return static_cast<int>(cell > 0 ? std::min(cell, last) : 0);
}

}  // namespace

BasisTable::BasisTable(int degree, std::vector<double> knots_in)
    : degree(degree), knots(std::move(knots_in)), inverse_gaps(knots.size() * degree) {
  for (size_t i = 0; i < knots.size(); ++i) {
    for (int j = 1; j <= degree && i + j < knots.size(); ++j) {
      const double gap = knots[i + j] - knots[i];
      inverse_gaps[i * degree + j - 1] = gap > 0 ? 1 / gap : 0;
    }
  }
  int span = degree;
  int last_span = function_count() - 1;
  while (knots[span] == knots[span + 1]) ++span;
  while (knots[last_span] == knots[last_span + 1]) --last_span;
  // Several cells a span leave most cells with no knot to search for.
  const int cells = std::min(8 * (last_span - span) + 1, 4096 + last_span - span);
  cells_per_unit = cells / (knots[last_span + 1] - knots[span]);
  cell_spans.resize(cells + 1);
  for (int cell = 0; cell <= cells; ++cell) {
    while (span < last_span && CellOf(*this, knots[span + 1]) < cell) ++span;
    cell_spans[cell] = span;
  }
}

int BasisTable::FindSpan(double t) const {
  const int cell = CellOf(*this, t);
  int low = cell_spans[cell];
  int high = cell_spans[cell + 1];
  while (low < high) {
    const int middle = (low + high + 1) / 2;
    if (knots[middle] <= t) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

void BasisTable::Evaluate(int span, double t, int derivatives, double* out) const {
  // With constants the compiler unrolls the commonest case.
  if (degree == 3 && derivatives == 1) {
    EvaluateBasis(*this, 3, span, t, 1, out);
  } else {
    EvaluateBasis(*this, degree, span, t, derivatives, out);
  }
}

void EvaluateNurbsReference(const NurbsTable& table, std::span<const double> points, int order,
                            std::span<double> out) {
  PointEvaluator evaluator(table, order);
  const size_t row_size = table.RowSize(order);
  for (size_t i = 0; i < points.size() / table.parameters(); ++i) {
    Pace(20'000);
    evaluator.Evaluate(&points[i * table.parameters()], &out[i * row_size]);
  }
}

}  // namespace batten::kernels
