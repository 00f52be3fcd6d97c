// Timing the evaluation of a surface with first derivatives, by Batten and by OCCT.

#ifndef TESTS_BENCH_SURFACE_TIMING_H_
#define TESTS_BENCH_SURFACE_TIMING_H_

#include <random>
#include <vector>

#include "server/geometry/core/evaluator.h"
#include "tests/bench/bench.h"
#include "tests/bench/occt_surface.h"

namespace batten::bench {

inline constexpr int kSide = 1024;
inline constexpr size_t kPoints = size_t{kSide} * kSide;
inline constexpr size_t kColumns = 9;

// Rational bicubic, 64 x 64 control points, uneven knots, weights from 0.5 to 2.
inline NurbsDefinition MakeSurface(std::mt19937_64& engine) {
  std::uniform_real_distribution<double> unit;
  NurbsDefinition surface;
  for (int axis = 0; axis < 2; ++axis) {
    std::vector<double> knots(4, 0.0);
    for (int i = 0; i < 61; ++i) knots.push_back(knots.back() + 0.5 + unit(engine));
    knots.insert(knots.end(), 3, knots.back());
    for (double& knot : knots) knot /= knots.back();
    surface.axes.push_back({3, knots});
  }
  for (int i = 0; i < 64; ++i) {
    for (int j = 0; j < 64; ++j) {
      surface.control_points.insert(surface.control_points.end(),
                                    {i / 63.0, j / 63.0, 0.1 * unit(engine)});
      surface.weights.push_back(0.5 + 1.5 * unit(engine));
    }
  }
  return surface;
}

inline std::vector<double> UnitGrid() {
  std::vector<double> along(kSide);
  for (int i = 0; i < kSide; ++i) along[i] = i / (kSide - 1.0);
  return kernels::GridPoints(std::array<std::span<const double>, 2>{along, along});
}

// The grid span by span, the order that suits OCCT's cache best.
inline std::vector<double> BySpan(const std::vector<double>& points,
                                  const NurbsDefinition& surface) {
  std::vector<std::array<double, 4>> keyed;
  for (size_t i = 0; i < points.size(); i += 2) {
    keyed.push_back({*std::ranges::lower_bound(surface.axes[0].knots, points[i]),
                     *std::ranges::lower_bound(surface.axes[1].knots, points[i + 1]), points[i],
                     points[i + 1]});
  }
  std::ranges::sort(keyed);
  std::vector<double> sorted;
  for (const auto& key : keyed) sorted.insert(sorted.end(), {key[2], key[3]});
  return sorted;
}

struct PeerResult {
  Timing timing;
  std::string name;
  std::vector<double> rows = std::vector<double>(kPoints * kColumns);
};

// The best of OCCT's evaluators, and of the orders in which a grid may be taken.
inline PeerResult TimeOcct(const NurbsDefinition& surface, const std::vector<double>& points,
                           bool is_grid) {
  PeerResult peer;
  for (const OcctEvaluator& occt : OcctEvaluators(surface)) {
    for (const auto& order : {is_grid ? BySpan(points, surface) : points, points}) {
      const Timing timing = Time(3, [&] { occt.evaluate(order, peer.rows); });
      if (timing.cpu < peer.timing.cpu) peer.name = occt.name;
      peer.timing = {std::min(peer.timing.wall, timing.wall),
                     std::min(peer.timing.cpu, timing.cpu)};
    }
  }
  return peer;
}

// As the server runs it: parameters checked, tables made, and rows delivered batch by batch.
inline Timing TimeBatten(Compute& compute, const Patch& surface, const std::vector<double>& points,
                         bool is_grid, std::vector<double>& rows) {
  EvaluationPlan plan{.points = points, .point_columns = 2, .derivatives = 1};
  if (is_grid) plan.grid = {{kSide}, {kSide}};
  const auto evaluate = [&](bool keep) {
    Evaluator evaluator = Must(Evaluator::Create(compute, surface, plan));
    while (!evaluator.done()) {
      const Buffer some = Must(evaluator.Next());
      if (keep) rows.insert(rows.end(), some.as<double>().begin(), some.as<double>().end());
    }
  };
  rows.clear();
  evaluate(true);
  // For about as long as each of OCCT's evaluators gets, so that both may meet a quiet moment.
  return Time(is_grid ? 100 : 40, [&] { evaluate(false); });
}

inline void RequireAgreement(std::span<const double> ours, std::span<const double> theirs) {
  Require(ours.size() == theirs.size(), "the answer has the wrong size");
  for (size_t i = 0; i < ours.size(); ++i) {
    Require(std::abs(ours[i] - theirs[i]) < (i % kColumns < 3 ? 1e-13 : 1e-10),
            "the answer differs from its peer's");
  }
}

inline std::string Rates(double ours, double theirs, const std::string& peer) {
  return absl::StrFormat("%.1f M points/s against %.2f (%s)", kPoints / ours / 1e6,
                         kPoints / theirs / 1e6, peer);
}

}  // namespace batten::bench

#endif  // TESTS_BENCH_SURFACE_TIMING_H_
