// Tensor-product blending splines at scattered points; tensor_table.h describes the tables.
//
// Every patch has three axes A, B and C: a surface leaves A trivial, and a curve B too. Compiled
// for fixed PARAMETERS and DERIVATIVES, and for at most WIDTH functions on a span.

#define MOST_A (PARAMETERS > 2 ? DERIVATIVES : 0)
#define MOST_B (PARAMETERS > 1 ? DERIVATIVES : 0)
#define BOX ((MOST_A + 1) * (MOST_B + 1) * TERMS)
#define AT(a, b, c) (((a) * (MOST_B + 1) + (b)) * TERMS + (c))
#define FOR_TERMS(a, b, c) \
  FOR(a, MOST_A + 1) FOR(b, MOST_B + 1) FOR(c, TERMS) if (a + b + c <= DERIVATIVES)

// The functions of one axis that are non-zero at a parameter, as series.
typedef struct {
  int first;
  int count;
  // Those of the local functions alone, and times their share of the blend.
  double plain[WIDTH * TERMS];
  double blended[WIDTH * TERMS];
} Basis;

// Of degree order - 1, at x + slope * step.
INLINE void Bernstein(const int order, double x, double slope, double* out) {
  SetConstant(out, 1);
  for (int j = 1; j < order; ++j) {
    double carry[TERMS];
    SetConstant(carry, 0);
    for (int r = 0; r < j; ++r) {
      double below = 0;
      FOR(k, TERMS) {
        const double term = out[r * TERMS + k];
        out[r * TERMS + k] = carry[k] + (1 - x) * term - slope * below;
        carry[k] = x * term + slope * below;
        below = term;
      }
    }
    FOR(k, TERMS) out[j * TERMS + k] = carry[k];
  }
}

// 1, sin(rate s) / rate and (1 - cos(rate s)) / rate^2, in forms that hold down to a rate of 0.
INLINE void ArcFunctions(const int order, double rate, double s, double* out) {
  for (int r = 0; r < order; ++r) SetConstant(out + r * TERMS, r == 0 ? 1 : 0);
  if (order < 3) return;
  const double angle = rate * s / 2;
  const double chord = angle == 0 ? s : s * sin(angle) / angle;
  double* along = out + TERMS;
  double* across = along + TERMS;
  FOR(k, TERMS) {
    along[k] = k == 0   ? chord * cos(angle)
               : k == 1 ? cos(2 * angle)
                        : -rate * rate / (k * (k - 1)) * along[k - 2];
    across[k] = k == 0 ? chord * chord / 2 : along[k - 1] / k;
  }
}

// Multiplies `share` by Dalmo's F, or 1 - F, for a knot that was inserted at fade[1] between
// fade[0] and fade[2]. F is the old blend over the new one; after the knot, their complements.
INLINE void Fade(GLOBAL const double* function, GLOBAL const double* fade, double s,
                 double* share) {
  const bool after = s > fade[1];
  const double whole = fade[2] - fade[0];
  const double part = after ? fade[2] - fade[1] : fade[1] - fade[0];
  double ratio[TERMS];
  double divisor[TERMS];
  Blend(function, (s - fade[0]) / whole, 1 / whole, ratio);
  Blend(function, (s - fade[after ? 1 : 0]) / part, 1 / part, divisor);
  if (after) {
    Complement(ratio);
    Complement(divisor);
  }
  if (divisor[0] > 1e-14) {
    Divide(ratio, divisor);
  } else {
    SetConstant(ratio, function[0] == EXPO_RATIONAL || function[0] == LOGISTIC
                           ? 0
                           : pow(part / whole, function[6] + 1));
  }
  if (after == (fade[3] != 0)) Complement(ratio);
  Multiply(share, ratio);
}

INLINE void FindBasis(GLOBAL const double* axis, GLOBAL const double* function, const int order,
                      double t, Basis* basis) {
  GLOBAL const double* knots = axis + 2;
  int span = 0;
  for (int left = (int)axis[0]; left > 1; left -= left / 2) {
    span += knots[4 * (span + left / 2)] <= t ? left / 2 : 0;
  }
  knots += 4 * span;
  const double length = knots[4] - knots[0];
  double rising[TERMS];
  Blend(function, (t - knots[0]) / length, 1 / length, rising);
  basis->first = (int)knots[3] * order;
  basis->count = 0;
  for (int side = 0; side < 2; ++side, knots += 4) {
    for (int slot = (int)knots[3]; slot < (int)knots[7]; ++slot) {
      GLOBAL const double* record = axis + (int)axis[1] + 3 * slot;
      double* plain = basis->plain + basis->count * TERMS;
      if (record[0] < 0) {
        Bernstein(order, (t - knots[1]) / knots[2], 1 / knots[2], plain);
      } else {
        ArcFunctions(order, record[0], t - knots[0], plain);
      }
      double share[TERMS];
      FOR(k, TERMS) share[k] = rising[k];
      if (side == 0) Complement(share);
      for (int fade = (int)record[1]; fade < (int)record[2]; fade += 4) {
        Fade(function, axis + fade, t - knots[0], share);
      }
      for (int r = 0; r < order; ++r) {
        double* blended = basis->blended + (basis->count + r) * TERMS;
        FOR(k, TERMS) blended[k] = plain[r * TERMS + k];
        Multiply(blended, share);
      }
      basis->count += order;
    }
  }
}

