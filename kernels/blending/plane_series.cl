// Taylor series in two variables, cut after the total order DERIVATIVES. Terms stand in the order
// of a row's derivatives.

#define PLANE_TERMS (TERMS * (TERMS + 1) / 2)
#define TERM(a, b) (((a) + (b)) * ((a) + (b) + 1) / 2 + (b))
#define FOR_PLANE(a, b) FOR(a, TERMS) FOR(b, TERMS) if (a + b <= DERIVATIVES)

typedef struct {
  double terms[PLANE_TERMS];
} Series;

INLINE Series Linear(double value, double by_first, double by_second) {
  Series out;
  FOR(k, PLANE_TERMS) out.terms[k] = k == 0 ? value : k == 1 ? by_first : k == 2 ? by_second : 0;
  return out;
}

INLINE Series Combine(double a, Series p, double b, Series q) {
  FOR(k, PLANE_TERMS) p.terms[k] = a * p.terms[k] + b * q.terms[k];
  return p;
}

INLINE Series Plus(Series p, Series q) { return Combine(1, p, 1, q); }

// offset + scale * p.
INLINE Series Affine(double offset, double scale, Series p) {
  FOR(k, PLANE_TERMS) p.terms[k] *= scale;
  p.terms[0] += offset;
  return p;
}

INLINE Series Times(Series p, Series q) {
  Series out = Linear(0, 0, 0);
  FOR_PLANE(a, b) FOR_PLANE(i, j) if (i <= a && j <= b) {
    out.terms[TERM(a, b)] += p.terms[TERM(i, j)] * q.terms[TERM(a - i, b - j)];
  }
  return out;
}

// f(p), given the series of f about p's value.
INLINE Series Compose(const double* f, Series p) {
  p.terms[0] = 0;
  Series out = Linear(f[DERIVATIVES], 0, 0);
  FOR(k, DERIVATIVES) {
    out = Times(out, p);
    out.terms[0] = f[DERIVATIVES - 1 - k];
  }
  return out;
}

// p^power, given its value.
INLINE Series Raised(Series p, double power, double value) {
  double f[TERMS];
  Power(1 / p.terms[0], power, f);
  return Affine(0, value, Compose(f, p));
}

INLINE Series Inverse(Series p) { return Raised(p, -1, 1 / p.terms[0]); }

INLINE Series Blended(GLOBAL const double* function, Series w) {
  double f[TERMS];
  Blend(function, w.terms[0], 1, f);
  return Compose(f, w);
}

// Writes the derivatives up to `order`, which is at most DERIVATIVES, `stride` apart.
INLINE void WriteSeries(Series p, const int order, const int stride, GLOBAL double* out) {
  FOR_PLANE(a, b) if (a + b <= order) {
    out[TERM(a, b) * stride] = Factorial(a) * Factorial(b) * p.terms[TERM(a, b)];
  }
}
