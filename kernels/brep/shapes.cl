// Evaluates the curves and surfaces of a ShapeTable. One launch meets many shapes, so kinds and
// degrees are read at run time. Past an open end a spline goes on along its tangent.
//
// A curve's jet is the point and two derivatives. A surface's is S, Su, Sv and, if `second` is set,
// Suu, Suv and Svv.

INLINE double DomainStart(GLOBAL const double* basis) {
  return basis[kKnots + (int)basis[kFirstSpan]];
}

INLINE double DomainEnd(GLOBAL const double* basis) {
  return basis[kKnots + (int)basis[kLastSpan] + 1];
}

// What to take from `t` to bring it into a closed basis's period.
INLINE double WholePeriods(GLOBAL const double* basis, double t) {
  const double start = DomainStart(basis);
  const double period = DomainEnd(basis) - start;
  if (basis[kClosed] == 0 || (t >= start && t - start <= period)) return 0;
  return period * floor((t - start) / period);
}

INLINE int FindSpan(GLOBAL const double* basis, double t) {
  int span = (int)basis[kFirstSpan];
  for (int count = (int)basis[kLastSpan] + 1 - span; count > 1; count -= count / 2)
    span += basis[kKnots + span + count / 2] <= t ? count / 2 : 0;
  return span;
}

// The first knot above `t`, in any period; or infinity.
INLINE double NextKnot(GLOBAL const double* basis, double t) {
  const double shift = WholePeriods(basis, t);
  if (t - shift < DomainEnd(basis)) return shift + basis[kKnots + FindSpan(basis, t - shift) + 1];
  if (basis[kClosed] == 0) return INFINITY;
  return shift + DomainEnd(basis) + basis[kKnots + (int)basis[kFirstSpan] + 1] - DomainStart(basis);
}

// The derivatives of functions of `degree`, from values of those of one degree less.
INLINE void Differentiate(GLOBAL const double* inverses, const int degree, const double* lower,
                          double* out) {
  double carry = 0;
  UNROLL_SHORT for (int r = 0; r < degree; ++r) {
    const double slope = degree * lower[r] * inverses[r];
    out[r] = carry - slope;
    carry = slope;
  }
  out[degree] = carry;
}

// The Cox-de Boor triangle, with the derivatives taken from its last rows.
INLINE void BasisRows(GLOBAL const double* basis, const int degree, int span, double t,
                      const int second, double rows[3][kMostOrder]) {
  const int stride = (int)basis[kCount] + degree + 1;
  GLOBAL const double* above = basis + kKnots + span + 1;
  rows[0][0] = 1;
  rows[2][0] = 0;
  UNROLL_SHORT for (int j = 1; j <= degree; ++j) {
    GLOBAL const double* inverses = above + j * stride - j;
    if (second && j == degree - 1) Differentiate(inverses, j, rows[0], rows[2]);
    if (second && j == degree) Differentiate(inverses, j, rows[2], rows[2]);
    if (j == degree) Differentiate(inverses, j, rows[0], rows[1]);
    double carry = 0;
    UNROLL_SHORT for (int r = 0; r < j; ++r) {
      const double share = rows[0][r] * inverses[r];
      rows[0][r] = carry + (above[r] - t) * share;
      carry = (t - above[r - j]) * share;
    }
    rows[0][j] = carry;
  }
}

// Returns the first function that acts at `t`, and sets how far `t` lies outside the domain.
INLINE int EvaluateBasis(GLOBAL const double* basis, double t, const int second,
                         double rows[3][kMostOrder], double* excess) {
  t -= WholePeriods(basis, t);
  const double low = DomainStart(basis);
  const double high = DomainEnd(basis);
  const double inside = t < low ? low : t > high ? high : t;
  *excess = t - inside;
  const int degree = (int)basis[kDegree];
  const int span = FindSpan(basis, inside);
  if (degree == 3) {
    BasisRows(basis, 3, span, inside, second, rows);
  } else if (degree == 2) {
    BasisRows(basis, 2, span, inside, second, rows);
  } else {
    BasisRows(basis, degree, span, inside, second, rows);
  }
  return span - degree;
}

