// Finds the features of a spline that are too narrow for a triangle's lattice of samples.
//
// A spline has no feature that a control point does not make, and a control point pulls hardest
// near its peak (see layout.cl). So each row of them under the triangle is either sampled
// there, or cleared because it is too nearly in line with its neighbours to hide anything.
// These samples go from the surface to the triangle: the other way, every point under a thin rib is
// close to the rib's foot, however high the rib is.

// Peaks are numbered on through the periods of a closed basis, and stop at the ends of an open one.
// An index must be -1 or more.
INLINE int PeriodsBeforePeak(GLOBAL const double* basis, int index) {
  const int last = (int)basis[kPeakCount] - 1;
  return basis[kClosed] == 0 ? 0 : (index + last) / last - 1;
}

INLINE GLOBAL const double* PeakRecord(GLOBAL const double* basis, int index) {
  const int last = (int)basis[kPeakCount] - 1;
  index -= PeriodsBeforePeak(basis, index) * last;
  return basis + (size_t)basis[kPeaks] + kPeakSize * (index < 0 ? 0 : index < last ? index : last);
}

INLINE double PeakAt(GLOBAL const double* basis, int index) {
  return PeakRecord(basis, index)[kPeakAt] +
         PeriodsBeforePeak(basis, index) * (DomainEnd(basis) - DomainStart(basis));
}

// The peaks strictly between two values, for one period at most.
struct PeakRun {
  int first;
  int end;
  // What to add to PeakAt.
  double shift;
};

INLINE struct PeakRun PeaksBetween(GLOBAL const double* basis, double low, double high) {
  struct PeakRun run = {0, 0, 0};
  if (!basis) return run;
  run.shift = WholePeriods(basis, low);
  GLOBAL const double* peaks = basis + (size_t)basis[kPeaks];
  const int count = (int)basis[kPeakCount];
  for (int left = count; left > 0;) {
    const int half_way = left / 2;
    const int is_below = peaks[kPeakSize * (run.first + half_way)] + run.shift <= low;
    run.first += is_below ? half_way + 1 : 0;
    left = is_below ? left - half_way - 1 : half_way;
  }
  const int most = basis[kClosed] == 0 ? count : run.first + count;
  run.end = run.first;
  while (run.end < most && PeakAt(basis, run.end) + run.shift < high) ++run.end;
  return run;
}

// The mean distance from a peak to its neighbours.
INLINE double PeakSpacing(GLOBAL const double* basis, int index) {
  return (PeakAt(basis, index + 1) - PeakAt(basis, index - 1)) / 2;
}

// Whether a row of control points could hide a feature between samples that are `step` apart.
// Between two samples, a curve leaves their chord by at most its second derivative times step^2
// / 8. Crowded creases add up as if each were spread over the spacing, and a lone one gives its
// turn times step / 4. A surface that only just meets the limit has a sixteenth of it between the
// lattice's samples, so an eighth clears most rows of smooth ones.
INLINE int CanHideFeature(GLOBAL const double* basis, int index, double step, double limit) {
  GLOBAL const double* peak = PeakRecord(basis, index);
  const double width =
      peak[kPeakWidth] > 0 ? peak[kPeakWidth] : min(PeakSpacing(basis, index), step / 2);
  return !(peak[kPeakTurn] * step * step <= limit * width);
}

// What the search of one triangle knows.
struct NarrowSearch {
  // Unit vectors: the triangle's normal, and the surface's at its corners once they are needed.
  double4 normal;
  double4 corner_normals[3];
  int has_corner_normals;
  // The highest sample, the corners' weights there, and the spacing of the samples around it.
  double highest;
  double weights[3];
  double spacing[2];
};

// Zero where the surface has none.
INLINE double4 UnitNormal(const double4* jet) {
  const double4 normal = Cross(jet[1], jet[2]);
  return normal / sqrt(Dot(normal, normal) + 1e-300);
}

OUTLINE void FindCornerNormals(GLOBAL const double* shape, GLOBAL const double* query,
                               struct NarrowSearch* search) {
  for (int k = 0; k < 3; ++k) {
    double4 jet[6];
    EvaluateSurface(shape, Parameter(query, k, 0), Parameter(query, k, 1), 0, jet);
    // At a pole it is only rounding.
    const int is_pole = Corner(query, k, 6) == 0 || Corner(query, k, 7) == 0;
    search->corner_normals[k] = is_pole ? Zero() : UnitNormal(jet);
  }
  search->has_corner_normals = 1;
}

