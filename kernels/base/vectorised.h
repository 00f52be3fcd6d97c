#ifndef KERNELS_BASE_VECTORISED_H_
#define KERNELS_BASE_VECTORISED_H_

#include <algorithm>
#include <cstring>

// Marks a hot loop's function to be compiled also for AVX2, which is chosen at start-up if the
// processor has it. Results are the same, since fused multiply-add stays off.
#if defined(__x86_64__) && !defined(__clang__)
#define BATTEN_VECTORISED [[gnu::target_clones("default", "arch=x86-64-v3")]]
#else
#define BATTEN_VECTORISED
#endif

namespace batten {

// For reductions, which the compiler may not reorder by itself.
using Doubles = double __attribute__((vector_size(32)));
inline constexpr size_t kDoubleLanes = 4;

[[gnu::always_inline]] inline Doubles LoadDoubles(const double* values) {
  Doubles lanes;
  std::memcpy(&lanes, values, sizeof(lanes));
  return lanes;
}

// In each lane; NaN in `b` is passed over.
[[gnu::always_inline]] inline Doubles Larger(const Doubles& a, const Doubles& b) {
  return b > a ? b : a;
}

[[gnu::always_inline]] inline double Largest(const Doubles& lanes) {
  return std::max({lanes[0], lanes[1], lanes[2], lanes[3]});
}

}  // namespace batten

#endif  // KERNELS_BASE_VECTORISED_H_
