#ifndef TESTS_BENCH_OCCT_SURFACE_H_
#define TESTS_BENCH_OCCT_SURFACE_H_

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "server/geometry/nurbs/nurbs.h"

namespace batten::bench {

// One of OCCT's ways to get position and first derivatives: nine numbers for each (u, v).
struct OcctEvaluator {
  std::string name;
  std::function<void(std::span<const double> points, std::span<double> out)> evaluate;
};

// For a rational surface on open axes.
std::vector<OcctEvaluator> OcctEvaluators(const NurbsDefinition& surface);

}  // namespace batten::bench

#endif  // TESTS_BENCH_OCCT_SURFACE_H_
