// Tensor-product splines on grids, whatever their bases; see grid.h.
//
// Every patch has three axes A, B and C: a surface leaves A trivial, and a curve B too. At any
// parameter, DEGREE_A + 1 consecutive functions along A are non-zero, and so on. Compiled for fixed
// PARAMETERS, DIMENSION, RATIONAL, DEGREE_A, DEGREE_B, DEGREE_C and the highest derivative
// DERIVATIVES. With UNROLLED, loops vanish and all sums stay in registers.
//
// A work-item takes RUN points through each stage in turn. One point is a long chain of dependent
// steps, and a CPU overlaps only as many chains as fit in its window of instructions.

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
#define SUM(a, b, c) sum[LEAD(a, b) * (DERIVATIVES + 1) + (c)]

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

// Turns homogeneous derivatives into Cartesian ones by Leibniz's rule, and writes their row.
// Weights are positive, so the divisor is too.
INLINE void WriteRow(const double4* homogeneous, global double* restrict row) {
  double4 sum[SUMS];
  FOR_DERIVATIVES(a, b, c) SUM(a, b, c) = homogeneous[LEAD(a, b) * (DERIVATIVES + 1) + c];
#if RATIONAL
  double weights[SUMS];
  const double inverse = 1 / SUM(0, 0, 0).w;
  FOR_DERIVATIVES(a, b, c) {
    double4 value = SUM(a, b, c);
    weights[LEAD(a, b) * (DERIVATIVES + 1) + c] = value.w;
    FOR_DERIVATIVES(i, j, k) if (i <= a && j <= b && k <= c && i + j + k > 0) {
      value -= Binomial(a, i) * Binomial(b, j) * Binomial(c, k) *
               weights[LEAD(i, j) * (DERIVATIVES + 1) + k] * SUM(a - i, b - j, c - k);
    }
    SUM(a, b, c) = value * inverse;
  }
#endif
  int at = 0;
  FOR(total, DERIVATIVES + 1) FOR(below_a, MOST_A + 1) FOR(below_b, MOST_B + 1) {
    const int a = MOST_A - below_a;
    const int b = MOST_B - below_b;
    if (a + b <= total) {
      const double4 value = SUM(a, b, total - a - b);
      if (DIMENSION == 1) {
        row[at] = value.x;
      } else if (DIMENSION == 2) {
        vstore2(value.xy, 0, row + at);
      } else if (at + 4 <= ROW_SIZE) {
        vstore4(value, 0, row + at);  // One store, not two; the next group overwrites the rest.
      } else {
        vstore2(value.xy, 0, row + at);
        row[at + 2] = value.z;
      }
      at += DIMENSION;
    }
  }
}

// A grid takes two passes. A line is the part of the grid with fixed A and B. `first` and `basis`
// hold the functions that are non-zero at each grid value along A, then B, then C; `grid` counts
// those values.

// First pass: reduces the net to the control points of one curve for each line, with their
// derivatives along A and B. Only the window.y control points from window.x along C are needed.
kernel void ContractLines(global const double4* restrict control, int2 net,
                          global const int* restrict first, global const double* restrict basis,
                          int4 grid, int2 window, global double4* restrict curves) {
  const size_t k = get_global_id(0);
  if (k >= window.y) return;
  const size_t line = get_global_id(1);
  const size_t at_a = line / grid.y;
  const size_t at_b = line % grid.y;
  global const double* basis_a = basis + at_a * BASIS_A;
  global const double* basis_b = basis + (size_t)grid.x * BASIS_A + at_b * BASIS_B;
  global const double4* corner =
      control + ((size_t)first[at_a] * net.x + first[grid.x + at_b]) * net.y + window.x + k;
  FOR_LEADING(a, b) {
    double4 sum = 0;
    FOR(i, ORDER_A) FOR(j, ORDER_B) {
      sum += basis_a[a * ORDER_A + i] * basis_b[b * ORDER_B + j] *
             corner[((size_t)i * net.x + j) * net.y];
    }
    curves[(line * window.y + k) * LEADING + LEAD(a, b)] = sum;
  }
}

// Second pass: evaluates each line's curve.
kernel void EvaluateLines(global const double4* restrict curves, global const int* restrict first,
                          global const double* restrict basis, int4 grid, int2 window,
                          global double* restrict out) {
  const size_t start = get_global_id(0) * RUN;
  if (start >= grid.z) return;
  const int run = min(RUN, grid.z - (int)start);
  const size_t line = get_global_id(1);
  double4 sums[RUN][SUMS];
  FOR_RUN(i, run) {
    global const double* basis_c =
        basis + (size_t)grid.x * BASIS_A + (size_t)grid.y * BASIS_B + (start + i) * BASIS_C;
    global const double4* curve =
        curves + (line * window.y + (first[grid.x + grid.y + start + i] - window.x)) * LEADING;
    double4* sum = sums[i];
    FOR_DERIVATIVES(a, b, c) {
      double4 value = basis_c[c * ORDER_C] * curve[LEAD(a, b)];
      FOR(k, DEGREE_C) {
        value += basis_c[c * ORDER_C + k + 1] * curve[(k + 1) * LEADING + LEAD(a, b)];
      }
      SUM(a, b, c) = value;
    }
  }
  FOR_RUN(i, run) WriteRow(sums[i], out + (line * grid.z + start + i) * ROW_SIZE);
}
