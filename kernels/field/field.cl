// Derivatives of a 3-D grid, and the shape of its level sets; see field_table.h. Compiled for up to
// DERIVATIVES. `frame` has the origin, the inverse spacing and the counts, three numbers each.

// The four uniform cubic B-splines on a cell, and their derivatives by x.
INLINE void CubicWeights(const double t, const double per_step, const int order,
                         double weights[][4]) {
  const double s = 1 - t;
  const double powers[4][4] = {{s * s * s * (1.0 / 6), 2.0 / 3 - t * t * (1 - 0.5 * t),
                                2.0 / 3 - s * s * (1 - 0.5 * s), t * t * t * (1.0 / 6)},
                               {-0.5 * s * s, t * (1.5 * t - 2), s * (2 - 1.5 * s), 0.5 * t * t},
                               {s, 3 * t - 2, 3 * s - 2, t},
                               {-1, 3, -3, 1}};
  double scale = 1;
  UNROLL for (int d = 0; d <= order; ++d, scale *= per_step) {
    UNROLL_SHORT for (int i = 0; i < 4; ++i) weights[d][i] = d < 4 ? scale * powers[d & 3][i] : 0;
  }
}

// The spline has one more coefficient past each end of each axis than the grid has samples.
INLINE void SplineRow(GLOBAL const double* coefficients, GLOBAL const double* frame,
                      GLOBAL const double* point, const int order, GLOBAL double* out) {
  double weights[3][DERIVATIVES + 1][4];
  size_t first = 0;
  UNROLL for (int axis = 0; axis < 3; ++axis) {
    const double at = (point[axis] - frame[axis]) * frame[3 + axis];
    const int cell = (int)min(max(0.0, at), frame[6 + axis] - 2);
    CubicWeights(at - cell, frame[3 + axis], order, weights[axis]);
    first = first * ((int)frame[6 + axis] + 2) + cell;
  }
  const size_t row = (int)frame[8] + 2;
  const size_t slab = row * ((int)frame[7] + 2);
  // By the derivatives along x and y: the four coefficients along z.
  double4 lines[DERIVATIVES + 1][DERIVATIVES + 1];
  UNROLL for (int a = 0; a <= order; ++a) {
    UNROLL for (int b = 0; a + b <= order; ++b) lines[a][b] = Zero();
  }
  UNROLL_SHORT for (int i = 0; i < 4; ++i) {
    GLOBAL const double* plane = coefficients + first + i * slab;
    UNROLL for (int b = 0; b <= order; ++b) {
      const double4 sum =
          weights[1][b][0] * Load(plane, 0) + weights[1][b][1] * Load(plane + row, 0) +
          weights[1][b][2] * Load(plane + 2 * row, 0) + weights[1][b][3] * Load(plane + 3 * row, 0);
      UNROLL for (int a = 0; a + b <= order; ++a) lines[a][b] += weights[0][a][i] * sum;
    }
  }
  UNROLL for (int total = 0; total <= order; ++total) {
    UNROLL for (int a = total; a >= 0; --a) {
      UNROLL for (int b = total - a; b >= 0; --b) {
        const double* along = weights[2][total - a - b];
        const double4 line = lines[a][b];
        *out++ = (X(line) * along[0] + Y(line) * along[1]) +
                 (Z(line) * along[2] + WEIGHT(line) * along[3]);
      }
    }
  }
}

