#include "server/geometry/fit/scattered/cell_system.h"

#include <cmath>
#include <vector>

#include "kernels/base/job.h"
#include "kernels/refined/cell_table.h"

namespace batten::fit {
namespace {

using kernels::MbaTables;

constexpr int kMaxSteps = 300;
constexpr int kMaxLimitRounds = 4;
constexpr int kMaxOrder = kernels::kMaxCellDegree + 1;

// For products of two polynomials, which have twice the degree.
using Row = std::array<double, 2 * kMaxOrder - 1>;

// A cell's Bernstein coefficients, for one order or with 0 for any.
template <int kOrder>
using Net = std::array<double, (kOrder > 0 ? kOrder * kOrder : kMaxOrder * kMaxOrder)>;

double Binomial(int n, int k) {
  double result = 1;
  for (int i = 1; i <= k; ++i) result = result * (n - k + i) / i;
  return result;
}

// The coefficients of a derivative of Bernstein polynomial i, in the powers t^k (1 - t)^(n - k) of
// what degree n is left.
Row Derived(int degree, int i, int derivative) {
  Row row{};
  row[i] = derivative > degree ? 0 : Binomial(degree, i);
  for (int n = degree; n > std::max(degree - derivative, 0); --n) {
    for (int k = 0; k < n; ++k) row[k] = (k + 1) * row[k + 1] - (n - k) * row[k];
  }
  return row;
}

// The integral over [0, 1] of derivative a of Bernstein polynomial i times derivative b of j.
double Product(int degree, int i, int a, int j, int b) {
  const Row first = Derived(degree, i, a);
  const Row second = Derived(degree, j, b);
  const int total = 2 * degree - a - b;
  double sum = 0;
  for (int k = 0; k <= degree - a; ++k) {
    for (int l = 0; l <= degree - b; ++l)
      sum += first[k] * second[l] / ((total + 1) * Binomial(total, k + l));
  }
  return sum;
}

// The quadratic forms, in a unit cell's Bernstein coefficients, that its energies are made of.
struct Energies {
  explicit Energies(int degree) {
    const int order = degree + 1;
    for (int row = 0; row < order * order; ++row) {
      for (int column = 0; column < order * order; ++column) {
        const auto x = [&](int a, int b) {
          return Product(degree, row / order, a, column / order, b);
        };
        const auto y = [&](int a, int b) {
          return Product(degree, row % order, a, column % order, b);
        };
        bending_x.push_back(3 * x(2, 2) * y(0, 0) / 8);
        bending_y.push_back(3 * x(0, 0) * y(2, 2) / 8);
        twisting.push_back((x(2, 0) * y(0, 2) + x(0, 2) * y(2, 0) + 4 * x(1, 1) * y(1, 1)) / 8);
        stretching_x.push_back(x(1, 1) * y(0, 0));
        stretching_y.push_back(x(0, 0) * y(1, 1));
        binomials.push_back(Binomial(degree, row / order) * Binomial(degree, row % order) *
                            Binomial(degree, column / order) * Binomial(degree, column % order));
        powers.push_back((row / order + column / order) * (2 * order - 1) + row % order +
                         column % order);
      }
    }
  }

