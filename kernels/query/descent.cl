// Local searches for the point of a cell or an arc that is nearest to a target. The target is a
// point, or with a direction the line through it; then a distance of 0 is a hit.

struct Target {
  double4 point;
  // A unit vector, or zero.
  double4 direction;
};

struct Foot {
  double4 point;
  // The parameters in X and Y, and others within the same cell or arc in Z and WEIGHT.
  double4 at;
  double distance;
};

INLINE double4 Across(const struct Target* target, double4 vector) {
  return vector - Dot(vector, target->direction) * target->direction;
}

// The x in [low, high] where g x + h x^2 / 2 is least.
INLINE double LeastOnRange(double g, double h, double low, double high) {
  if (h > 0) return Within(-g / h, low, high);
  if (g == 0 && h == 0) return Within(0, low, high);
  return g + h * (low + high) / 2 > 0 ? low : high;
}

// The step, in X and Y, at which a quadratic is least within `room`; and in Z, that least value.
// Its slopes are X and Y of `g`, and its second derivatives X, Y and Z of `h`.
INLINE double4 LeastInBox(double4 g, double4 h, double4 room) {
  const double determinant = X(h) * Z(h) - Y(h) * Y(h);
  if (X(h) > 0 && determinant > 1e-14 * X(h) * Z(h)) {
    const double inverse = 1 / determinant;
    const double u = (Y(h) * Y(g) - Z(h) * X(g)) * inverse;
    const double v = (Y(h) * X(g) - X(h) * Y(g)) * inverse;
    if (u >= X(room) && u <= Y(room) && v >= Z(room) && v <= WEIGHT(room))
      return Point(u, v, (X(g) * u + Y(g) * v) / 2);
  }
  double4 best = Zero();
  UNROLL_SHORT for (int k = 0; k < 4; ++k) {
    double u = k == 0 ? X(room) : Y(room);
    double v = k == 2 ? Z(room) : WEIGHT(room);
    if (k < 2) {
      v = LeastOnRange(Y(g) + Y(h) * u, Z(h), Z(room), WEIGHT(room));
    } else {
      u = LeastOnRange(X(g) + Y(h) * v, X(h), X(room), Y(room));
    }
    const double value = u * (X(g) + X(h) * u / 2 + Y(h) * v) + v * (Y(g) + Z(h) * v / 2);
    if (value < Z(best)) best = Point(u, v, value);
  }
  return best;
}

// Newton's method from foot->at, within the cell. The first step takes at most the share `trust` of
// it. It may give up if the distance clearly stays above `hopeless`.
//
// Once a step is under `settled` of the cell, the next would be under its square, so it is made on
// the Taylor series. An uneven cell may have no speed on its border, where a search would stay for
// ever; so each step there goes only part of the way to it.
OUTLINE void Descend(const struct Scene* scene, double shape, const struct Cell* cell,
                     const struct Target* target, double trust, double hopeless,
                     struct Foot* foot) {
  const double settled = 3e-6;
  const double4 r = cell->ranges;
  const double width_u = Y(r) - X(r);
  const double width_v = WEIGHT(r) - Z(r);
  const int uneven = IsUneven(cell);
  const int second = Dot(target->direction, target->direction) == 0;
  double4 jet[6];
  double4 g = Zero();
  double4 h = Zero();
  double4 step = Zero();
  foot->distance = INFINITY;
  for (int round = 0; round < 80; ++round) {
    const double4 at = foot->at + Point(X(step), Y(step), 0);
    EvaluateShape(scene, shape, Within(X(at), X(r), Y(r)), Within(Y(at), Z(r), WEIGHT(r)), second,
                  jet);
    const double4 offset = Across(target, jet[0] - target->point);
    const double distance = Length(offset);
    const int nearer = distance <= foot->distance * (1 + 1e-15) + 1e-3 * scene->slack;
    if (nearer) {
      foot->point = jet[0];
      foot->at = at;
      foot->distance = distance;
      const double4 a = Across(target, jet[1]);
      const double4 b = Across(target, jet[2]);
      g = Point(Dot(offset, a), Dot(offset, b), 0);
      h = Point(Dot(a, a), Dot(a, b), Dot(b, b));
      if (second) h += Point(Dot(offset, jet[3]), Dot(offset, jet[4]), Dot(offset, jet[5]));
      if (round > 0) trust = min(1.5 * trust, 1.0);
    } else {
      trust = 0.25 * max(fabs(X(step)) / width_u, fabs(Y(step)) / width_v);
      if (!(trust > 1e-12)) return;
    }
    const double4 here = Four(X(foot->at), X(foot->at), Y(foot->at), Y(foot->at));
    const double4 most = trust * Four(width_u, width_u, width_v, width_v);
    step = LeastInBox(g, h, min(max((r - here) * (uneven ? 0.9 : 1.0), -most), most));
    if (!(Z(step) < 0)) return;
    if (!nearer) continue;
    const double4 move = X(step) * jet[1] + Y(step) * jet[2];
    if (uneven) {
      if (fabs(X(step)) * Length(jet[1]) + fabs(Y(step)) * Length(jet[2]) < 0.1 * scene->slack)
        return;
    } else if (fabs(X(step)) <= settled * width_u && fabs(Y(step)) <= settled * width_v) {
      foot->point += move;
      if (second)
        foot->point += X(step) * (0.5 * X(step) * jet[3] + Y(step) * jet[4]) +
                       0.5 * Y(step) * Y(step) * jet[5];
      foot->at += Point(X(step), Y(step), 0);
      foot->distance = Length(Across(target, foot->point - target->point));
      return;
    } else if (distance * distance + 4 * Z(step) > hopeless * hopeless) {
      return;  // Even twice the gain that the quadratic foresees would not do.
    }
  }
}