// Sums a window of a net against the series of its functions along each axis.
INLINE void Contract(GLOBAL const double* net, const int* strides, const int* first,
                     const int* count, const double* along_a, const double* along_b,
                     const double* along_c, double4* sum) {
  FOR_TERMS(a, b, c) sum[AT(a, b, c)] = Zero();
  for (int i = 0; i < (PARAMETERS > 2 ? count[0] : 1); ++i) {
    for (int j = 0; j < (PARAMETERS > 1 ? count[1] : 1); ++j) {
      const size_t start =
          ((size_t)(first[0] + i) * strides[0] + first[1] + j) * strides[1] + first[2];
      double4 line[TERMS];
      FOR(c, TERMS) line[c] = Zero();
      for (int k = 0; k < count[2]; ++k) {
        const double4 point = Load(net, start + k);
        FOR(c, TERMS) line[c] += along_c[k * TERMS + c] * point;
      }
      FOR_TERMS(a, b, c) {
        sum[AT(a, b, c)] += along_a[i * TERMS + a] * along_b[j * TERMS + b] * line[c];
      }
    }
  }
}

// Divides `sum` by the weights of `divisor`, which are positive.
INLINE void DivideByWeight(double4* sum, const double4* divisor) {
  double weights[BOX];
  FOR_TERMS(a, b, c) weights[AT(a, b, c)] = WEIGHT(divisor[AT(a, b, c)]);
  const double inverse = 1 / weights[0];
  FOR_TERMS(a, b, c) {
    double4 value = sum[AT(a, b, c)];
    FOR_TERMS(i, j, k) if (i <= a && j <= b && k <= c && i + j + k > 0) {
      value -= weights[AT(i, j, k)] * sum[AT(a - i, b - j, c - k)];
    }
    sum[AT(a, b, c)] = value * inverse;
  }
}

// For locals that are rational in themselves, and so must be divided before they are blended.
INLINE void ContractEachLocal(GLOBAL const double* control, GLOBAL const double* divisors,
                              const int* strides, const int* orders, const Basis* bases,
                              double4* sum) {
  FOR_TERMS(a, b, c) sum[AT(a, b, c)] = Zero();
  for (int i = 0; i < bases[0].count; i += orders[0]) {
    for (int j = 0; j < bases[1].count; j += orders[1]) {
      for (int k = 0; k < bases[2].count; k += orders[2]) {
        const int first[3] = {bases[0].first + i, bases[1].first + j, bases[2].first + k};
        double4 part[BOX];
        double4 divisor[BOX];
        Contract(control, strides, first, orders, bases[0].blended + i * TERMS,
                 bases[1].blended + j * TERMS, bases[2].blended + k * TERMS, part);
        Contract(divisors, strides, first, orders, bases[0].plain + i * TERMS,
                 bases[1].plain + j * TERMS, bases[2].plain + k * TERMS, divisor);
        DivideByWeight(part, divisor);
        FOR_TERMS(a, b, c) sum[AT(a, b, c)] += part[AT(a, b, c)];
      }
    }
  }
}

// The tables of one patch.
typedef struct {
  GLOBAL const double* control;
  GLOBAL const double* divisors;
  GLOBAL const double* axes[3];
  GLOBAL const double* functions[3];
  int strides[2];
  int orders[3];
  int dimension;
  bool rational;
  bool has_divisors;
} Tables;

// Writes the derivatives up to `order`, which is at most DERIVATIVES.
INLINE void EvaluatePoint(const Tables* tables, GLOBAL const double* point, const int order,
                          GLOBAL double* row) {
  Basis bases[3];
  FOR(axis, 3) {
    if (axis >= 3 - PARAMETERS) {
      FindBasis(tables->axes[axis], tables->functions[axis], tables->orders[axis], *point++,
                &bases[axis]);
    } else {
      bases[axis].first = 0;
      bases[axis].count = 1;
      bases[axis].plain[0] = bases[axis].blended[0] = 1;
    }
  }
  double4 sum[BOX];
  if (tables->has_divisors) {
    ContractEachLocal(tables->control, tables->divisors, tables->strides, tables->orders, bases,
                      sum);
  } else {
    const int first[3] = {bases[0].first, bases[1].first, bases[2].first};
    const int count[3] = {bases[0].count, bases[1].count, bases[2].count};
    Contract(tables->control, tables->strides, first, count, bases[0].blended, bases[1].blended,
             bases[2].blended, sum);
  }
  if (tables->rational) DivideByWeight(sum, sum);
  FOR(total, TERMS) FOR(below_a, MOST_A + 1) FOR(below_b, MOST_B + 1) {
    const int a = MOST_A - below_a;
    const int b = MOST_B - below_b;
    const int c = total - a - b;
    if (c >= 0 && total <= order) {
      Store(Factorial(a) * Factorial(b) * Factorial(c) * sum[AT(a, b, c)], tables->dimension, row);
      row += tables->dimension;
    }
  }
}

#ifdef __OPENCL_VERSION__
// One work-item for each point. `starts` locates each axis in `axes`.
kernel void EvaluatePoints(global const double* control, global const double* divisors,
                           int2 strides, global const double* axes, int4 starts,
                           global const double* function_a, global const double* function_b,
                           global const double* function_c, global const double* points, uint count,
                           global double* restrict out) {
  const size_t index = get_global_id(0);
  if (index >= count) return;
  const Tables tables = {control,
                         divisors,
                         {axes + starts.x, axes + starts.y, axes + starts.z},
                         {function_a, function_b, function_c},
                         {strides.x, strides.y},
                         {ORDER_A, ORDER_B, ORDER_C},
                         DIMENSION,
                         RATIONAL,
                         HAS_DIVISORS};
  EvaluatePoint(&tables, points + index * PARAMETERS, DERIVATIVES, out + index * ROW_SIZE);
}
#endif