// The polynomials that are orthogonal on `count` nodes, one step apart from `first`, by Stieltjes's
// recurrence. shares[k] takes the samples to the k-th one's coefficient, and at[d][k] is its
// derivative d at 0.
INLINE void Orthogonal(const double first, const int count, const int terms, const bool gaussian,
                       double shares[7][7], double at[3][7]) {
  double weights[7], now[7], before[7];
  for (int i = 0; i < count; ++i) {
    weights[i] = gaussian ? exp(-(first + i) * (first + i)) : 1;
    now[i] = 1;
    before[i] = 0;
  }
  double here[3] = {1, 0, 0};
  double earlier[3] = {0, 0, 0};
  double last_norm = 1;
  for (int k = 0; k < terms; ++k) {
    double norm = 0;
    double mean = 0;
    for (int i = 0; i < count; ++i) {
      norm += weights[i] * now[i] * now[i];
      mean += weights[i] * now[i] * now[i] * (first + i);
    }
    mean /= norm;
    const double fall = norm / last_norm;
    last_norm = norm;
    for (int i = 0; i < count; ++i) {
      shares[k][i] = weights[i] * now[i] / norm;
      const double next = (first + i - mean) * now[i] - fall * before[i];
      before[i] = now[i];
      now[i] = next;
    }
    for (int d = 2; d >= 0; --d) {
      at[d][k] = here[d];
      here[d] = (d > 0 ? d * here[d - 1] : 0) - mean * here[d] - fall * earlier[d];
      earlier[d] = at[d][k];
    }
  }
}

// The value and derivatives to order 2 from the nearest width^3 samples, after Albin et al.: of
// their interpolant if `degree` is 0, or else of their weighted fit by a polynomial of that total
// degree. The Gaussian weights are a product over the axes, so products of orthogonal polynomials
// are orthogonal too, and the fit needs no system of equations.
INLINE void StencilRow(GLOBAL const double* samples, GLOBAL const double* frame,
                       GLOBAL const double* point, const int width, const int degree,
                       GLOBAL double* out) {
  double shares[3][7][7];
  double at[3][3][7];
  size_t first = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const double steps = (point[axis] - frame[axis]) * frame[3 + axis];
    const int start = (int)min(max(0.0, steps + 0.5 - width / 2), frame[6 + axis] - width);
    first = first * (int)frame[6 + axis] + start;
    Orthogonal(start - steps, width, degree > 0 ? degree + 1 : width, degree > 0, shares[axis],
               at[axis]);
    if (degree > 0) continue;
    // An interpolant has every product of terms, so each axis can be summed by itself.
    for (int i = 0; i < width; ++i) {
      double sums[3] = {0, 0, 0};
      for (int k = 0; k < width; ++k) {
        for (int d = 0; d < 3; ++d) sums[d] += at[axis][d][k] * shares[axis][k][i];
      }
      for (int d = 0; d < 3; ++d) shares[axis][d][i] = sums[d];
    }
    for (int d = 0; d < 9; ++d) at[axis][d / 3][d % 3] = d / 3 == d % 3;
  }
  const int most = degree > 0 ? degree : 2;
  double terms[5][5][5] = {{{0}}};
  const size_t row = (int)frame[8];
  const size_t slab = row * (int)frame[7];
  // Differences from one sample keep the digits of a field that is far from 0.
  const double base = samples[first + width / 2 * (slab + row + 1)];
  for (int i = 0; i < width; ++i) {
    double plane[5][5] = {{0}};
    for (int j = 0; j < width; ++j) {
      GLOBAL const double* line = samples + first + i * slab + j * row;
      for (int r = 0; r <= most; ++r) {
        double sum = 0;
        for (int k = 0; k < width; ++k) sum += shares[2][r][k] * (line[k] - base);
        for (int q = 0; q + r <= most; ++q) plane[q][r] += shares[1][q][j] * sum;
      }
    }
    for (int r = 0; r <= most; ++r) {
      for (int q = 0; q + r <= most; ++q) {
        for (int p = 0; p + q + r <= most; ++p) terms[p][q][r] += shares[0][p][i] * plane[q][r];
      }
    }
  }
  const int orders[10][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, 0, 0},
                             {1, 1, 0}, {1, 0, 1}, {0, 2, 0}, {0, 1, 1}, {0, 0, 2}};
  for (int n = 0; n < 10; ++n) {
    const int* by = orders[n];
    double sum = n == 0 ? base : 0;
    for (int r = by[2]; r <= most; ++r) {
      for (int q = by[1]; q + r <= most; ++q) {
        for (int p = by[0]; p + q + r <= most; ++p)
          sum += terms[p][q][r] * at[0][by[0]][p] * at[1][by[1]][q] * at[2][by[2]][r];
      }
    }
    for (int axis = 0; axis < 3; ++axis) {
      for (int d = 0; d < by[axis]; ++d) sum *= frame[3 + axis];
    }
    out[n] = sum;
  }
}