OUTLINE void EvaluateCurve(GLOBAL const double* shape, double t, double4* jet) {
  const int kind = (int)shape[0];
  if (kind == kSplineCurve) {
    GLOBAL const double* basis = shape + (size_t)shape[kBases];
    double rows[3][kMostOrder];
    double excess = 0;
    const int first = EvaluateBasis(basis, t, 1, rows, &excess);
    double4 sums[3] = {Zero(), Zero(), Zero()};
    for (int i = 0; i <= (int)basis[kDegree]; ++i) {
      const double4 point = Load(shape + (size_t)shape[kNet], first + i);
      UNROLL_SHORT for (int d = 0; d < 3; ++d) sums[d] += rows[d][i] * point;
    }
    const double scale = 1 / WEIGHT(sums[0]);
    const double4 point = sums[0] * scale;
    jet[1] = (sums[1] - WEIGHT(sums[1]) * point) * scale;
    jet[2] = (sums[2] - 2 * WEIGHT(sums[1]) * jet[1] - WEIGHT(sums[2]) * point) * scale;
    jet[0] = point + excess * jet[1];
    return;
  }
  const double4 origin = Load(shape + kOrigin, 0);
  if (kind == kLine) {
    jet[1] = Load(shape + kX, 0);
    jet[0] = origin + t * jet[1];
    jet[2] = Zero();
    return;
  }
  const double4 x = shape[kRadius] * Load(shape + kX, 0);
  const double4 y = shape[kSecond] * Load(shape + kY, 0);
  const double sign = kind == kEllipse ? -1 : 1;
  const double along = kind == kEllipse ? cos(t) : cosh(t);
  const double across = kind == kEllipse ? sin(t) : sinh(t);
  jet[0] = origin + along * x + across * y;
  jet[1] = sign * across * x + along * y;
  jet[2] = sign * (along * x + across * y);
}

INLINE void EvaluateSplineSurface(GLOBAL const double* shape, double u, double v, const int second,
                                  double4* jet) {
  GLOBAL const double* along_u = shape + (size_t)shape[kBases];
  GLOBAL const double* along_v = shape + (size_t)shape[kBases + 1];
  double a[3][kMostOrder];
  double b[3][kMostOrder];
  double excess_u = 0;
  double excess_v = 0;
  const size_t row = EvaluateBasis(along_u, u, second, a, &excess_u);
  const size_t column = EvaluateBasis(along_v, v, second, b, &excess_v);
  const size_t stride = (size_t)along_v[kCount];
  const int degree_u = (int)along_u[kDegree];
  const int degree_v = (int)along_v[kDegree];
  GLOBAL const double* net = shape + (size_t)shape[kNet] + 4 * (row * stride + column);
  double4 sums[6] = {Zero(), Zero(), Zero(), Zero(), Zero(), Zero()};
  for (int i = 0; i <= degree_u; ++i, net += 4 * stride) {
    double4 line[3] = {Zero(), Zero(), Zero()};
    for (int j = 0; j <= degree_v; ++j) {
      const double4 point = Load(net, j);
      line[0] += b[0][j] * point;
      line[1] += b[1][j] * point;
      if (second) line[2] += b[2][j] * point;
    }
    sums[0] += a[0][i] * line[0];
    sums[1] += a[1][i] * line[0];
    sums[2] += a[0][i] * line[1];
    if (!second) continue;
    sums[3] += a[2][i] * line[0];
    sums[4] += a[1][i] * line[1];
    sums[5] += a[0][i] * line[2];
  }
  const double scale = 1 / WEIGHT(sums[0]);
  const double4 point = sums[0] * scale;
  const double wu = WEIGHT(sums[1]);
  const double wv = WEIGHT(sums[2]);
  jet[1] = (sums[1] - wu * point) * scale;
  jet[2] = (sums[2] - wv * point) * scale;
  jet[0] = point + excess_u * jet[1] + excess_v * jet[2];
  if (!second) return;
  jet[3] = (sums[3] - 2 * wu * jet[1] - WEIGHT(sums[3]) * point) * scale;
  jet[4] = (sums[4] - wu * jet[2] - wv * jet[1] - WEIGHT(sums[4]) * point) * scale;
  jet[5] = (sums[5] - 2 * wv * jet[2] - WEIGHT(sums[5]) * point) * scale;
}

