#include "server/geometry/blending/b_function_table.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "kernels/base/lru_cache.h"
#include "kernels/base/status.h"
#include "server/geometry/core/quadrature.h"

namespace batten {
namespace {

// Just above the error that the default function has with no cell halved.
constexpr double kCellTolerance = 5e-13;
constexpr double kNarrowestCell = 0x1p-50;
constexpr int kCellNumbers = 8;
// A narrower step is a jump for all purposes, and doubles could not place its cells.
constexpr double kLeastStepWidth = 1e-5;
constexpr int kMaxFunctionOrder = 8;
constexpr size_t kTableCacheBytes = size_t{32} << 20;

class DensityIntegral {
 public:
  // `tolerance` is the error allowed over all of [0, 1].
  DensityIntegral(const BFunctionSpec& spec, double tolerance)
      : head_(BFunction::HeadOf(spec)), tolerance_(tolerance) {
    // Romberg's stop test fires early on a peak or an edge that its first samples miss. Those lie
    // at the ends and at lambda, so panels shrink towards these.
    for (int level = 1; level <= 48; ++level) {
      const double step = std::ldexp(1.0, -level);
      cuts_.insert(cuts_.end(), {step, 1 - step, spec.lambda - step, spec.lambda + step});
    }
    std::ranges::sort(cuts_);
  }

  double operator()(double from, double to) const {
    const auto density = [&](double w) { return BFunction::Density(head_.data(), w); };
    double sum = 0;
    for (auto cut = std::ranges::upper_bound(cuts_, from); cut != cuts_.end() && *cut < to; ++cut) {
      sum += IntegrateAdaptively(density, std::exchange(from, *cut), *cut, tolerance_);
    }
    return sum + IntegrateAdaptively(density, from, to, tolerance_);
  }

 private:
  std::array<double, BFunction::kHeadSize> head_;
  double tolerance_;
  std::vector<double> cuts_;
};

// `total` is the density's integral, roughly.
class BFunctionTabulator {
 public:
  BFunctionTabulator(const BFunctionSpec& spec, double total)
      : head_(BFunction::HeadOf(spec)), integral_(spec, 1e-14 * total), total_(total) {}

  // Returns the table and its error.
  std::pair<std::vector<double>, double> Build() {
    std::vector<double> table(head_.begin(), head_.end());
    for (int i = 0; i <= BFunction::kCells; ++i) {
      table.push_back(static_cast<double>(cells_.size()) / kCellNumbers);
      if (i < BFunction::kCells) AddCell(1.0 * i / BFunction::kCells, 1.0 / BFunction::kCells);
    }
    table[1] = 1 / sum_;
    // All but the start and the inverse width of a cell are scaled, so that B ends at 1.
    for (size_t i = 0; i < cells_.size(); ++i)
      table.push_back(cells_[i] * (i % kCellNumbers < 2 ? 1 : table[1]));
    return {std::move(table), error_ / total_};
  }

 private:
  // The density and its rise over a cell. At a cusp the slope is unbounded. The density is
  // at most 1, so a rise past 4 cannot describe the cell, and is cut.
  std::array<double, 2> Edge(double w, double width) const {
    const std::array<double, 2> series = BFunction::DensityAndSlope(head_.data(), w);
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

  std::array<double, BFunction::kHeadSize> head_;
  DensityIntegral integral_;
  double total_;
  std::vector<double> cells_;
  // The integral so far, and what rounding has dropped from it (Kahan's summation).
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
  if (spec.order < 0 || spec.order > kMaxFunctionOrder)
    return InvalidArgument("order is %d; it must be from 0 to %d", spec.order, kMaxFunctionOrder);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::shared_ptr<const BFunction>> MakeBFunction(const BFunctionSpec& spec) {
  static LruCache<BFunctionSpec, BFunction> cache(kTableCacheBytes);
  RETURN_IF_ERROR(Validate(spec));
  if (auto cached = cache.Find(spec)) return cached;
  const auto head = BFunction::HeadOf(spec);
  std::vector<double> table(head.begin(), head.end());
  double error = 0;
  if (spec.kind != BFunctionSpec::Kind::kLogistic) {
    // The density peaks at 1, so its integral is about the width of the step.
    const double total = DensityIntegral(spec, 1e-10)(0, 1);
    if (total < kLeastStepWidth) {
      return InvalidArgument(
          "beta is %g, which with these alpha and gamma makes the step narrower than %g of a span",
          spec.beta, kLeastStepWidth);
    }
    std::tie(table, error) = BFunctionTabulator(spec, total).Build();
  }
  const size_t bytes = 1024 + table.size() * sizeof(double);
  auto function = std::make_shared<const BFunction>(std::move(table), error);
  cache.Insert(spec, function, bytes);
  return function;
}

double IntegrateBFunction(const BFunctionSpec& spec, double w, double precision) {
  const std::shared_ptr<const BFunction> function = MakeBFunction(spec).value();
  if (spec.kind == BFunctionSpec::Kind::kLogistic || w <= 0 || w >= 1)
    return function->Evaluate(w, 0)[0];
  const double scale = function->table().data()[1];
  // The stop test only estimates the error, so it is given room.
  const DensityIntegral integral(spec, std::clamp(precision, 1e-15, 1e-4) / 16 / scale);
  return w <= 0.5 ? scale * integral(0, w) : 1 - scale * integral(w, 1);
}

}  // namespace batten