// From the nearest point of the triangle, whose unit normal is given.
INLINE double4 OffsetFromTriangle(GLOBAL const double* query, const double4* normal,
                                  const double4* point) {
  double4 nearest = Dot(*point - Load(query + kCorners, 0), *normal) * *normal;
  double least = INFINITY;
  for (int k = 0; k < 3; ++k) {
    const double4 offset = *point - Load(query + kCorners, 2 * k);
    const double4 side = Load(query + kCorners, 2 * ((k + 1) % 3)) - Load(query + kCorners, 2 * k);
    if (Dot(Cross(side, offset), *normal) >= 0) continue;
    const double4 across = offset - min(max(Dot(offset, side) / Dot(side, side), 0.0), 1.0) * side;
    if (Dot(across, across) >= least) continue;
    least = Dot(across, across);
    nearest = across;
  }
  return nearest;
}

// How far the surface is from the mesh at (u, v), if that is more than the highest sample. Only
// this triangle is known, and uneven parameters can slide the point along the surface to lie over a
// neighbour. So its offset counts whole only where the surface is not seen to go on smoothly.
OUTLINE double RiseAt(GLOBAL const double* shape, GLOBAL const double* query, double u, double v,
                      struct NarrowSearch* search) {
  double4 jet[6];
  EvaluateSurface(shape, u, v, 0, jet);
  const double4 offset = OffsetFromTriangle(query, &search->normal, jet);
  const double distance = sqrt(Dot(offset, offset));
  const double height = fabs(Dot(offset, search->normal));
  if (distance <= search->highest || height > 0.999 * distance) return distance;

  if (!search->has_corner_normals) FindCornerNormals(shape, query, search);
  const double4 own = UnitNormal(jet);
  // Of the largest angle between the triangle and the surface. That of 60 degrees is 1/2.
  double cosine = fabs(Dot(own, search->normal));
  for (int k = 0; k < 3; ++k) {
    const double4 corner = search->corner_normals[k];
    if (Dot(corner, corner) < 0.5) continue;
    // The surface folds, as at the crest of a rib. A smooth one may turn by 60 degrees along a side
    // and a little more inside, so this allows 75.
    if (Dot(corner, own) < 0.26 && Dot(own, own) > 0.5) return distance;
    cosine = min(cosine, fabs(Dot(corner, search->normal)));
  }
  // The triangle stands on edge, so its plane says nothing of where the neighbours are.
  if (cosine < 0.5) return fabs(Dot(offset, own));
  // They leave its plane at about twice its own tilt, since they lean as much the opposite way.
  const double tilt = sqrt(max(1 - cosine * cosine, 0.0)) / cosine;
  return max(height - 2 * tilt * sqrt(distance * distance - height * height), 0.0);
}

// Which side of a parameter's value a corner is on. ParameterAt has that value where the corners'
// weights bring these to a sum of zero, so a line of the parameter is straight in the weights.
INLINE double SideOfLine(GLOBAL const double* query, int corner, int axis, double value) {
  return Corner(query, corner, 6 + axis) * (Parameter(query, corner, axis) - value);
}

// The weights of all three corners at the parameters `at`. Returns whether that is in the triangle.
INLINE int WeightsAt(GLOBAL const double* query, const double* at, double* weights) {
  double sum = 0;
  for (int k = 0; k < 3; ++k) {
    const int p = (k + 1) % 3;
    const int q = (k + 2) % 3;
    weights[k] = SideOfLine(query, p, 0, at[0]) * SideOfLine(query, q, 1, at[1]) -
                 SideOfLine(query, q, 0, at[0]) * SideOfLine(query, p, 1, at[1]);
    sum += weights[k];
  }
  for (int k = 0; k < 3; ++k) weights[k] /= sum;
  // Points on a side come out a little to either side of it.
  return weights[0] > -1e-9 && weights[1] > -1e-9 && weights[2] > -1e-9;
}

// Returns whether the sample is the highest yet.
INLINE int SampleRise(GLOBAL const double* shape, GLOBAL const double* query, const double* at,
                      const double* weights, struct NarrowSearch* search, double* worst) {
  const double rise = RiseAt(shape, query, at[0], at[1], search);
  if (!(rise > search->highest)) return 0;
  search->highest = rise;
  for (int k = 0; k < 3; ++k) search->weights[k] = max(weights[k], 0.0);
  Raise(worst, rise, weights[1], weights[2]);
  return 1;
}