// The curve that a surface of revolution has at u = 0, from its origin.
INLINE void EvaluateMeridian(GLOBAL const double* shape, double v, double4* jet) {
  const int kind = (int)shape[0];
  const double4 x = Load(shape + kX, 0);
  const double4 z = Load(shape + kZ, 0);
  if (kind == kRevolution) {
    EvaluateCurve(shape + kProfile, v, jet);
    jet[0] -= Load(shape + kOrigin, 0);
  } else if (kind == kCylinder || kind == kCone) {
    jet[1] = kind == kCone ? shape[kThird] * x + shape[kSecond] * z : z;
    jet[0] = shape[kRadius] * x + v * jet[1];
    jet[2] = Zero();
  } else {
    const double radius = shape[kind == kTorus ? kSecond : kRadius];
    const double along = radius * cos(v);
    const double across = radius * sin(v);
    jet[2] = -along * x - across * z;
    jet[1] = along * z - across * x;
    jet[0] = (kind == kTorus ? shape[kRadius] : 0) * x - jet[2];
  }
}

OUTLINE void EvaluateSurface(GLOBAL const double* shape, double u, double v, int second,
                             double4* jet) {
  const int kind = (int)shape[0];
  if (kind == kSplineSurface) {
    if (second) {
      EvaluateSplineSurface(shape, u, v, 1, jet);
    } else {
      EvaluateSplineSurface(shape, u, v, 0, jet);
    }
    return;
  }
  const double4 origin = Load(shape + kOrigin, 0);
  const double4 x = Load(shape + kX, 0);
  const double4 y = Load(shape + kY, 0);
  const double4 z = Load(shape + kZ, 0);
  double4 curve[3];
  jet[3] = jet[4] = jet[5] = Zero();
  if (kind == kPlane) {
    jet[0] = origin + u * x + v * y;
    jet[1] = x;
    jet[2] = y;
  } else if (kind == kExtrusion) {
    EvaluateCurve(shape + kProfile, u, curve);
    jet[0] = curve[0] + v * z;
    jet[1] = curve[1];
    jet[2] = z;
    jet[3] = curve[2];
  } else {
    EvaluateMeridian(shape, v, curve);
    const double4 outward = cos(u) * x + sin(u) * y;
    const double4 onward = cos(u) * y - sin(u) * x;
    double4 turned[3];
    double4 moving[3];
    UNROLL_SHORT for (int d = 0; d < 3; ++d) {
      const double along = Dot(curve[d], x);
      const double across = Dot(curve[d], y);
      turned[d] = along * outward + across * onward;
      moving[d] = along * onward - across * outward;
    }
    jet[0] = origin + turned[0] + Dot(curve[0], z) * z;
    jet[1] = moving[0];
    jet[2] = turned[1] + Dot(curve[1], z) * z;
    jet[3] = -turned[0];
    jet[4] = moving[1];
    jet[5] = turned[2] + Dot(curve[2], z) * z;
  }
}

// The basis that a shape has along one parameter, or null.
INLINE GLOBAL const double* BasisAlong(GLOBAL const double* shape, int axis) {
  const int kind = (int)shape[0];
  if (kind == kSplineSurface) return shape + (size_t)shape[kBases + axis];
  if (kind == (axis == 0 ? kExtrusion : kRevolution)) {
    shape += kProfile;
  } else if (axis == 1) {
    return NOTHING;
  }
  return (int)shape[0] == kSplineCurve ? shape + (size_t)shape[kBases] : NOTHING;
}
