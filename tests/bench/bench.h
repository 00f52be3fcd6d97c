// Timing and reporting for the benchmarks.

#ifndef TESTS_BENCH_BENCH_H_
#define TESTS_BENCH_BENCH_H_

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <ctime>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/str_format.h"

namespace batten::bench {

inline void Require(bool condition, std::string_view problem) {
  if (condition) return;
  absl::FPrintF(stderr, "benchmark failed: %s\n", problem);
  std::exit(1);
}

inline void Must(const absl::Status& status) { Require(status.ok(), status.ToString()); }

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

// In seconds. CPU time counts all of this process's threads.
struct Timing {
  double wall = INFINITY;
  double cpu = INFINITY;
};

// The best of several runs, for Batten and its peers alike.
template <typename Work>
Timing Time(int runs, Work work) {
  Timing best;
  for (int run = 0; run < runs; ++run) {
    const auto wall = std::chrono::steady_clock::now();
    const std::clock_t cpu = std::clock();
    work();
    best.cpu = std::min(best.cpu, static_cast<double>(std::clock() - cpu) / CLOCKS_PER_SEC);
    best.wall = std::min(
        best.wall, std::chrono::duration<double>(std::chrono::steady_clock::now() - wall).count());
  }
  return best;
}

inline void AtLeast(const std::string& measure, const std::string& detail, double figure,
                    double target) {
  absl::PrintF("%-50s %8.2f  target >= %-5g %-6s %s\n", measure, figure, target,
               figure >= target ? "met" : "MISSED", detail);
}

inline void AtMost(const std::string& measure, const std::string& detail, double figure,
                   double target) {
  absl::PrintF("%-50s %8.2f  target <= %-5g %-6s %s\n", measure, figure, target,
               figure <= target ? "met" : "MISSED", detail);
}

}  // namespace batten::bench

#endif  // TESTS_BENCH_BENCH_H_
