// Tensor-product splines on grids, in two passes; follows rows.cl. See grid.h.
//
// A line is the part of the grid with fixed A and B. Four lines make a bundle, and are the lanes of
// its vectors; the last line fills up the last bundle. `grid` counts the values along each axis.
// For each value, `first` and `basis` hold the functions that are non-zero there: along A and then
// B in the first pass, and along C in the second.

INLINE size_t LineOf(int4 grid, size_t bundle, int lane) {
  return min(4 * bundle + lane, (size_t)grid.x * grid.y - 1);
}

// First pass: reduces the net to the control points of one curve for each line, with their
// derivatives along A and B. Only the window.y control points from window.x along C are needed.
kernel void ContractLines(global const double4* restrict control, int2 net,
                          global const int* restrict first, global const double* restrict basis,
                          int4 grid, int2 window, global double4* restrict curves) {
  const size_t k = get_global_id(0);
  if (k >= window.y) return;
  const size_t bundle = get_global_id(1);
  double4 sums[LEADING][4];
  FOR(lane, 4) {
    const uint line = LineOf(grid, bundle, lane);
    const size_t at_a = PARAMETERS > 2 ? line / grid.y : 0;
    const size_t at_b = line - at_a * grid.y;
    global const double* basis_a = basis + at_a * BASIS_A;
    global const double* basis_b = basis + (size_t)grid.x * BASIS_A + at_b * BASIS_B;
    global const double4* corner =
        control + ((size_t)first[at_a] * net.x + first[grid.x + at_b]) * net.y + window.x + k;
    FOR_LEADING(a, b) {
      double4 sum = 0;
      FOR(i, ORDER_A) FOR(j, ORDER_B) {
        sum += (PARAMETERS > 2 ? basis_a[a * ORDER_A + i] : 1) * basis_b[b * ORDER_B + j] *
               corner[((size_t)i * net.x + j) * net.y];
      }
      sums[LEAD(a, b)][lane] = sum;
    }
  }
  global double4* point = curves + (bundle * window.y + k) * LEADING * PLANES;
  FOR_LEADING(a, b) {
    Transpose(sums[LEAD(a, b)]);
    FOR(plane, PLANES) point[LEAD(a, b) * PLANES + plane] = sums[LEAD(a, b)][LANE(plane)];
  }
}

INLINE void SumPlane(global const double4* restrict plane, const double* basis, double4* sum) {
  FOR_DERIVATIVES(a, b, c) {
    double4 value = basis[c * ORDER_C] * plane[LEAD(a, b) * PLANES];
    FOR(k, DEGREE_C) {
      value += basis[c * ORDER_C + k + 1] * plane[((k + 1) * LEADING + LEAD(a, b)) * PLANES];
    }
    sum[AT(a, b, c)] = value;
  }
}

// Second pass: evaluates RUN points of each of a bundle's curves.
kernel void EvaluateLines(global const double4* restrict curves, global const int* restrict first,
                          global const double* restrict basis, int4 grid, int2 window,
                          global double* restrict out) {
  const size_t start = get_global_id(0) * RUN;
  if (start >= grid.z) return;
  const int run = min(RUN, grid.z - (int)start);
  const size_t bundle = get_global_id(1);
  size_t offsets[4];
  FOR(lane, 4) offsets[lane] = LineOf(grid, bundle, lane) * grid.z * ROW_SIZE;
  first += start;
  basis += start * BASIS_C;
  FOR_RUN(i, run) {
    global const double4* curve =
        curves + (bundle * window.y + (first[i] - window.x)) * LEADING * PLANES;
    double basis_c[BASIS_C];
    FOR(k, BASIS_C) basis_c[k] = basis[i * BASIS_C + k];
    double4 weights[SUMS];
    if (RATIONAL) SumPlane(curve + DIMENSION, basis_c, weights);
    const double4 inverse = RATIONAL ? 1 / weights[0] : 1;
    double4 columns[ROW_SIZE];
    FOR(plane, DIMENSION) {
      double4 sum[SUMS];
      SumPlane(curve + plane, basis_c, sum);
      SetColumns(sum, weights, inverse, columns + plane);
    }
    WriteRows(columns, offsets, out + (start + i) * ROW_SIZE);
  }
}
