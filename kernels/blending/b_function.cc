#include "kernels/blending/b_function.h"

#include <algorithm>
#include <span>
#include <tuple>
#include <utility>

#include "kernels/base/lru_cache.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

template <int DERIVATIVES>
struct Host {
#include "kernels/blending/series.cl"
};

constexpr double kCellTolerance = 5e-13;
constexpr double kNarrowestCell = 0x1p-50;
// A narrower step is a jump for all purposes, and doubles could not place its cells.
constexpr double kLeastStepWidth = 1e-5;
constexpr int kMaxOrder = 8;
constexpr size_t kCacheBytes = size_t{32} << 20;

// Integrates the density of a table, of which only the head need be set.
class Quadrature {
 public:
  // `tolerance` is the error allowed over all of [0, 1].
  Quadrature(const double* table, double tolerance) : table_(table), tolerance_(tolerance) {
    // Romberg's stop test fires early on a peak or an edge that its first samples miss. Those lie
    // at the ends and at lambda, so panels shrink towards these.
    for (int level = 1; level <= 48; ++level) {
      const double step = std::ldexp(1.0, -level);
      cuts_.insert(cuts_.end(), {step, 1 - step, table[5] - step, table[5] + step});
    }
    std::ranges::sort(cuts_);
  }

  double operator()(double from, double to) const {
    double sum = 0;
    for (auto cut = std::ranges::upper_bound(cuts_, from); cut != cuts_.end() && *cut < to; ++cut) {
      sum += Romberg(std::exchange(from, *cut), *cut);
    }
    return sum + Romberg(from, to);
  }

 private:
  double Density(double w) const {
    double value = 0;
    Host<0>::Density(table_, w, &value);
    return value;
  }

  double Romberg(double from, double to) const {
    constexpr int kLeastLevels = 3;
    constexpr int kMostLevels = 7;
    const double width = to - from;
    std::array<double, kMostLevels + 1> row = {width * (Density(from) + Density(to)) / 2};
    for (int level = 1; level <= kMostLevels; ++level) {
      const double step = std::ldexp(width, -level);
      double entry = row[0] / 2;
      for (int i = 1; i < 1 << level; i += 2) entry += step * Density(from + i * step);
      const double previous = row[level - 1];
      for (int j = 0; j < level; ++j) {
        entry += (entry - std::exchange(row[j], entry)) / (std::ldexp(4.0, 2 * j) - 1);
      }
      row[level] = entry;
      const double allowed = std::max(tolerance_ * std::max(width, 1e-4), 1e-15 * entry);
      if (level >= kLeastLevels && std::abs(entry - previous) <= allowed) return entry;
    }
    if (width < kNarrowestCell) return row.back();
    return Romberg(from, from + width / 2) + Romberg(from + width / 2, to);
  }

  const double* table_;
  double tolerance_;
  std::vector<double> cuts_;
};

// Appends the cells to a table's head.
class TableBuilder {
 public:
  TableBuilder(std::vector<double> head, double total)
      : head_(std::move(head)), integral_(head_.data(), 1e-14 * total), total_(total) {}

  // Returns the table and its error.
  std::pair<std::vector<double>, double> Build() {
    std::vector<double> table = head_;
    for (int i = 0; i <= TABLE_CELLS; ++i) {
      table.push_back(static_cast<double>(cells_.size()) / 8);
      if (i < TABLE_CELLS) AddCell(1.0 * i / TABLE_CELLS, 1.0 / TABLE_CELLS);
    }
    table[1] = 1 / sum_;
    for (size_t i = 0; i < cells_.size(); ++i)
      table.push_back(cells_[i] * (i % 8 < 2 ? 1 : table[1]));
    return {std::move(table), error_ / total_};
  }

 private:
  // The density and its rise over a cell. At a cusp the slope is unbounded, and is cut.
  std::array<double, 2> Edge(double w, double width) const {
    std::array<double, 2> series{};
    Host<1>::Density(head_.data(), w, series.data());
    return {series[0], std::clamp(series[1] * width, -4.0, 4.0)};
  }

