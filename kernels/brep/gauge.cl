// Finds how far a flat triangle strays from its surface.

// A torus that crosses its axis has no such formula.
INLINE int HasClosedForm(GLOBAL const double* shape) {
  const int kind = (int)shape[0];
  return kind == kPlane || kind == kCylinder || kind == kCone || kind == kSphere ||
         (kind == kTorus && shape[kRadius] > shape[kSecond]);
}

INLINE double ClosedFormDistance(GLOBAL const double* shape, double4 point) {
  const int kind = (int)shape[0];
  point -= Load(shape + kOrigin, 0);
  if (kind == kSphere) return sqrt(Dot(point, point)) - shape[kRadius];
  const double height = Dot(point, Load(shape + kZ, 0));
  if (kind == kPlane) return height;
  point -= height * Load(shape + kZ, 0);
  const double radius = sqrt(Dot(point, point));
  const double excess = radius - shape[kRadius];
  if (kind == kCylinder) return excess;
  if (kind == kTorus) return sqrt(excess * excess + height * height) - shape[kSecond];
  return radius * shape[kSecond] - fabs(shape[kRadius] * shape[kSecond] + height * shape[kThird]);
}

// The signed distance from a point of the triangle to the surface, by Gauss-Newton steps from the
// matching parameters. Once a step is small beside the triangle, the tangent plane will do.
OUTLINE double SearchDistance(GLOBAL const double* shape, GLOBAL const double* query, double a,
                              double b) {
  const double4 point = PointAt(query, a, b);
  double u = ParameterAt(query, 0, a, b);
  double v = ParameterAt(query, 1, a, b);
  const double u1 = Parameter(query, 1, 0) - Parameter(query, 0, 0);
  const double v1 = Parameter(query, 1, 1) - Parameter(query, 0, 1);
  const double u2 = Parameter(query, 2, 0) - Parameter(query, 0, 0);
  const double v2 = Parameter(query, 2, 1) - Parameter(query, 0, 1);
  const double area = fabs(u1 * v2 - u2 * v1);
  const double reach_u = 0.5 * (fabs(u1) + fabs(u2));
  const double reach_v = 0.5 * (fabs(v1) + fabs(v2));
  const double negligible = 0.001 * query[kQueryLimit] * query[kQueryLimit];
  double nearest = INFINITY;
  double side = 1;
  for (int step = 0; step < 8; ++step) {
    double4 jet[6];
    EvaluateSurface(shape, u, v, 0, jet);
    const double4 offset = point - jet[0];
    const double4 normal = Cross(jet[1], jet[2]);
    const double size = Dot(normal, normal);
    const double height = Dot(offset, normal);
    const double squared = Dot(offset, offset);
    if (squared < nearest) {
      nearest = squared;
      side = height < 0 ? -1 : 1;
    }
    if (!(size > 0) || (squared - height * height / size) < negligible) break;
    const double4 turned = Cross(normal, offset) / size;
    const double du = Dot(turned, jet[2]);
    const double dv = -Dot(turned, jet[1]);
    if (fabs(du * v2 - dv * u2) + fabs(du * v1 - dv * u1) < 0.04 * area) return height / sqrt(size);
    // Far steps could end on another sheet of the surface.
    const double far = max(fabs(du) / (reach_u + 1e-300), fabs(dv) / (reach_v + 1e-300));
    u += far > 1 ? du / far : du;
    v += far > 1 ? dv / far : dv;
  }
  return side * sqrt(nearest);
}

INLINE double Distance(GLOBAL const double* shape, GLOBAL const double* query, double a, double b) {
  return HasClosedForm(shape) ? ClosedFormDistance(shape, PointAt(query, a, b))
                              : SearchDistance(shape, query, a, b);
}