// Where the line on which one parameter has a value meets the triangle's sides, as values of the
// other, in order. Returns whether it does.
INLINE int CutLine(GLOBAL const double* query, int axis, double value, double* ends) {
  int found = 0;
  for (int k = 0; k < 3; ++k) {
    const int next = (k + 1) % 3;
    const double from = SideOfLine(query, k, axis, value);
    const double to = SideOfLine(query, next, axis, value);
    if ((from < 0) == (to < 0)) continue;
    double weights[3] = {0, 0, 0};
    weights[next] = from / (from - to);
    weights[k] = 1 - weights[next];
    ends[found++] = ParameterAt(query, 1 - axis, weights[1], weights[2]);
  }
  if (found == 0) return 0;
  const double least = min(ends[0], ends[1]);
  ends[1] = max(ends[0], ends[1]);
  ends[0] = least;
  return 1;
}

// Samples the line through one peak: at the triangle's sides, half way, and on a line of u at the
// peaks of v.
INLINE void SamplePeakLine(GLOBAL const double* shape, GLOBAL const double* query, int axis,
                           double peak, double spacing, struct NarrowSearch* search,
                           double* worst) {
  double ends[2];
  if (!CutLine(query, axis, peak, ends)) return;
  GLOBAL const double* other = axis == 0 ? BasisAlong(shape, 1) : NOTHING;
  const struct PeakRun run = PeaksBetween(other, ends[0], ends[1]);
  for (int i = run.first - 3; i < run.end; ++i) {
    const int is_peak = i >= run.first;
    const double across = is_peak ? PeakAt(other, i) + run.shift
                                  : ends[0] + (ends[1] - ends[0]) * (run.first - 1 - i) / 2;
    const double at[2] = {axis == 0 ? peak : across, axis == 0 ? across : peak};
    double weights[3];
    if (!WeightsAt(query, at, weights) || !SampleRise(shape, query, at, weights, search, worst))
      continue;
    search->spacing[axis] = spacing;
    search->spacing[1 - axis] = is_peak ? PeakSpacing(other, i) : INFINITY;
  }
}

// A pattern search from the highest sample, along the triangle's sides. Uneven knots put a
// feature's top beside its peak, but within the spacing, which the halving steps add up to. The
// last leaves a parabola 0.1% below its top.
INLINE void ClimbRise(GLOBAL const double* shape, GLOBAL const double* query,
                      struct NarrowSearch* search, double* worst) {
  for (int parts = 2; parts <= 32 && worst[0] <= query[kQueryLimit]; parts *= 2) {
    for (int side = 0; side < 3; ++side) {
      const int next = (side + 1) % 3;
      double step = 0.5;
      for (int axis = 0; axis < 2; ++axis) {
        const double run = fabs(Parameter(query, next, axis) - Parameter(query, side, axis));
        if (run * step > search->spacing[axis]) step = search->spacing[axis] / run;
      }
      for (int way = 0; way < 2; ++way) {
        double weights[3] = {search->weights[0], search->weights[1], search->weights[2]};
        const double moved =
            way == 0 ? min(step / parts, weights[side]) : -min(step / parts, weights[next]);
        weights[side] -= moved;
        weights[next] += moved;
        const double at[2] = {ParameterAt(query, 0, weights[1], weights[2]),
                              ParameterAt(query, 1, weights[1], weights[2])};
        if (moved != 0 && SampleRise(shape, query, at, weights, search, worst)) break;
      }
    }
  }
}

OUTLINE void SampleNarrowFeatures(GLOBAL const double* shape, GLOBAL const double* query,
                                  double* worst) {
  const double4 start = Load(query + kCorners, 0);
  const double4 area = Cross(Load(query + kCorners, 2) - start, Load(query + kCorners, 4) - start);
  if (!(Dot(area, area) > 0)) return;
  // A sample below this share of the worst distance is not the foot of anything higher.
  const double least = 0.6 * worst[0];
  struct NarrowSearch search = {
      area / sqrt(Dot(area, area)), {Zero(), Zero(), Zero()}, 0, least, {0, 0, 0}, {0, 0}};
  for (int axis = 0; axis < 2; ++axis) {
    GLOBAL const double* basis = BasisAlong(shape, axis);
    const double at[3] = {Parameter(query, 0, axis), Parameter(query, 1, axis),
                          Parameter(query, 2, axis)};
    const double low = min(at[0], min(at[1], at[2]));
    const double high = max(at[0], max(at[1], at[2]));
    const struct PeakRun run = PeaksBetween(basis, low, high);
    for (int i = run.first; i < run.end && worst[0] <= query[kQueryLimit]; ++i) {
      if (!CanHideFeature(basis, i, (high - low) / (int)kCoarse, query[kQueryLimit])) continue;
      SamplePeakLine(shape, query, axis, PeakAt(basis, i) + run.shift, PeakSpacing(basis, i),
                     &search, worst);
    }
  }
  if (search.highest > least) ClimbRise(shape, query, &search, worst);
}