// The same on a path between two values of t, by Newton's method within a bracket. Sets the point
// and the distance, and returns t.
OUTLINE double Slide(const struct Scene* scene, GLOBAL const double* path, double low, double high,
                     double t, const struct Target* target, struct Foot* foot) {
  const double width = high - low;
  const double start = low;
  const double end = high;
  // An end may have no speed, and then tells nothing of the way to go.
  t = Within(t, low + 0.01 * width, high - 0.01 * width);
  double4 course[3];
  double step = 0;
  for (int round = 0; round < 60; ++round) {
    t += step;
    EvaluatePath(scene, path, t, course);
    const double4 offset = Across(target, course[0] - target->point);
    const double4 tangent = Across(target, course[1]);
    const double g = Dot(offset, tangent);
    const double h = Dot(tangent, tangent) + Dot(offset, course[2]);
    if (g > 0) {
      high = t;
    } else {
      low = t;
    }
    step = h > 0 ? -g / h : (g > 0 ? -width : width);
    if (t + step >= low && t + step <= high) {
      if (fabs(step) <= 1e-6 * width) break;
    } else {
      // The caller tries the arc's ends itself.
      const double bound = g > 0 ? low : high;
      const int to_end = bound == start || bound == end;
      const int beyond = fabs(bound - t) < 0.011 * width && fabs(step) > 2 * fabs(bound - t);
      step = to_end && beyond ? 0 : (bound - t) * (to_end ? 0.99 : 0.5);
      if (fabs(step) <= 1e-9 * width) break;
    }
  }
  foot->point = course[0] + step * (course[1] + 0.5 * step * course[2]);
  foot->distance = Length(Across(target, foot->point - target->point));
  return t + step;
}

INLINE void SlideIfNearer(const struct Scene* scene, GLOBAL const double* arc, double low,
                          double high, double guess, const struct Target* target, double* t,
                          struct Foot* foot) {
  struct Foot own;
  const double found = Slide(scene, Follow(scene, arc[kArcPath]), low, high, guess, target, &own);
  if (!(own.distance < foot->distance)) return;
  foot->point = own.point;
  foot->distance = own.distance;
  *t = found;
}

// Seen from near its centre of curvature, an arc may have several minima, all but equal. Each lies
// where the distance's slope turns from negative to positive. That is sampled in six steps, and
// where it turns back between two. Returns `best` unless one is nearer than `foot`.
INLINE double FootAmongSeveral(const struct Scene* scene, GLOBAL const double* arc,
                               const struct Target* target, double best, struct Foot* foot) {
  const double width = arc[kArcRange + 1] - arc[kArcRange];
  // An end may have no speed.
  const double last = arc[kArcRange + 1] - 1e-7 * width;
  double t = arc[kArcRange] + 1e-7 * width;
  // The t, slope and its rate of the sample before.
  double4 before = Point(t, 0, 0);
  int between = 0;
  for (int round = 0; round < 30 && X(before) < last; ++round) {
    double4 course[3];
    EvaluatePath(scene, Follow(scene, arc[kArcPath]), t, course);
    const double4 offset = course[0] - target->point;
    const double slope = Dot(offset, course[1]);
    const double rate = Dot(course[1], course[1]) + Dot(offset, course[2]);
    between = !between && slope * Y(before) > 0 && rate * Z(before) < 0 && slope * rate > 0;
    if (between) {
      t = X(before) + (t - X(before)) * Z(before) / (Z(before) - rate);
      continue;
    }
    if (Y(before) < 0 && slope >= 0)
      SlideIfNearer(scene, arc, X(before), t, (X(before) + t) / 2, target, &best, foot);
    before = Point(t, slope, rate);
    t = min(t + width / 6, last);
  }
  return best;
}

