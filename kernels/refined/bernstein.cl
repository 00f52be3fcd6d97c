// Writes a derivative of the degree + 1 Bernstein polynomials at t, where t grows by `rate` for
// each unit of the parameter.
INLINE void BernsteinRow(const int degree, const int derivative, double t, double rate,
                         double* row) {
  row[0] = derivative > degree ? 0 : 1;
  UNROLL for (int n = 1; n <= degree; ++n) {
    const bool differences = n > degree - derivative;
    const double stay = differences ? -n * rate : 1 - t;
    const double move = differences ? n * rate : t;
    row[n] = move * row[n - 1];
    UNROLL for (int k = n - 1; k > 0; --k) row[k] = stay * row[k] + move * row[k - 1];
    row[0] *= stay;
  }
}
