// NURBS at scattered points; follows tensor/grid.cl. See nurbs_table.h for the tables and
// nurbs_reference.cc for the plain form.

// An `axis` locates its knots (x) and inverse gaps (y) in `reals` and its cells (z) in
// `cell_spans`, and gives its last cell (w). The number before the knots is the cells per unit. The
// inverse gaps come in a row for each distance from 1 to the degree, as long as the knots are.

// Each derivative's functions fill at least a vector.
#define WIDTH(degree) ((degree) < 3 ? 4 : (degree) + 1)

INLINE int FindSpan(global const double* restrict reals, global const int* restrict cell_spans,
                    int4 axis, const int degree, double t) {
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
  return knots[high] <= t ? high : span;  // Without a branch, which would often be mispredicted.
}

// Writes derivative d of the r-th function that is non-zero at t to basis[d * WIDTH(degree) + r].
INLINE void Basis(global const double* restrict reals, int4 axis, const int degree,
                  const int derivatives, int span, double t, double* basis) {
  global const double* knots = reals + axis.x + span;
  global const double* gaps = reals + axis.y + span;
  const size_t row = axis.y - axis.x;
  if (degree <= 3) {
    // All functions at once. Unused lanes are zero, so what they read past the span is harmless.
    const double4 above = vload4(0, knots + 1) - t;
    FOR(d, derivatives + 1) {
      double4 values = (double4)(d <= degree ? 1 : 0, 0, 0, 0);
      FOR(step, degree) {
        const double4 share = values * vload4(0, gaps + step * row - step);
        values = step + 1 > degree - d
                     ? (step + 1) * (share.wxyz - share)
                     : above * share + ((t - vload4(0, knots - step)) * share).wxyz;
      }
      vstore4(values, d, basis);
    }
    return;
  }
  const int order = degree + 1;
  FOR(d, derivatives + 1) basis[d * order] = d <= degree ? 1.0 : 0.0;
  FOR(step, degree) {
    const int j = step + 1;
    global const double* low_knots = knots - step;
    global const double* inverse = gaps + step * row - step;
    FOR(d, derivatives + 1) {
      const bool differentiate = j > degree - d;
      double carry = 0;
      FOR(r, degree) if (r < j) {
        const double share = basis[d * order + r] * inverse[r];
        basis[d * order + r] = carry + (differentiate ? -j : low_knots[r + j] - t) * share;
        carry = (differentiate ? j : t - low_knots[r]) * share;
      }
      basis[d * order + j] = carry;
    }
  }
}

// `net` holds the control points along B and C.
kernel void EvaluatePoints(global const double4* restrict control, int2 net,
                           global const double* restrict reals,
                           global const int* restrict cell_spans, int4 axis_a, int4 axis_b,
                           int4 axis_c, global const double* restrict points, uint count,
                           global double* restrict out) {
  const size_t start = get_global_id(0) * RUN;
  if (start >= count) return;
  const int run = min((uint)RUN, count - (uint)start);
  global const double* last = points + start * PARAMETERS + (PARAMETERS - 1);

  int spans[RUN][3];
  FOR_RUN(p, run) {
    global const double* t = last + p * PARAMETERS;
    spans[p][0] = PARAMETERS > 2 ? FindSpan(reals, cell_spans, axis_a, DEGREE_A, t[-2]) : 0;
    spans[p][1] = PARAMETERS > 1 ? FindSpan(reals, cell_spans, axis_b, DEGREE_B, t[-1]) : 0;
    spans[p][2] = FindSpan(reals, cell_spans, axis_c, DEGREE_C, t[0]);
  }

  double basis_a[RUN][WIDTH(DEGREE_A) * (MOST_A + 1)];
  double basis_b[RUN][WIDTH(DEGREE_B) * (MOST_B + 1)];
  double basis_c[RUN][WIDTH(DEGREE_C) * (DERIVATIVES + 1)];
  FOR_RUN(p, run) {
    global const double* t = last + p * PARAMETERS;
    if (PARAMETERS > 2) Basis(reals, axis_a, DEGREE_A, MOST_A, spans[p][0], t[-2], basis_a[p]);
    if (PARAMETERS > 1) Basis(reals, axis_b, DEGREE_B, MOST_B, spans[p][1], t[-1], basis_b[p]);
    Basis(reals, axis_c, DEGREE_C, DERIVATIVES, spans[p][2], t[0], basis_c[p]);
  }

  double4 sums[RUN][SUMS];
  FOR_RUN(p, run) {
    global const double4* corner =
        control + ((size_t)(spans[p][0] - DEGREE_A) * net.x + (spans[p][1] - DEGREE_B)) * net.y +
        (spans[p][2] - DEGREE_C);
    double4 sum[SUMS];
    FOR_DERIVATIVES(a, b, c) SUM(a, b, c) = 0;
    FOR(i, ORDER_A) FOR(j, ORDER_B) {
      global const double4* line = corner + ((size_t)i * net.x + j) * net.y;
      double4 along_c[DERIVATIVES + 1];
      FOR(c, DERIVATIVES + 1) {
        const double* weights = &basis_c[p][c * WIDTH(DEGREE_C)];
        along_c[c] = weights[0] * line[0];
        FOR(k, DEGREE_C) along_c[c] += weights[k + 1] * line[k + 1];
      }
      FOR_DERIVATIVES(a, b, c) {
        SUM(a, b, c) += (PARAMETERS > 2 ? basis_a[p][a * WIDTH(DEGREE_A) + i] : 1) *
                        (PARAMETERS > 1 ? basis_b[p][b * WIDTH(DEGREE_B) + j] : 1) * along_c[c];
      }
    }
    FOR_DERIVATIVES(a, b, c) sums[p][LEAD(a, b) * (DERIVATIVES + 1) + c] = SUM(a, b, c);
  }
  FOR_RUN(p, run) WriteRow(sums[p], out + (start + p) * ROW_SIZE);
}
