#include "server/geometry/methods/entropy/entropy.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/job.h"

namespace batten::entropy {
namespace {

constexpr int kMostSteps = 20'000;
// A weight never falls below this share of an even one, so it can always come back.
constexpr double kLeastWeight = 1e-9;

// A distribution on the simplices, with its entropy, and the factor by which a step of
// expectation-maximisation would change each weight.
struct Trial {
  Trial(const Complex& complex, std::span<const double> chances, std::vector<double> logs)
      : log_weights(std::move(logs)), weights(complex.size()), factors(complex.size()) {
    Pace(4 * std::ssize(complex.vertices) + 20 * std::ssize(weights));
    std::ranges::transform(log_weights, weights.begin(),
                           [](double value) { return std::exp(value); });
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    const double shift = std::log(total);
    const double least = std::log(kLeastWeight / static_cast<double>(weights.size()));
    std::vector<double> shares(chances.size());
    for (size_t simplex = 0; simplex < complex.size(); ++simplex) {
      weights[simplex] /= total;
      log_weights[simplex] = std::max(log_weights[simplex] - shift, least);
      for (const int vertex : complex[simplex]) shares[vertex] += weights[simplex];
    }
    for (size_t vertex = 0; vertex < chances.size(); ++vertex) {
      if (chances[vertex] == 0) continue;
      entropy -= chances[vertex] * std::log2(shares[vertex]);
      shares[vertex] = chances[vertex] / shares[vertex];
    }
    for (size_t simplex = 0; simplex < complex.size(); ++simplex) {
      for (const int vertex : complex[simplex]) factors[simplex] += shares[vertex];
    }
  }

  std::vector<double> log_weights;
  std::vector<double> weights;
  std::vector<double> factors;
  double entropy = 0;
};

}  // namespace

Measure MeasureEntropy(const Complex& complex, std::span<const double> chances, double tolerance) {
  Trial best(complex, chances, std::vector<double>(complex.size()));
  // By Jensen's inequality no distribution does better than a trial's entropy less the logarithm of
  // its largest factor.
  double floor = -HUGE_VAL;
  std::vector<double> drift(complex.size());
  for (int step = 0, run = 0; step < kMostSteps; ++step) {
    floor = std::max(floor, best.entropy - std::log2(std::ranges::max(best.factors)));
    if (best.entropy - floor <= tolerance) break;
    // Each step keeps most of the last, as in Nesterov's method. If that overshoots, a plain step
    // follows, which never does.
    const double kept = run / (run + 3.0);
    std::vector<double> logs = best.log_weights;
    for (size_t i = 0; i < logs.size(); ++i) {
      drift[i] = std::min(kept * drift[i] + std::log(best.factors[i]), run > 0 ? 2 : HUGE_VAL);
      logs[i] += drift[i];
    }
    Trial next(complex, chances, std::move(logs));
    const bool helps = run == 0 || next.entropy <= best.entropy;
    if (helps) best = std::move(next);
    run = helps ? run + 1 : 0;
  }
  Measure measure{std::max(best.entropy, 0.0), 0, static_cast<int64_t>(complex.size()),
                  std::max(best.entropy - floor, 0.0)};
  for (size_t simplex = 0; simplex < complex.size(); ++simplex) {
    double largest = 0;
    double sum = 0;
    for (const int vertex : complex[simplex]) {
      largest = std::max(largest, chances[vertex]);
      sum += chances[vertex];
    }
    measure.accuracy += best.weights[simplex] * largest / sum;
  }
  return measure;
}

}  // namespace batten::entropy
