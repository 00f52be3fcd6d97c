// NURBS at scattered points; follows tensor/grid.cl. See nurbs_table.h for the tables and
// nurbs_reference.cc for the plain form.

// Writes derivative d of the r-th function that is non-zero at t to basis[d * (degree + 1) + r],
// and returns the first such function. `axis` locates the axis's knots (x) and inverse gaps (y) in
// `reals` and its cells (z) in `cell_spans`, and gives its last cell (w). The number before the
// knots is the cells per unit.
INLINE int Basis(global const double* restrict reals, global const int* restrict cell_spans,
                 int4 axis, const int degree, const int derivatives, double t, double* basis) {
  global const double* knots = reals + axis.x;
  const double position = (t - knots[degree]) * knots[-1];
  const int cell = position > 0 ? (position < axis.w ? (int)position : axis.w) : 0;
  int span = cell_spans[axis.z + cell];
  int high = cell_spans[axis.z + cell + 1];
  while (high - span > 1) {
    const int middle = (span + high + 1) / 2;
    const bool reached = knots[middle] <= t;
    span = reached ? middle : span;
    high = reached ? high : middle - 1;
  }
  span = knots[high] <= t ? high : span;  // Without a branch, which would often be mispredicted.

  const int order = degree + 1;
  FOR(d, derivatives + 1) basis[d * order] = d <= degree ? 1.0 : 0.0;
  FOR(step, degree) {
    const int j = step + 1;
    global const double* low_knots = knots + (span - step);
    global const double* inverse = reals + axis.y + (size_t)(span - step) * degree + step;
    FOR(d, derivatives + 1) {
      const bool differentiate = j > degree - d;
      double carry = 0;
      FOR(r, degree) if (r < j) {
        const double share = basis[d * order + r] * inverse[r * degree];
        basis[d * order + r] = carry + (differentiate ? -j : low_knots[r + j] - t) * share;
        carry = (differentiate ? j : t - low_knots[r]) * share;
      }
      basis[d * order + j] = carry;
    }
  }
  return span - degree;
}

// One work-item for each point. `net` holds the control points along B and C.
kernel void EvaluatePoints(global const double4* restrict control, int2 net,
                           global const double* restrict reals,
                           global const int* restrict cell_spans, int4 axis_a, int4 axis_b,
                           int4 axis_c, global const double* restrict points, uint count,
                           global double* restrict out) {
  const size_t index = get_global_id(0);
  if (index >= count) return;
  global const double* last = points + index * PARAMETERS + (PARAMETERS - 1);
  double basis_a[BASIS_A];
  double basis_b[BASIS_B];
  double basis_c[BASIS_C];
  basis_a[0] = basis_b[0] = 1;
  const int first_a =
      PARAMETERS > 2 ? Basis(reals, cell_spans, axis_a, DEGREE_A, MOST_A, last[-2], basis_a) : 0;
  const int first_b =
      PARAMETERS > 1 ? Basis(reals, cell_spans, axis_b, DEGREE_B, MOST_B, last[-1], basis_b) : 0;
  const int first_c = Basis(reals, cell_spans, axis_c, DEGREE_C, DERIVATIVES, last[0], basis_c);

  double4 sum[SUMS];
  FOR_DERIVATIVES(a, b, c) SUM(a, b, c) = 0;
  FOR(i, ORDER_A) FOR(j, ORDER_B) {
    global const double4* line =
        control + ((size_t)(first_a + i) * net.x + first_b + j) * net.y + first_c;
    double4 along_c[DERIVATIVES + 1];
    FOR(c, DERIVATIVES + 1) {
      along_c[c] = basis_c[c * ORDER_C] * line[0];
      FOR(k, DEGREE_C) along_c[c] += basis_c[c * ORDER_C + k + 1] * line[k + 1];
    }
    FOR_DERIVATIVES(a, b, c) {
      SUM(a, b, c) += basis_a[a * ORDER_A + i] * basis_b[b * ORDER_B + j] * along_c[c];
    }
  }
  WriteRow(sum, out + index * ROW_SIZE);
}
