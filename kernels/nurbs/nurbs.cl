// NURBS at scattered points; follows tensor/rows.cl. See nurbs_table.h for the tables and
// nurbs_reference.cc for the plain form.

// An `axis` locates its knots (x) and inverse gaps (y) in `reals` and its cells (z) in
// `cell_spans`, and gives its last cell (w). The number before the knots is the cells per unit. The
// inverse gaps come in a row for each distance from 1 to the degree, as long as the knots are.

INLINE int FindSpan(global const double* restrict knots, global const int* restrict cell,
                    double t) {
  int span = cell[0];
  int high = cell[1];
  while (high - span > 1) {
    const int middle = (span + high + 1) / 2;
    const bool reached = knots[middle] <= t;
    span = reached ? middle : span;
    high = reached ? high : middle - 1;
  }
  return knots[high] <= t ? high : span;  // Without a branch, which would often be mispredicted.
}

// For a run of parameters.
INLINE void FindSpans(global const double* restrict reals, global const int* restrict cell_spans,
                      int4 axis, const int degree, const double* at, int* spans) {
  global const double* knots = reals + axis.x;
  const double4 last = axis.w;
  FOR_RUN(i, RUN / 4) {
    const double4 position = (vload4(i, at) - knots[degree]) * knots[-1];
    const double4 above = position > 0 ? position : 0;
    vstore4(convert_int4(above < last ? above : last), i, spans);
  }
  FOR_RUN(i, RUN / 4) FOR(lane, 4) {
    const int p = 4 * i + lane;
    spans[p] = FindSpan(knots, cell_spans + axis.z + spans[p], at[p]);
  }
}

INLINE double4 Gather(global const double* restrict values, const int* at) {
  return (double4)(values[at[0]], values[at[1]], values[at[2]], values[at[3]]);
}

// For four parameters, writes derivative d of the r-th function that is non-zero there to
// basis[d * (degree + 1) + r].
INLINE void Basis(global const double* restrict reals, int4 axis, const int degree,
                  const int derivatives, const int* spans, double4 t, double4* basis) {
  global const double* knots = reals + axis.x;
  const size_t row = axis.y - axis.x;
  const int order = degree + 1;
  FOR(d, derivatives + 1) basis[d * order] = d <= degree ? 1.0 : 0.0;
  FOR(step, degree) {
    const int j = step + 1;
    double4 carries[DERIVATIVES + 1];
    FOR(r, degree) if (r < j) {
      const double4 inverse = Gather(reals + axis.y + step * row - step + r, spans);
      const double4 above = Gather(knots + r + 1, spans) - t;
      const double4 below = t - Gather(knots - step + r, spans);
      FOR(d, derivatives + 1) {
        const bool differentiate = j > degree - d;
        const double4 share = basis[d * order + r] * inverse;
        const double4 part = (differentiate ? (double4)(-j) : above) * share;
        basis[d * order + r] = r == 0 ? part : carries[d] + part;
        carries[d] = (differentiate ? (double4)(j) : below) * share;
      }
    }
    FOR(d, derivatives + 1) basis[d * order + j] = carries[d];
  }
}

