// The sources of blending/ and refined/ are both OpenCL C and C++. This is what they need as the
// first; host_prelude.h is what they need as the second.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define GLOBAL global
#define INLINE static inline __attribute__((always_inline))
#define WEIGHT(point) (point).w

// For loops over derivatives. Unrolling higher orders takes seconds to compile.
#if DERIVATIVES <= 2
#define UNROLL _Pragma("unroll")
#else
#define UNROLL _Pragma("unroll 1")
#endif

INLINE double4 Zero(void) { return 0; }

INLINE double4 Load(global const double* points, size_t index) { return vload4(index, points); }

INLINE void Store(double4 point, const int dimension, global double* out) {
  out[0] = point.x;
  if (dimension > 1) out[1] = point.y;
  if (dimension > 2) out[2] = point.z;
}
