#ifndef KERNELS_BASE_VECTORISED_H_
#define KERNELS_BASE_VECTORISED_H_

#include <algorithm>
#include <cstdint>
#include <cstring>

// Marks a hot loop's function to be compiled also for AVX2, which is chosen at start-up if the
// processor has it. Results are the same, since fused multiply-add stays off. GCC takes such a
// function never to throw, so it must not Pace, and needs MustAllocate if it allocates much.
#if defined(__x86_64__) && !defined(__clang__)
#define BATTEN_VECTORISED [[gnu::target_clones("default", "arch=x86-64-v3")]]
#else
#define BATTEN_VECTORISED
#endif

namespace batten {

// For reductions, which the compiler may not reorder by itself.
using Doubles = double __attribute__((vector_size(32)));
inline constexpr size_t kDoubleLanes = 4;

using Floats = float __attribute__((vector_size(32)));
using Ints = int32_t __attribute__((vector_size(32)));
inline constexpr int kFloatLanes = 8;
inline constexpr Ints kLaneNumbers = {0, 1, 2, 3, 4, 5, 6, 7};

template <typename Lanes, typename T>
[[gnu::always_inline]] inline Lanes LoadLanes(const T* values) {
  Lanes lanes;
  std::memcpy(&lanes, values, sizeof(lanes));
  return lanes;
}

[[gnu::always_inline]] inline Doubles LoadDoubles(const double* values) {
  return LoadLanes<Doubles>(values);
}

// Of Floats or Ints.
template <typename Lanes>
[[gnu::always_inline]] inline auto SumOfLanes(const Lanes& lanes) {
  return ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) +
         ((lanes[4] + lanes[5]) + (lanes[6] + lanes[7]));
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
