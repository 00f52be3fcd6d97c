#ifndef SERVER_GEOMETRY_QUERY_MEASURE_INTEGRATOR_H_
#define SERVER_GEOMETRY_QUERY_MEASURE_INTEGRATOR_H_

#include <array>
#include <span>

#include "server/geometry/core/quadrature.h"
#include "server/geometry/query/measure/moments.h"

namespace batten::query {

// Integrates Moments over one variable by Gauss-Kronrod rules. The error that it adds up is that of
// the embedded Gauss rules, so the result's own is usually far smaller. It stops halving once its
// work is spent, as it may be along a fold, and the error then says so.
class Integrator {
 public:
  static constexpr size_t kMostNodes = 15;

  explicit Integrator(int64_t most_halvings) : halvings_left_(most_halvings) {}

  // values(places, moments) fills in the integrand, whose own errors are integrated too. The range
  // may run backwards. With `fine`, the rule of seven nodes is not tried first.
  template <typename Values>
  Moments Over(const Interval& range, double allowed, bool fine, const Values& values,
               int depth = 0) {
    const std::span<const KronrodNode> nodes = GaussKronrod(fine);
    std::array<double, kMostNodes> places{};
    std::array<Moments, kMostNodes> samples;
    for (size_t i = 0; i < nodes.size(); ++i) places[i] = range.min + nodes[i].at * range.length();
    values(std::span<const double>(places).first(nodes.size()),
           std::span(samples).first(nodes.size()));
    Moments sum = Moments::Zero();
    Moments excess = Moments::Zero();
    for (size_t i = 0; i < nodes.size(); ++i) {
      sum += nodes[i].weight * samples[i];
      excess += nodes[i].excess * samples[i];
    }
    Pace(1000);
    const double width = std::abs(range.length());
    const double inherited = width * sum[kMomentError];
    const double error = width * excess.head<kMomentError>().abs().maxCoeff();
    sum *= range.length();
    sum[kMomentError] = error + inherited;
    if (!(error > allowed + inherited + kRounding * sum.abs().maxCoeff())) return sum;
    if (!fine) return Over(range, allowed, true, values, depth);
    if (depth == kDeepest || --halvings_left_ < 0) return sum;
    // Only one half is likely to hold the cause, and it should not need a smaller error each time.
    const double share = depth < 4 ? 0.5 : 0.8;
    const double middle = range.min + range.length() / 2;
    return Over({range.min, middle}, share * allowed, true, values, depth + 1) +
           Over({middle, range.max}, share * allowed, true, values, depth + 1);
  }

 private:
  static constexpr double kRounding = 1e-14;
  static constexpr int kDeepest = 40;

  int64_t halvings_left_;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_MEASURE_INTEGRATOR_H_
