// Tensor-product splines on grids; follows rows.cl. See grid.h.
//
// A line is the part of the grid with fixed A and B, and so is a curve along C. Four lines make a
// bundle, and are the lanes of its vectors; the last line fills up the last bundle.

// A control point of a bundle's curves, with its derivatives along A and B.
#define POINT (LEADING * PLANES)

// Where a line's control points come from.
typedef struct {
  global const double4* corner;
  global const double* basis_a;
  global const double* basis_b;
} Line;

// Reduces the net to control point k of each line's curve.
INLINE void Contract(const Line* lines, int2 net, int k, double4* point) {
  double4 sums[LEADING][4];
  FOR(lane, 4) FOR_LEADING(a, b) {
    const Line line = lines[lane];
    double4 sum = 0;
    FOR(i, ORDER_A) FOR(j, ORDER_B) {
      sum += (PARAMETERS > 2 ? line.basis_a[a * ORDER_A + i] : 1) * line.basis_b[b * ORDER_B + j] *
             line.corner[((size_t)i * net.x + j) * net.y + k];
    }
    sums[LEAD(a, b)][lane] = sum;
  }
  FOR_LEADING(a, b) {
    Transpose(sums[LEAD(a, b)]);
    FOR(plane, PLANES) point[LEAD(a, b) * PLANES + plane] = sums[LEAD(a, b)][LANE(plane)];
  }
}

INLINE void SumPlane(const double4* plane, global const double* restrict basis, double4* sum) {
  FOR_DERIVATIVES(a, b, c) {
    double4 value = basis[c * ORDER_C] * plane[LEAD(a, b) * PLANES];
    FOR(k, DEGREE_C) {
      value += basis[c * ORDER_C + k + 1] * plane[(k + 1) * POINT + LEAD(a, b) * PLANES];
    }
    sum[AT(a, b, c)] = value;
  }
}

INLINE double4 InverseWeight(const double4* curve, global const double* restrict basis) {
  if (!RATIONAL) return 1;
  double4 weights[SUMS];
  SumPlane(curve + DIMENSION, basis, weights);
  return 1 / weights[0];
}

// A work-item goes along grid.w points of a bundle, with the control points that act where it is.
// `grid` counts the values along each axis. For each value, `first` and `basis` hold the functions
// that are non-zero there: along A and then B in one table, and along C in another.
kernel void EvaluateLines(global const double4* restrict control, int2 net, int4 grid,
                          global const int* restrict first, global const double* restrict basis,
                          global const int* restrict first_c, global const double* restrict basis_c,
                          global double* restrict out) {
  const uint pieces = (grid.z + grid.w - 1) / grid.w;
  const uint bundle = (uint)get_global_id(0) / pieces;
  const uint last_line = grid.x * grid.y - 1;
  if (4 * bundle > last_line) return;
  Line lines[4];
  size_t offsets[4];
  FOR(lane, 4) {
    const uint line = min(4 * bundle + lane, last_line);
    const size_t at_a = PARAMETERS > 2 ? line / grid.y : 0;
    const size_t at_b = line - at_a * grid.y;
    lines[lane].corner = control + ((size_t)first[at_a] * net.x + first[grid.x + at_b]) * net.y;
    lines[lane].basis_a = basis + at_a * BASIS_A;
    lines[lane].basis_b = basis + (size_t)grid.x * BASIS_A + at_b * BASIS_B;
    offsets[lane] = (size_t)line * grid.z * ROW_SIZE;
  }

  double4 curve[ORDER_C * POINT];
  int held = -ORDER_C;  // The first control point in `curve`.
  // A point early, or everything after the division would wait for it.
  double4 inverse_ahead = 1;
  const size_t start = (get_global_id(0) - bundle * pieces) * grid.w;
  const size_t end = min(start + grid.w, (size_t)grid.z);
  for (size_t at = start; at < end; ++at) {
    if (first_c[at] != held) {
      const int step = min((uint)(first_c[at] - held), (uint)ORDER_C);
      held = first_c[at];
      FOR_RUN(k, ORDER_C - step) FOR(i, POINT) curve[k * POINT + i] = curve[(k + step) * POINT + i];
      FOR_RUN(k, step) {
        const int place = ORDER_C - step + k;
        Contract(lines, net, held + place, curve + place * POINT);
      }
      inverse_ahead = InverseWeight(curve, basis_c + at * BASIS_C);
    }
    const double4 inverse = inverse_ahead;
    inverse_ahead = InverseWeight(curve, basis_c + min(at + 1, end - 1) * BASIS_C);
    double4 weights[SUMS];
    if (RATIONAL) SumPlane(curve + DIMENSION, basis_c + at * BASIS_C, weights);
    double4 columns[ROW_SIZE];
    FOR(plane, DIMENSION) {
      double4 sum[SUMS];
      SumPlane(curve + plane, basis_c + at * BASIS_C, sum);
      SetColumns(sum, weights, inverse, columns + plane);
    }
    WriteRows(columns, offsets, out + at * ROW_SIZE);
  }
}
