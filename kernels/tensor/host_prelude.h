// Lets the OpenCL sources of blending/, refined/, field/, brep/, proof/ and query/ run on the host,
// as static members of a class template whose parameters stand for the kernels' compile-time
// constants. See prelude.cl.

#ifndef KERNELS_TENSOR_HOST_PRELUDE_H_
#define KERNELS_TENSOR_HOST_PRELUDE_H_

#include <cmath>
#include <cstring>
#include <type_traits>

#include <bit>
#include "kernels/base/job.h"
#include "kernels/base/vectorised.h"
#include "kernels/tensor/grid.h"

#define GLOBAL
#define INLINE static inline
#define OUTLINE [[gnu::flatten]] BATTEN_VECTORISED static
#define NOTHING nullptr
#define X(point) (point)[0]
#define Y(point) (point)[1]
#define Z(point) (point)[2]
#define WEIGHT(point) (point)[3]
#define UNROLL_SHORT _Pragma("GCC unroll 4")
#define UNROLL _Pragma("GCC unroll 3")

namespace batten::kernels {

using double4 = Doubles;

inline double4 Zero() { return double4{}; }

inline double4 Point(double x, double y, double z) { return double4{x, y, z, 0}; }

inline double4 Four(double x, double y, double z, double w) { return double4{x, y, z, w}; }

// Unlike fmin and fmax, these are single instructions.
// NOLINTBEGIN(readability-identifier-naming): the names are OpenCL's.
inline double min(double a, double b) { return b < a ? b : a; }
inline double max(double a, double b) { return b > a ? b : a; }
inline double4 min(const double4& a, const double4& b) { return b < a ? b : a; }
inline double4 max(const double4& a, const double4& b) { return b > a ? b : a; }
// NOLINTEND(readability-identifier-naming)

using Word = uint64_t;
inline Word BitsOf(double value) { return std::bit_cast<Word>(value); }

inline double4 Load(const double* points, size_t index) { return LoadDoubles(points + 4 * index); }

inline void Keep(const double4& value, double* out) { std::memcpy(out, &value, sizeof(value)); }

inline double Dot(const double4& a, const double4& b) {
  const double4 products = a * b;
  return products[0] + products[1] + products[2];
}

inline double4 Cross(const double4& a, const double4& b) {
  const auto turn = [](const double4& v) { return __builtin_shufflevector(v, v, 1, 2, 0, 3); };
  return turn(a * turn(b) - turn(a) * b);
}

inline void Store(const double4& point, int dimension, double* out) {
  for (int k = 0; k < dimension; ++k) out[k] = point[k];
}

// What to tell Dispatch of a kernel whose source is its own reference. It is low on purpose: the
// tessellator's batches, which are spread over threads already, then stay on the host.
inline double SharedCodeNanoseconds(size_t points) { return 10.0 * static_cast<double>(points); }

// For Pace. Most take far less, but one of the highest degree and derivatives takes a millisecond.
inline constexpr int kPointNanoseconds = 20'000;

// Calls work(constant), with the first of a few compiled orders that is at least `order`.
template <typename Work>
auto WithOrder(int order, Work work) {
  if (order == 0) return work(std::integral_constant<int, 0>());
  if (order == 1) return work(std::integral_constant<int, 1>());
  if (order == 2) return work(std::integral_constant<int, 2>());
  if (order <= 4) return work(std::integral_constant<int, 4>());
  return work(std::integral_constant<int, kMaxDerivative>());
}

}  // namespace batten::kernels

#endif  // KERNELS_TENSOR_HOST_PRELUDE_H_