INLINE double4 HessianTimes(GLOBAL const double* jet, const double4 v) {
  return Point(Dot(Point(jet[4], jet[5], jet[6]), v), Dot(Point(jet[5], jet[7], jet[8]), v),
               Dot(Point(jet[6], jet[8], jet[9]), v));
}

// The principal curvatures and directions are the eigenvalues and eigenvectors of the Hessian over
// the gradient's length, within the tangent plane. `rules` are the members of ShapeRules.
INLINE void ShapeRow(GLOBAL const double* jet, GLOBAL const double* rules, GLOBAL double* out) {
  const double4 gradient = Point(jet[1], jet[2], jet[3]);
  const double slope = sqrt(Dot(gradient, gradient));
  double bending = 0;
  for (int i = 4; i < 10; ++i) bending = max(bending, fabs(jet[i]));
  if (!(slope > rules[1] + rules[2] * bending)) {
    for (int i = 0; i < 13; ++i) out[i] = NAN;
    out[13] = 2;
    return;
  }
  const double scale = rules[0] / slope;
  const double4 normal = scale * gradient;
  double4 u = Cross(normal, fabs(X(normal)) < 0.6 ? Point(1, 0, 0) : Point(0, 1, 0));
  u = u / sqrt(Dot(u, u));
  const double4 v = Cross(normal, u);
  const double uu = scale * Dot(u, HessianTimes(jet, u));
  const double uv = scale * Dot(u, HessianTimes(jet, v));
  const double vv = scale * Dot(v, HessianTimes(jet, v));
  const double mean = 0.5 * (uu + vv);
  const double half_gap = 0.5 * (uu - vv);
  const double spread = sqrt(half_gap * half_gap + uv * uv);
  // Either row of the matrix gives the direction, and this is the longer.
  double4 first =
      half_gap >= 0 ? (half_gap + spread) * u + uv * v : uv * u + (spread - half_gap) * v;
  first = Dot(first, first) > 0 ? first / sqrt(Dot(first, first)) : u;
  Store(normal, 3, out);
  out[3] = uu * vv - uv * uv;
  out[4] = mean;
  out[5] = mean + spread;
  out[6] = mean - spread;
  Store(first, 3, out + 7);
  Store(Cross(normal, first), 3, out + 10);
  out[13] = 2 * spread <= rules[3] * (fabs(mean) + spread) + rules[4];
}

#ifdef __OPENCL_VERSION__
kernel void EvaluateSpline(global const double* coefficients, global const double* frame,
                           global const double* points, uint count, global double* restrict out) {
  const size_t i = get_global_id(0);
  const int row_size = (DERIVATIVES + 1) * (DERIVATIVES + 2) * (DERIVATIVES + 3) / 6;
  if (i < count) SplineRow(coefficients, frame, points + 3 * i, DERIVATIVES, out + row_size * i);
}

kernel void EvaluateStencil(global const double* samples, global const double* frame,
                            global const double* points, uint count, global double* restrict out) {
  const size_t i = get_global_id(0);
  if (i < count) StencilRow(samples, frame, points + 3 * i, WIDTH, DEGREE, out + 10 * i);
}

kernel void FindShapes(global const double* jets, global const double* rules, uint count,
                       global double* restrict out) {
  const size_t i = get_global_id(0);
  if (i < count) ShapeRow(jets + 10 * i, rules, out + 14 * i);
}
#endif
