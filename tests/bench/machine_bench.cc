// Prints what one core of this machine can do at best: millions of four-lane multiply-adds a
// second, and GB/s for filling 2 MB and for copying 128 MB.

#include <array>
#include <cstring>
#include <vector>

#include "kernels/base/vectorised.h"
#include "tests/bench/bench.h"

namespace batten::bench {
namespace {

constexpr int kChains = 12;
constexpr int kSteps = 1'000'000;

// Independent chains, enough to hide the latency of each.
BATTEN_VECTORISED double MultiplyAndAdd(double factor) {
  std::array<Doubles, kChains> sums{};
  for (int i = 0; i < kChains; ++i) sums[i] += i;
  for (int step = 0; step < kSteps; ++step) {
#pragma GCC unroll 12
    for (Doubles& sum : sums) sum = sum * factor + 1;
  }
  double total = 0;
  for (const Doubles& sum : sums) total += Largest(sum);
  return total;
}

}  // namespace
}  // namespace batten::bench

int main(int argc, char** /*argv*/) {  // NOLINT(bugprone-exception-escape)
  namespace bench = batten::bench;
  double total = 0;
  const double computing =
      bench::Time(200, [&] { total += bench::MultiplyAndAdd(0.5 / argc); }).wall;
  std::vector<char> from(128 << 20, 1);
  std::vector<char> to(from.size());
  constexpr size_t kCached = 2 << 20;
  const double filling = bench::Time(2000, [&] { std::memset(to.data(), argc, kCached); }).wall;
  const double copying = bench::Time(20, [&] { to = from; }).wall;
  bench::Require(total > 0 && to == from, "the work was not done");
  absl::PrintF("%g %g %g\n", bench::kChains * 1e-6 * bench::kSteps / computing,
               kCached * 1e-9 / filling, static_cast<double>(to.size()) * 1e-9 / copying);
}