// Where on a segment, from 0 to 1, the point nearest to a target lies.
INLINE double NearestAlong(const struct Target* target, double4 from, double4 to) {
  const double4 chord = Across(target, to - from);
  const double squared = Dot(chord, chord);
  return squared > 0 ? Within(Dot(target->point - from, chord) / squared, 0, 1) : 0;
}

// The foot on an arc, unless that is sure to be no nearer than `hopeless`. Returns its t, and
// leaves foot->at unset.
INLINE double FootOnArc(const struct Scene* scene, GLOBAL const double* arc,
                        const struct Target* target, double hopeless, struct Foot* foot) {
  const double4 from = Vector(arc + kArcFrom);
  const double4 to = Vector(arc + kArcTo);
  const double low = arc[kArcRange];
  const double high = arc[kArcRange + 1];
  const double share = NearestAlong(target, from, to);
  double t = share == 1 ? high : low + share * (high - low);
  foot->point = from + share * (to - from);
  foot->distance = Length(Across(target, foot->point - target->point));
  const double rough = foot->distance;
  if (arc[kSag] == 0 || rough - arc[kSag] >= hopeless) return t;
  const double guess = t;
  const double to_start = Length(Across(target, from - target->point));
  const double to_end = Length(Across(target, to - target->point));
  t = to_start <= to_end ? low : high;
  foot->point = to_start <= to_end ? from : to;
  foot->distance = min(to_start, to_end);
  if (arc[kArcAngle] != 0 && Dot(target->direction, target->direction) == 0) {
    const double4 start = from - Vector(arc + kArcCentre);
    const double4 onward = Cross(Unit(Cross(start, to - from)), start);
    const double4 offset = target->point - Vector(arc + kArcCentre);
    const double x = Dot(offset, start);
    const double y = Dot(offset, onward);
    if (!(y > 0) || y * Dot(to - from + start, start) >= x * Dot(to - from, onward)) return t;
    foot->point = from - start + (x * start + y * onward) * (1 / sqrt(x * x + y * y));
    foot->distance = Length(foot->point - target->point);
    return foot->distance < hopeless ? low + (high - low) * atan2(y, x) / arc[kArcAngle] : t;
  }
  if (Dot(target->direction, target->direction) == 0) {
    // A foot between the ends has the target in its normal plane, and no tangent leaves the chord
    // by more than half of this angle.
    const double turn = Length(to - from) * arc[kArcCurvature];
    const double beyond = Dot(target->point - foot->point, (t == low ? -1 : 1) * Unit(to - from));
    if (turn < 1 && beyond > turn * (rough + Length(to - from))) return t;
    if (rough * arc[kArcCurvature] > 0.7) return FootAmongSeveral(scene, arc, target, t, foot);
  }
  // Seen end on, an arc may come close more than once.
  const int parts = Dot(target->direction, target->direction) > 0 ? 3 : 1;
  for (int part = 0; part < parts; ++part) {
    const double step = (high - low) / parts;
    SlideIfNearer(scene, arc, low + part * step, low + (part + 1) * step, guess, target, &t, foot);
  }
  return t;
}

// Foot::at for a t of an arc.
INLINE double4 ParametersOnArc(const struct Scene* scene, GLOBAL const double* arc, double t) {
  double4 at[3];
  PathParameters(scene, Follow(scene, arc[kArcPath]), t, at);
  const double4 inward = at[0] + ((arc[kArcRange] + arc[kArcRange + 1]) / 2 - t) * at[1];
  return Four(X(at[0]), Y(at[0]), X(inward), Y(inward));
}

INLINE GLOBAL const double* FaceOfArc(const struct Scene* scene, GLOBAL const double* arc) {
  return Follow(scene, Follow(scene, arc[kArcPath])[kPathFace]);
}