// A pattern search for the peak near the worst point.
INLINE void Climb(GLOBAL const double* shape, GLOBAL const double* query, double* worst) {
  const double steps[6] = {1, 0, -1, -1, 0, 1};
  double size = 1.0 / 12;
  for (int round = 0; round < 12 && size > 0.005 && worst[0] <= query[kQueryLimit]; ++round) {
    int moved = 0;
    for (int k = 0; k < 6; ++k) {
      const double a = max(worst[1] + size * steps[k], 0.0);
      const double b = max(worst[2] + size * steps[(k + 4) % 6], 0.0);
      const double sum = max(a + b, 1.0);
      moved |= Raise(worst, Distance(shape, query, a / sum, b / sum), a / sum, b / sum);
    }
    if (!moved) size /= 3;
  }
}

// No polynomial follows a surface across many knots, so this samples where the knot lines of one
// axis cross the triangle. With `between`, it samples the middles of the spans instead, more
// closely. It steps over crowded knots, which are left to SampleNarrowFeatures. Returns how many
// lines there were.
INLINE int SampleKnotLines(GLOBAL const double* shape, GLOBAL const double* query, int axis,
                           int between, double* worst) {
  GLOBAL const double* basis = BasisAlong(shape, axis);
  if (!basis) return 0;
  const double at[3] = {Parameter(query, 0, axis), Parameter(query, 1, axis),
                        Parameter(query, 2, axis)};
  const double low = min(at[0], min(at[1], at[2]));
  const double high = max(at[0], max(at[1], at[2]));
  const double least_step = (high - low) / 100;
  double knot = NextKnot(basis, low + least_step);
  if (!(knot < high) || (basis[kRough] == 0 && NextKnot(basis, knot + least_step) >= high))
    return 0;
  GLOBAL const double* other = BasisAlong(shape, 1 - axis);
  int lines = 0;
  for (double last = low;
       lines < 200 && (between ? last : knot) < high && worst[0] <= query[kQueryLimit]; ++lines) {
    const double line = between ? (last + min(knot, high)) / 2 : knot;
    double ends[2][3] = {{0, 0, 0}, {0, 0, 0}};
    int found = 0;
    for (int k = 0; k < 3; ++k) {
      const int next = (k + 1) % 3;
      if ((at[k] < line) == (at[next] < line)) continue;
      ends[found][next] = (line - at[k]) / (at[next] - at[k]);
      ends[found][k] = 1 - ends[found][next];
      ++found;
    }
    int pieces = 2;
    if (other) {
      const int from = FindSpan(other, ParameterAt(query, 1 - axis, ends[0][1], ends[0][2]));
      const int to = FindSpan(other, ParameterAt(query, 1 - axis, ends[1][1], ends[1][2]));
      const int spans = from < to ? to - from : from - to;
      const int wanted = between ? 2 * spans + 1 : axis == 0 ? spans : 0;
      if (wanted > 2) pieces = wanted < 48 ? wanted : 48;
    }
    for (int i = 0; i <= pieces; ++i) {
      const double a = ends[0][1] + (ends[1][1] - ends[0][1]) * i / pieces;
      const double b = ends[0][2] + (ends[1][2] - ends[0][2]) * i / pieces;
      Raise(worst, SearchDistance(shape, query, a, b), a, b);
    }
    last = knot;
    knot = NextKnot(basis, knot + least_step);
  }
  return lines;
}

// The peak of the quartic through the lattice's values.
INLINE void FindPeak(GLOBAL const double* weights, const double* values, double* peak) {
  double fine[kFineRow];
  for (int k = 0; k < kFineRow; k += 16) {
    double4 sums[4] = {Zero(), Zero(), Zero(), Zero()};
    for (int i = 0; i < kCoarsePoints; ++i) {
      UNROLL_SHORT for (int j = 0; j < 4; ++j) sums[j] +=
          values[i] * Load(weights + i * kFineRow + k, j);
    }
    UNROLL_SHORT for (int j = 0; j < 4; ++j) Keep(sums[j], fine + k + 4 * j);
  }
  int index = 0;
  double highest = 0;
  for (int k = 0; k < kFineRow; ++k) {
    index = fabs(fine[k]) > highest ? k : index;
    highest = fabs(fine[k]) > highest ? fabs(fine[k]) : highest;
  }
  int row = 0;
  for (; index > kFine - row; ++row) index -= kFine + 1 - row;
  peak[0] = highest;
  peak[1] = (double)row / (int)kFine;
  peak[2] = (double)index / (int)kFine;
}