// `net` counts the control points along B and C. A work-item takes RUN points, a multiple of four,
// through each stage in turn. One point is a long chain of dependent steps, and a CPU overlaps only
// as many chains as fit in its window of instructions.
kernel void EvaluatePoints(global const double4* restrict control, int2 net,
                           global const double* restrict reals,
                           global const int* restrict cell_spans, int4 axis_a, int4 axis_b,
                           int4 axis_c, global const double* restrict points, uint count,
                           global double* restrict out) {
  const size_t start = get_global_id(0) * RUN;
  if (start >= count) return;
  const int last_point = min((uint)RUN, count - (uint)start) - 1;  // It fills up a short run.
  global const double* last = points + start * PARAMETERS + (PARAMETERS - 1);

  int spans[3][RUN];
  double at[3][RUN];
  FOR_RUN(p, RUN) {
    global const double* t = last + min(p, last_point) * PARAMETERS;
    FOR(axis, PARAMETERS) at[2 - axis][p] = t[-axis];
  }
  if (PARAMETERS > 2) FindSpans(reals, cell_spans, axis_a, DEGREE_A, at[0], spans[0]);
  if (PARAMETERS > 1) FindSpans(reals, cell_spans, axis_b, DEGREE_B, at[1], spans[1]);
  FindSpans(reals, cell_spans, axis_c, DEGREE_C, at[2], spans[2]);

  double4 bases_a[RUN / 4][BASIS_A];
  double4 bases_b[RUN / 4][BASIS_B];
  double4 bases_c[RUN / 4][BASIS_C];
  FOR_RUN(i, RUN / 4) {
    if (PARAMETERS > 2)
      Basis(reals, axis_a, DEGREE_A, MOST_A, &spans[0][4 * i], vload4(i, at[0]), bases_a[i]);
    if (PARAMETERS > 1)
      Basis(reals, axis_b, DEGREE_B, MOST_B, &spans[1][4 * i], vload4(i, at[1]), bases_b[i]);
    Basis(reals, axis_c, DEGREE_C, DERIVATIVES, &spans[2][4 * i], vload4(i, at[2]), bases_c[i]);
  }

  double4 sums[SUMS][RUN];
  FOR_RUN(p, RUN) {
    const size_t first_a = PARAMETERS > 2 ? spans[0][p] - DEGREE_A : 0;
    const size_t first_b = PARAMETERS > 1 ? spans[1][p] - DEGREE_B : 0;
    global const double4* corner =
        control + (first_a * net.x + first_b) * net.y + (spans[2][p] - DEGREE_C);
    const double* basis_a = (const double*)bases_a[p / 4] + p % 4;
    const double* basis_b = (const double*)bases_b[p / 4] + p % 4;
    const double* basis_c = (const double*)bases_c[p / 4] + p % 4;
    double4 sum[SUMS];
    FOR(i, ORDER_A) FOR(j, ORDER_B) {
      global const double4* line = corner + ((size_t)i * net.x + j) * net.y;
      double4 along_c[DERIVATIVES + 1];
      FOR(c, DERIVATIVES + 1) {
        const double* weights = &basis_c[4 * c * ORDER_C];
        along_c[c] = weights[0] * line[0];
        FOR(k, DEGREE_C) along_c[c] += weights[4 * (k + 1)] * line[k + 1];
      }
      FOR_DERIVATIVES(a, b, c) {
        const double weight = (PARAMETERS > 2 ? basis_a[4 * (a * ORDER_A + i)] : 1) *
                              (PARAMETERS > 1 ? basis_b[4 * (b * ORDER_B + j)] : 1);
        sum[AT(a, b, c)] =
            i + j == 0 ? weight * along_c[c] : weight * along_c[c] + sum[AT(a, b, c)];
      }
    }
    FOR_DERIVATIVES(a, b, c) sums[AT(a, b, c)][p] = sum[AT(a, b, c)];
  }

  FOR_RUN(bundle, RUN / 4) {
    FOR_DERIVATIVES(a, b, c) Transpose(&sums[AT(a, b, c)][4 * bundle]);
    double4 weights[SUMS];
    FOR_DERIVATIVES(a, b, c) weights[AT(a, b, c)] = sums[AT(a, b, c)][4 * bundle + 3];
    const double4 inverse = RATIONAL ? 1 / weights[0] : 1;
    double4 columns[ROW_SIZE];
    FOR(plane, DIMENSION) {
      double4 sum[SUMS];
      FOR_DERIVATIVES(a, b, c) sum[AT(a, b, c)] = sums[AT(a, b, c)][4 * bundle + plane];
      SetColumns(sum, weights, inverse, columns + plane);
    }
    size_t offsets[4];
    FOR(lane, 4) offsets[lane] = (start + min(4 * bundle + lane, last_point)) * ROW_SIZE;
    WriteRows(columns, offsets, out);
  }
}