  std::vector<double> bending_x, bending_y, twisting, stretching_x, stretching_y;
  // The product of two Bernstein polynomials is this multiple of this one of the Moments' powers.
  std::vector<double> binomials;
  std::vector<int> powers;
};

// Sums over a cell's points: of the powers of twice the degree, and of z times those of the degree.
struct Moments {
  std::array<double, Row().size() * Row().size()> ones;
  std::array<double, kMaxOrder * kMaxOrder> heights;
};

// Writes t^k (1 - t)^(degree - k).
[[gnu::always_inline]] inline void Powers(int degree, double t, double* row) {
  row[0] = 1;
#pragma GCC unroll 4
  for (int k = 1; k <= degree; ++k) row[k] = row[k - 1] * t;
  double rest = 1;
#pragma GCC unroll 4
  for (int k = degree - 1; k >= 0; --k) row[k] *= rest *= 1 - t;
}

[[gnu::always_inline]] inline void SumMoments(int degree, const double* range,
                                              std::span<const uint32_t> ids,
                                              std::span<const Cloud::Point> points, Moments& sums) {
  const int wide = 2 * degree + 1;
  std::fill_n(sums.ones.begin(), wide * wide, 0);
  std::fill_n(sums.heights.begin(), (degree + 1) * (degree + 1), 0);
  const double rate_x = 1 / (range[1] - range[0]);
  const double rate_y = 1 / (range[3] - range[2]);
  for (const uint32_t id : ids) {
    const auto add = [&](int power, double weight, double* out) __attribute__((always_inline)) {
      Row x;
      Row y;
      Powers(power, (points[id].x - range[0]) * rate_x, x.data());
      Powers(power, (points[id].y - range[2]) * rate_y, y.data());
#pragma GCC unroll 5
      for (int i = 0; i <= power; ++i) {
#pragma GCC unroll 5
        for (int j = 0; j <= power; ++j) out[i * (power + 1) + j] += weight * x[i] * y[j];
      }
    };
    add(2 * degree, 1, sums.ones.data());
    add(degree, points[id].z, sums.heights.data());
  }
}

// The normal equations in each cell's Bernstein coefficients.
class CellSystem {
 public:
  CellSystem(const MbaTables& tables, std::span<const Cloud::Point> points,
             std::span<const Smoothing> smoothing, std::array<double, 2> metric)
      : tables_(tables),
        order_(tables.degree + 1),
        terms_(order_ * order_),
        forms_(smoothing.size() * terms_ * terms_),
        right_(tables.limits.size() / 2),
        diagonal_(right_.size()) {
    const Energies energies(tables.degree);
    for (size_t cell = 0; cell < smoothing.size(); ++cell) {
      Pace(10'000);
      const double* range = &tables.ranges[4 * cell];
      const double aspect = std::clamp(
          (range[1] - range[0]) * metric[0] / ((range[3] - range[2]) * metric[1]), 0.25, 4.0);
      if (order_ == 3) {
        AddCell<3>(cell, points, energies, smoothing[cell], aspect);
      } else {
        AddCell<0>(cell, points, energies, smoothing[cell], aspect);
      }
    }
  }

  // Conjugate gradients, on the coefficients that are not held.
  void Solve(const std::vector<bool>& held, double precision, std::span<double> solution) const {
    const size_t size = solution.size();
    std::vector<double> left(size);
    std::vector<double> way(size);
    std::vector<double> pushed(size);
    std::vector<double> inverse(size);
    Multiply(solution, pushed);
    for (size_t i = 0; i < size; ++i) {
      left[i] = right_[i] - pushed[i];
      inverse[i] = held[i] || !(diagonal_[i] > 1e-100) ? 0 : 1 / diagonal_[i];
    }
    double before = INFINITY;
    for (int step = 0; step < kMaxSteps; ++step) {
      Pace(100 * std::ssize(solution));
      double norm = 0;
      double largest = 0;
      for (size_t i = 0; i < size; ++i) {
        norm += left[i] * left[i] * inverse[i];
        largest = std::max(largest, std::abs(left[i] * inverse[i]));
      }
      if (largest <= precision) return;
      for (size_t i = 0; i < size; ++i) way[i] = left[i] * inverse[i] + norm / before * way[i];
      before = norm;
      Multiply(way, pushed);
      double curvature = 0;
      for (size_t i = 0; i < size; ++i) curvature += way[i] * pushed[i];
      // What is left then lies along functions that depend on each other, or is rounding.
      if (!(curvature > 1e-13 * norm)) return;
      for (size_t i = 0; i < size; ++i) {
        solution[i] += norm / curvature * way[i];
        left[i] -= norm / curvature * pushed[i];
      }
    }
  }

 private:
  // These are compiled for the usual order, and with 0 for any.
  template <int kOrder>
  void AddCell(size_t cell, std::span<const Cloud::Point> points, const Energies& energies,
               const Smoothing& smoothing, double aspect) {
    const int order = kOrder > 0 ? kOrder : order_;
    const int terms = order * order;
    Moments sums;
    const uint32_t first = tables_.first_points[cell];
    SumMoments(order - 1, &tables_.ranges[4 * cell],
               std::span(tables_.point_ids).subspan(first, tables_.first_points[cell + 1] - first),
               points, sums);
    double* form = &forms_[cell * terms * terms];
    const double flat = 1 / aspect;
    for (int i = 0; i < terms * terms; ++i) {
      form[i] = energies.binomials[i] * sums.ones[energies.powers[i]] +
                smoothing.bending * (energies.bending_x[i] * flat * flat + energies.twisting[i] +
                                     energies.bending_y[i] * aspect * aspect) +
                smoothing.stretching *
                    (energies.stretching_x[i] * flat + energies.stretching_y[i] * aspect);
    }
    for (size_t slot = tables_.first_slots[cell]; slot < tables_.first_slots[cell + 1]; ++slot) {
      const double* factors = &tables_.factors[slot * 2 * order];
      Net<kOrder> net;
      for (int i = 0; i < terms; ++i) net[i] = factors[i / order] * factors[order + i % order];
      for (int i = 0; i < terms; ++i) {
        double row = 0;
        for (int j = 0; j < terms; ++j) row += form[i * terms + j] * net[j];
        diagonal_[tables_.functions[slot]] += net[i] * row;
        right_[tables_.functions[slot]] += net[i] * energies.binomials[i] * sums.heights[i];
      }
    }
  }

  template <int kOrder>
  void MultiplyCells(std::span<const double> in, std::vector<double>& out) const {
    const int order = kOrder > 0 ? kOrder : order_;
    const int terms = order * order;
    for (size_t cell = 0; cell + 1 < tables_.first_slots.size(); ++cell) {
      Net<kOrder> net{};
      auto image = net;
      const size_t first = tables_.first_slots[cell];
      const size_t end = tables_.first_slots[cell + 1];
      for (size_t slot = first; slot < end; ++slot) {
        const double* factors = &tables_.factors[slot * 2 * order];
        for (int i = 0; i < order; ++i) {
          const double row = in[tables_.functions[slot]] * factors[i];
          for (int j = 0; j < order; ++j) net[i * order + j] += row * factors[order + j];
        }
      }
      const double* form = &forms_[cell * terms * terms];
      for (int i = 0; i < terms; ++i) {
        for (int j = 0; j < terms; ++j) image[j] += form[i * terms + j] * net[i];
      }
      for (size_t slot = first; slot < end; ++slot) {
        const double* factors = &tables_.factors[slot * 2 * order];
        double sum = 0;
        for (int i = 0; i < order; ++i) {
          double row = 0;
          for (int j = 0; j < order; ++j) row += image[i * order + j] * factors[order + j];
          sum += row * factors[i];
        }
        out[tables_.functions[slot]] += sum;
      }
    }
  }

  void Multiply(std::span<const double> in, std::vector<double>& out) const {
    std::ranges::fill(out, 0);
    if (order_ == 3) {
      MultiplyCells<3>(in, out);
    } else {
      MultiplyCells<0>(in, out);
    }
  }

  const MbaTables& tables_;
  int order_;
  int terms_;
  std::vector<double> forms_;
  std::vector<double> right_;
  std::vector<double> diagonal_;
};

}  // namespace

void SolveCells(const MbaTables& tables, std::span<const Cloud::Point> points,
                std::span<const Smoothing> smoothing, std::array<double, 2> metric,
                double precision, std::span<double> coefficients) {
  const CellSystem system(tables, points, smoothing, metric);
  std::vector<bool> held(coefficients.size());
  for (size_t i = 0; i < held.size(); ++i)
    held[i] = tables.limits[2 * i] == tables.limits[2 * i + 1];
  // Those that pass a limit stay at it, and the rest make up for that.
  bool passed = true;
  for (int round = 0; round < kMaxLimitRounds && passed; ++round) {
    system.Solve(held, precision, coefficients);
    passed = false;
    for (size_t i = 0; i < held.size(); ++i) {
      const double allowed =
          std::clamp(coefficients[i], tables.limits[2 * i], tables.limits[2 * i + 1]);
      if (allowed == coefficients[i]) continue;
      coefficients[i] = allowed;
      held[i] = passed = true;
    }
  }
}

}  // namespace batten::fit