// Where the quadratic through the corners and the middles of the sides has its extreme, if inside.
INLINE void RaiseToQuadratic(double opposite_0, double opposite_1, double opposite_2,
                             double* worst) {
  const double first = opposite_0 * (opposite_1 + opposite_2 - opposite_0);
  const double second = opposite_1 * (opposite_2 + opposite_0 - opposite_1);
  const double third = opposite_2 * (opposite_0 + opposite_1 - opposite_2);
  if (!(first > 0 && second > 0 && third > 0)) return;
  const double sum = first + second + third;
  Raise(worst, 4 * opposite_0 * opposite_1 * opposite_2 / sum, second / sum, third / sum);
}

OUTLINE void GaugeTriangle(GLOBAL const double* table, GLOBAL const double* query,
                           GLOBAL double* reading) {
  GLOBAL const double* shape = table + (size_t)query[kQueryShape];
  const double limit = query[kQueryLimit];
  double worst[3] = {0, 1.0 / 3, 1.0 / 3};
  // By rows of equal a. The corners are at 0, 14 and 4.
  double values[kCoarsePoints];
  values[9] = Distance(shape, query, 0.5, 0);
  values[2] = Distance(shape, query, 0, 0.5);
  values[11] = Distance(shape, query, 0.5, 0.5);
  Raise(worst, values[9], 0.5, 0);
  Raise(worst, values[2], 0, 0.5);
  Raise(worst, values[11], 0.5, 0.5);
  if (worst[0] > limit) {
    RaiseToQuadratic(values[11], values[2], values[9], worst);
  } else {
    for (int i = 0, index = 0; i <= kCoarse; ++i) {
      for (int j = 0; i + j <= kCoarse; ++j, ++index) {
        if (i % 2 == 0 && j % 2 == 0) continue;
        values[index] = Distance(shape, query, 0.25 * i, 0.25 * j);
        Raise(worst, values[index], 0.25 * i, 0.25 * j);
      }
    }
    const int exact = HasClosedForm(shape);
    values[0] = exact ? Distance(shape, query, 0, 0) : Corner(query, 0, 3);
    values[14] = exact ? Distance(shape, query, 1, 0) : Corner(query, 1, 3);
    values[4] = exact ? Distance(shape, query, 0, 1) : Corner(query, 2, 3);
    double peak[3];
    FindPeak(table, values, peak);
    const double found = Distance(shape, query, peak[1], peak[2]);
    Raise(worst, found, peak[1], peak[2]);
    const double smooth = worst[0];
    for (int between = 0, lines = 0; between < 2 && (lines > 0 || !between); ++between) {
      for (int axis = 0; axis < 2; ++axis) {
        // Look closer where the knots have shown what the quartic missed, and where repeated knots
        // let a feature lie within one span.
        GLOBAL const double* basis = BasisAlong(shape, axis);
        if (basis && (!between || basis[kRough] != 0 ||
                      (worst[0] > 0.7 * limit && (worst[0] > smooth || lines > 3))))
          lines += SampleKnotLines(shape, query, axis, between, worst);
      }
    }
    const double surprise = max(fabs(fabs(found) - peak[0]), worst[0] - peak[0]);
    if (surprise > 0.02 * worst[0] && worst[0] > 0.3 * limit) Climb(shape, query, worst);
    if (!exact) SampleNarrowFeatures(shape, query, worst);
  }
  for (int k = 0; k < kReadingSize; ++k) reading[k] = worst[k];
}

#ifdef __OPENCL_VERSION__
kernel void GaugeTriangles(global const double* table, global const double* queries, uint count,
                           global double* restrict readings) {
  const size_t index = get_global_id(0);
  if (index < count)
    GaugeTriangle(table, queries + index * kQuerySize, readings + index * kReadingSize);
}
#endif
