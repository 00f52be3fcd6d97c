// An ERBS triangle: three Bezier triangles, blended by B of each corner's weight. See
// triangle_table.h. Compiled for a fixed DERIVATIVES, and for nets up to MOST_DEGREE.

#define NET_SIZE(degree) (((degree) + 1) * ((degree) + 2) / 2)

// Multiplies a row by the Bernstein factor matrix T_degree(u, v, w), in place. The matrix is not
// stored: entry k of tier r goes to the same place, and to entries k and k + 1 of the next tier.
INLINE void ApplyFactor(double* row, const int degree, double u, double v, double w) {
  for (int k = NET_SIZE(degree - 1); k < NET_SIZE(degree); ++k) row[k] = 0;
  for (int tier = degree - 1; tier >= 0; --tier) {
    for (int k = NET_SIZE(tier - 1); k < NET_SIZE(tier); ++k) {
      row[k + tier + 1] += v * row[k];
      row[k + tier + 2] += w * row[k];
      row[k] *= u;
    }
  }
}

// The point with weights (1 - v - w, v, w), and its derivatives along v and w up to `order`.
INLINE void EvaluateTriangle(GLOBAL const double* function, GLOBAL const double* nets,
                             const int degree, double v, double w, const int order,
                             GLOBAL double* out) {
  const double u = 1 - v - w;
  const Series shares[3] = {Blended(function, Linear(u, -1, -1)),
                            Blended(function, Linear(v, 1, 0)), Blended(function, Linear(w, 0, 1))};
  double4 sum[PLANE_TERMS];
  FOR(k, PLANE_TERMS) sum[k] = Zero();
  FOR_PLANE(a, b) if (a + b <= degree) {
    // A derivative has directions in place of the point in its last factors.
    double row[NET_SIZE(MOST_DEGREE)];
    row[0] = 1 / (Factorial(a) * Factorial(b));
    for (int n = 1; n <= degree; ++n) {
      const int left = degree - n;
      if (left >= a + b) {
        ApplyFactor(row, n, u, v, w);
      } else {
        ApplyFactor(row, n, -n, left >= b ? n : 0, left >= b ? 0 : n);
      }
    }
    for (int corner = 0; corner < 3; ++corner) {
      double4 term = Zero();
      for (int k = 0; k < NET_SIZE(degree); ++k) {
        term += row[k] * Load(nets, corner * NET_SIZE(degree) + k);
      }
      FOR_PLANE(i, j) if (a + b + i + j <= DERIVATIVES) {
        sum[TERM(a + i, b + j)] += shares[corner].terms[TERM(i, j)] * term;
      }
    }
  }
  // One division serves both the locals' weights and the sum of the shares.
  Series weight;
  FOR(k, PLANE_TERMS) weight.terms[k] = WEIGHT(sum[k]);
  const Series inverse = Inverse(weight);
  FOR_PLANE(a, b) if (a + b <= order) {
    double4 term = Zero();
    FOR_PLANE(i, j) if (i <= a && j <= b) {
      term += inverse.terms[TERM(i, j)] * sum[TERM(a - i, b - j)];
    }
    Store(Factorial(a) * Factorial(b) * term, 3, out + 3 * TERM(a, b));
  }
}

#ifdef __OPENCL_VERSION__
kernel void EvaluatePoints(global const double* function, global const double* nets,
                           global const double* points, uint count, global double* restrict out) {
  const size_t index = get_global_id(0);
  if (index >= count) return;
  EvaluateTriangle(function, nets, MOST_DEGREE, points[2 * index], points[2 * index + 1],
                   DERIVATIVES, out + index * 3 * PLANE_TERMS);
}
#endif
