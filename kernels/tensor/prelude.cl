// The sources of blending/, refined/, field/, brep/, proof/ and query/ are both OpenCL C and C++.
// This is what they need as the first; host_prelude.h is what they need as the second.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define GLOBAL global
#define INLINE static inline __attribute__((always_inline))
#define OUTLINE static __attribute__((noinline))
#define NOTHING 0
#define X(point) (point).x
#define Y(point) (point).y
#define Z(point) (point).z
#define WEIGHT(point) (point).w
// For loops that are short wherever their length is known.
#define UNROLL_SHORT

// For loops over derivatives. Unrolling higher orders takes seconds to compile.
#if DERIVATIVES <= 2
#define UNROLL _Pragma("unroll")
#else
#define UNROLL _Pragma("unroll 1")
#endif

INLINE double4 Zero(void) { return 0; }

INLINE double4 Point(double x, double y, double z) { return (double4)(x, y, z, 0); }

INLINE double4 Four(double x, double y, double z, double w) { return (double4)(x, y, z, w); }

INLINE double4 Load(global const double* points, size_t index) { return vload4(index, points); }

INLINE void Keep(double4 value, double* out) { vstore4(value, 0, out); }

// Of x, y and z.
INLINE double Dot(double4 a, double4 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
INLINE double4 Cross(double4 a, double4 b) { return a.yzxw * b.zxyw - a.zxyw * b.yzxw; }

INLINE void Store(double4 point, const int dimension, global double* out) {
  out[0] = point.x;
  if (dimension > 1) out[1] = point.y;
  if (dimension > 2) out[2] = point.z;
}

typedef ulong Word;
INLINE Word BitsOf(double value) { return as_ulong(value); }