  void AddCell(double from, double width) {
    const auto [f0, d0] = Edge(from, width);
    const auto [f1, d1] = Edge(from + width, width);
    const std::array quartic = {width * f0, width * d0 / 2,
                                width * (3 * (f1 - f0) - 2 * d0 - d1) / 3,
                                width * (2 * (f0 - f1) + d0 + d1) / 4};
    const auto up_to = [&](double s) {
      return s * (quartic[0] + s * (quartic[1] + s * (quartic[2] + s * quartic[3])));
    };
    // The error is largest at the middle unless it changes sign, so the quarters are tried too.
    std::array<double, 5> exact{};
    for (int i = 0; i < 4; ++i) {
      exact[i + 1] = exact[i] + integral_(from + i * width / 4, from + (i + 1) * width / 4);
    }
    const double second_half = exact[4] - up_to(1);
    double error = 0;
    for (const int i : {1, 2}) {
      error = std::max({error, std::abs(up_to(i / 4.0) - exact[i]),
                        std::abs(second_half + up_to(1 - i / 4.0) - exact[4 - i])});
    }
    if (error > kCellTolerance * total_ && width > kNarrowestCell) {
      AddCell(from, width / 2);
      AddCell(from + width / 2, width / 2);
      return;
    }
    error_ = std::max(error_, error);
    cells_.insert(cells_.end(), {from, 1 / width, sum_, sum_ + second_half});
    cells_.insert(cells_.end(), quartic.begin(), quartic.end());
    const double term = exact[4] + lost_;
    const double before = std::exchange(sum_, sum_ + term);
    lost_ = term - (sum_ - before);
  }

  std::vector<double> head_;
  Quadrature integral_;
  double total_;
  std::vector<double> cells_;
  // With what rounding has dropped from it.
  double sum_ = 0;
  double lost_ = 0;
  double error_ = 0;
};

absl::Status Validate(const BFunctionSpec& spec) {
  for (const auto& [name, value, least, most] :
       {std::tuple{"alpha", spec.alpha, 0.1, 100.0}, std::tuple{"beta", spec.beta, 1e-6, 1e6},
        std::tuple{"gamma", spec.gamma, 0.1, 100.0},
        std::tuple{"lambda", spec.lambda, 1e-6, 1 - 1e-6}}) {
    if (!(value >= least && value <= most))
      return InvalidArgument("%s is %g; it must be from %g to %g", name, value, least, most);
  }
  if (spec.order < 0 || spec.order > kMaxOrder)
    return InvalidArgument("order is %d; it must be from 0 to %d", spec.order, kMaxOrder);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::shared_ptr<const BFunction>> BFunction::Create(const BFunctionSpec& spec) {
  static LruCache<BFunctionSpec, BFunction> cache(kCacheBytes);
  RETURN_IF_ERROR(Validate(spec));
  if (auto cached = cache.Find(spec)) return cached;
  std::shared_ptr<BFunction> function(new BFunction());
  std::vector<double> table = {
      static_cast<double>(spec.kind), 1, spec.alpha, spec.beta, spec.gamma, spec.lambda,
      static_cast<double>(spec.order)};
  if (spec.kind != BFunctionSpec::Kind::kLogistic) {
    const double total = Quadrature(table.data(), 1e-10)(0, 1);
    if (total < kLeastStepWidth) {
      return InvalidArgument(
          "beta is %g, which with these alpha and gamma makes the step narrower than %g of a span",
          spec.beta, kLeastStepWidth);
    }
    std::tie(table, function->table_error_) = TableBuilder(table, total).Build();
  }
  const size_t bytes = 1024 + table.size() * sizeof(double);
  function->table_ = ResidentArray(std::move(table));
  cache.Insert(spec, function, bytes);
  return function;
}

std::vector<double> BFunction::Evaluate(double w, int order) const {
  std::vector<double> values(kMaxDerivative + 1);
  Host<kMaxDerivative>::Blend(table_.data(), w, 1, values.data());
  values.resize(order + 1);
  for (int k = 0; k <= order; ++k) values[k] *= Host<kMaxDerivative>::Factorial(k);
  return values;
}

double BFunction::Invert(double value) const {
  if (value <= 0 || value >= 1) return std::clamp(value, 0.0, 1.0);
  double w = 0.5;
  for (int bit = 2; bit <= 53; ++bit) {
    double reached = 0;
    Host<0>::Blend(table_.data(), w, 1, &reached);
    w += std::ldexp(reached < value ? 1.0 : -1.0, -bit);
  }
  return w;
}

double BFunction::Integrate(double w, double precision) const {
  if (table_.data()[0] == LOGISTIC || w <= 0 || w >= 1) return Evaluate(w, 0)[0];
  const double scale = table_.data()[1];
  // The stop test only estimates the error, so it is given room.
  const Quadrature integral(table_.data(), std::clamp(precision, 1e-15, 1e-4) / 16 / scale);
  return w <= 0.5 ? scale * integral(0, w) : 1 - scale * integral(w, 1);
}

}  // namespace batten::kernels
