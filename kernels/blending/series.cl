// Taylor series in one variable, cut after DERIVATIVES, and the B-functions as such series. Term k
// is the k-th derivative over k!, so products need no binomials. b_function.h describes the table.

#define TERMS (DERIVATIVES + 1)
#define FOR(i, count) UNROLL for (int i = 0; i < (count); ++i)

#define EXPO_RATIONAL 0
#define LOGISTIC 1
#define POLYNOMIAL 2
#define TABLE_CELLS 1024
#define TABLE_INDEX 7
#define TABLE_FIRST_CELL (TABLE_INDEX + TABLE_CELLS + 1)

INLINE double Factorial(int n) {
  double value = 1;
  FOR(i, DERIVATIVES) if (i < n) value *= i + 1;
  return value;
}

INLINE void SetConstant(double* a, double value) { FOR(k, TERMS) a[k] = k == 0 ? value : 0; }

// These three leave their result in a.
INLINE void Multiply(double* a, const double* b) {
  FOR(down, TERMS) {
    const int k = DERIVATIVES - down;
    a[k] *= b[0];
    FOR(i, TERMS) if (i < k) a[k] += a[i] * b[k - i];
  }
}

INLINE void Divide(double* a, const double* b) {
  FOR(k, TERMS) {
    FOR(i, TERMS) if (i < k) a[k] -= a[i] * b[k - i];
    a[k] /= b[0];
  }
}

INLINE void Complement(double* a) { FOR(k, TERMS) a[k] = (k == 0 ? 1 : 0) - a[k]; }

INLINE void Exponential(const double* exponent, double* out) {
  out[0] = exp(exponent[0]);
  FOR(k, TERMS) if (k > 0) {
    out[k] = 0;
    FOR(j, TERMS) if (j > 0 && j <= k) out[k] += j * exponent[j] * out[k - j];
    out[k] *= 1.0 / k;
  }
}

// The series of (1 + slope x)^power.
INLINE void Power(double slope, double power, double* out) {
  out[0] = 1;
  FOR(k, DERIVATIVES) out[k + 1] = out[k] * (power - k) * slope * (1.0 / (k + 1));
}

INLINE void ExpoRationalDensity(GLOBAL const double* table, double w, double* out) {
  const double alpha = table[2];
  const double gamma = table[4];
  const double power = (1 + gamma) * alpha;
  // At lambda itself, derivatives are those just above it.
  const double offset = w == table[5] ? 0x1p-60 : w - table[5];
  const double ratio = alpha == 1 && gamma == 1
                           ? offset * offset / (w * (1 - w))
                           : exp(power * log(fabs(offset)) - alpha * (log(w) + gamma * log(1 - w)));
  SetConstant(out, 0);
  if (!(w > 1e-30 && w < 1 && table[3] * ratio < 700)) return;
  double exponent[TERMS];
  double factor[TERMS];
  Power(1 / offset, power, exponent);
  FOR(k, TERMS) exponent[k] *= -table[3] * ratio;
  Power(1 / w, -alpha, factor);
  Multiply(exponent, factor);
  Power(-1 / (1 - w), -alpha * gamma, factor);
  Multiply(exponent, factor);
  Exponential(exponent, out);
}

// The derivative of B, scaled so that its peak is 1. Not for the logistic function.
INLINE void Density(GLOBAL const double* table, double w, double* out) {
  if (table[0] == EXPO_RATIONAL) {
    ExpoRationalDensity(table, w, out);
    return;
  }
  double base[TERMS];
  if (table[0] == POLYNOMIAL) {
    FOR(k, TERMS) base[k] = k == 0 ? 4 * w * (1 - w) : k == 1 ? 4 - 8 * w : k == 2 ? -4 : 0;
  } else {
    FOR(k, TERMS) {
      base[k] = k == 0   ? sin(M_PI * fmin(w, 1 - w))
                : k == 1 ? M_PI * cos(M_PI * w)
                         : -M_PI * M_PI / (k * (k - 1)) * base[k - 2];
    }
  }
  SetConstant(out, 1);
  for (int i = 0; i < table[6]; ++i) Multiply(out, base);
}

INLINE void Logistic(double w, double* out) {
  SetConstant(out, w > 0.5 ? 1 : 0);
  if (!(w > 1.0 / 700 && w < 1 - 1.0 / 700)) return;
  // The exponent is kept negative, so that nothing overflows.
  const double sign = w > 0.5 ? -1 : 1;
  double exponent[TERMS];
  double other[TERMS];
  Power(-1 / (1 - w), -1, exponent);
  Power(1 / w, -1, other);
  FOR(k, TERMS) exponent[k] = sign * (exponent[k] / (1 - w) - other[k] / w);
  Exponential(exponent, out);
  FOR(k, TERMS) other[k] = out[k] + (k == 0 ? 1 : 0);
  Divide(out, other);
  if (w > 0.5) Complement(out);
}

// Integrates the cell's cubic from the nearer edge.
INLINE double LookUp(GLOBAL const double* table, double w) {
  if (!(w > 0)) return 0;
  if (w >= 1) return 1;
  GLOBAL const double* index = table + TABLE_INDEX + (int)(w * TABLE_CELLS);
  int low = (int)index[0];
  int high = (int)index[1] - 1;
  while (low < high) {
    const int middle = (low + high + 1) / 2;
    const bool reached = table[TABLE_FIRST_CELL + 8 * middle] <= w;
    low = reached ? middle : low;
    high = reached ? high : middle - 1;
  }
  GLOBAL const double* cell = table + TABLE_FIRST_CELL + 8 * low;
  const double s = (w - cell[0]) * cell[1];
  const double part = s * (cell[4] + s * (cell[5] + s * (cell[6] + s * cell[7])));
  const double value = cell[s > 0.5 ? 3 : 2] + part;
  return value < 0 ? 0 : value > 1 ? 1 : value;
}

// The series of B(w + slope x). It is exactly 0 and 1 at the ends, and w beyond them counts as
// them.
INLINE void Blend(GLOBAL const double* table, double w, double slope, double* out) {
  w = w < 0 ? 0 : w > 1 ? 1 : w;
  if (table[0] == LOGISTIC) {
    Logistic(w, out);
  } else {
    double density[TERMS];
    out[0] = LookUp(table, w);
    if (DERIVATIVES > 0) Density(table, w, density);
    FOR(k, DERIVATIVES) out[k + 1] = table[1] * density[k] * (1.0 / (k + 1));
  }
  double scale = 1;
  FOR(k, DERIVATIVES) out[k + 1] *= scale *= slope;
}
