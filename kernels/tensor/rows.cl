// Tensor-product splines, whatever their bases: what grid.cl and nurbs.cl share.
//
// Every patch has three axes A, B and C: a surface leaves A trivial, and a curve B too. At any
// parameter, DEGREE_A + 1 consecutive functions along A are non-zero, and so on. Compiled for fixed
// PARAMETERS, DIMENSION, RATIONAL, DEGREE_A, DEGREE_B, DEGREE_C and the highest derivative
// DERIVATIVES. With UNROLLED, loops vanish and all sums stay in registers.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define ORDER_A (DEGREE_A + 1)
#define ORDER_B (DEGREE_B + 1)
#define ORDER_C (DEGREE_C + 1)
#define MOST_A (PARAMETERS > 2 ? DERIVATIVES : 0)
#define MOST_B (PARAMETERS > 1 ? DERIVATIVES : 0)
#define BASIS_A (ORDER_A * (MOST_A + 1))
#define BASIS_B (ORDER_B * (MOST_B + 1))
#define BASIS_C (ORDER_C * (DERIVATIVES + 1))
// The derivatives along A and B alone, in a box whose corners past DERIVATIVES stay unused.
#define LEADING ((MOST_A + 1) * (MOST_B + 1))
#define LEAD(a, b) ((a) * (MOST_B + 1) + (b))
#define SUMS (LEADING * (DERIVATIVES + 1))
#define AT(a, b, c) (LEAD(a, b) * (DERIVATIVES + 1) + (c))
// A vector's lanes are four points, so each coordinate, and then any weight, has a vector.
#define PLANES (DIMENSION + RATIONAL)

#if UNROLLED
#define UNROLL _Pragma("unroll")
#else
#define UNROLL _Pragma("unroll 1")
#endif
#define INLINE static inline __attribute__((always_inline))
#define FOR(i, count) UNROLL for (int i = 0; i < (count); ++i)
#define FOR_RUN(i, count) _Pragma("unroll 1") for (int i = 0; i < (count); ++i)
#define FOR_LEADING(a, b) FOR(a, MOST_A + 1) FOR(b, MOST_B + 1) if (a + b <= DERIVATIVES)
#define FOR_DERIVATIVES(a, b, c) \
  FOR_LEADING(a, b) FOR(c, DERIVATIVES + 1) if (a + b + c <= DERIVATIVES)

INLINE double Binomial(int n, int k) {
  int value = 1;
  FOR(i, DERIVATIVES) if (i < k) value = value * (n - i) / (i + 1);
  return value;
}

// Turns four vectors' lanes into vectors, in place.
INLINE void Transpose(double4* v) {
  const double4 even_low = (double4)(v[0].x, v[1].x, v[0].z, v[1].z);
  const double4 odd_low = (double4)(v[0].y, v[1].y, v[0].w, v[1].w);
  const double4 even_high = (double4)(v[2].x, v[3].x, v[2].z, v[3].z);
  const double4 odd_high = (double4)(v[2].y, v[3].y, v[2].w, v[3].w);
  v[0] = (double4)(even_low.lo, even_high.lo);
  v[1] = (double4)(odd_low.lo, odd_high.lo);
  v[2] = (double4)(even_low.hi, even_high.hi);
  v[3] = (double4)(odd_low.hi, odd_high.hi);
}

// Where a plane is among a homogeneous point's four numbers.
#define LANE(plane) ((plane) < DIMENSION ? (plane) : 3)

// Turns a coordinate's homogeneous derivatives into Cartesian ones, by Leibniz's rule, and puts
// them in their columns. Weights are positive, so `inverse`, of the first, is finite.
INLINE void SetColumns(double4* sum, const double4* weights, double4 inverse, double4* columns) {
#if RATIONAL
  FOR_DERIVATIVES(a, b, c) {
    double4 value = sum[AT(a, b, c)];
    FOR_DERIVATIVES(i, j, k) if (i <= a && j <= b && k <= c && i + j + k > 0) {
      value -= Binomial(a, i) * Binomial(b, j) * Binomial(c, k) * weights[AT(i, j, k)] *
               sum[AT(a - i, b - j, c - k)];
    }
    sum[AT(a, b, c)] = value * inverse;
  }
#endif
  FOR(total, DERIVATIVES + 1) FOR(below_a, MOST_A + 1) FOR(below_b, MOST_B + 1) {
    const int a = MOST_A - below_a;
    const int b = MOST_B - below_b;
    if (a + b <= total) {
      *columns = sum[AT(a, b, total - a - b)];
      columns += DIMENSION;
    }
  }
}

// Writes each lane of the columns as a row, at its offset from `out`.
INLINE void WriteRows(double4* columns, const size_t* offsets, global double* restrict out) {
  FOR(block, ROW_SIZE / 4) {
    Transpose(columns + 4 * block);
    FOR(lane, 4) vstore4(columns[4 * block + lane], block, out + offsets[lane]);
  }
  FOR(rest, ROW_SIZE % 4) {
    const int column = ROW_SIZE / 4 * 4 + rest;
    out[offsets[0] + column] = columns[column].x;
    out[offsets[1] + column] = columns[column].y;
    out[offsets[2] + column] = columns[column].z;
    out[offsets[3] + column] = columns[column].w;
  }
}
