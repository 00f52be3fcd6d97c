// Closed forms for planes, cylinders, cones, spheres and tori, in their own frames. They require
// that the distance from the axis, as the formulas of brep.proto give it, is not negative in the
// cell.

INLINE double4 InFrame(GLOBAL const double* shape, double4 vector) {
  return Point(Dot(vector, Load(shape + kX, 0)), Dot(vector, Load(shape + kY, 0)),
               Dot(vector, Load(shape + kZ, 0)));
}

INLINE double4 FromFrame(GLOBAL const double* shape, double4 vector) {
  return X(vector) * Load(shape + kX, 0) + Y(vector) * Load(shape + kY, 0) +
         Z(vector) * Load(shape + kZ, 0);
}

INLINE double FromAxis(double4 point) { return sqrt(X(point) * X(point) + Y(point) * Y(point)); }

// The only point of the whole surface that is nearer to `point` than those around it. Returns 0 on
// an axis, where a whole circle is as near, and that meets an edge of the face if it meets the
// face.
INLINE int FootOnQuadric(GLOBAL const double* shape, double4 point, double4* foot) {
  const int kind = (int)shape[0];
  if (kind == kPlane) {
    *foot = Point(X(point), Y(point), 0);
    return 1;
  }
  const double out = FromAxis(point);
  if (!(out > 0)) return 0;
  double radius = shape[kRadius];
  double height = Z(point);
  if (kind == kCone) {
    const double v = (out - radius) * shape[kThird] + height * shape[kSecond];
    radius += v * shape[kThird];
    height = v * shape[kSecond];
  } else if (kind != kCylinder) {
    const double centre = kind == kTorus ? radius : 0;
    const double away = sqrt((out - centre) * (out - centre) + height * height);
    if (!(away > 0)) return 0;
    const double share = shape[kind == kTorus ? kSecond : kRadius] / away;
    radius = centre + share * (out - centre);
    height *= share;
  }
  *foot = Point(X(point) * radius / out, Y(point) * radius / out, height);
  return radius >= 0;
}

// The angle, a whole number of turns away, that is nearest to the middle of a range.
INLINE double TurnTowards(double angle, double low, double high) {
  const double turn = 6.283185307179586;
  return angle + turn * floor(((low + high) / 2 - angle) / turn + 0.5);
}

// Sets Foot::at for a point of the surface, and returns whether that is in the cell.
INLINE int LocateOnQuadric(GLOBAL const double* shape, double4 r, double4 point, double4* at) {
  const int kind = (int)shape[0];
  double u = X(point);
  double v = kind == kPlane ? Y(point) : Z(point);
  if (kind != kPlane) u = TurnTowards(atan2(Y(point), X(point)), X(r), Y(r));
  const double spare = 1e-12;
  if (!(fabs(2 * u - X(r) - Y(r)) <= Y(r) - X(r) + spare * (fabs(X(r)) + fabs(Y(r))))) return 0;
  if (kind == kCone) {
    v = (FromAxis(point) - shape[kRadius]) * shape[kThird] + v * shape[kSecond];
  } else if (kind == kSphere || kind == kTorus) {
    v = TurnTowards(atan2(v, FromAxis(point) - (kind == kTorus ? shape[kRadius] : 0)), Z(r),
                    WEIGHT(r));
  }
  *at = Four(u, v, (X(r) + Y(r)) / 2, (Z(r) + WEIGHT(r)) / 2);
  return fabs(2 * v - Z(r) - WEIGHT(r)) <=
         WEIGHT(r) - Z(r) + spare * (fabs(Z(r)) + fabs(WEIGHT(r)));
}

// The distances at which a line meets a cylinder, cone or sphere, and how many there are. A line
// that misses by no more than `slack` touches once. `origin` should be near the cell, for
// precision.
INLINE int MeetQuadric(GLOBAL const double* shape, double4 origin, double4 direction, double slack,
                       double* distances) {
  const int kind = (int)shape[0];
  // x^2 + y^2 = radius^2 + what the height adds, as a t^2 + 2 b t + c = 0.
  const double slope = kind == kCone ? shape[kThird] / shape[kSecond] : 0;
  const double growth = slope * Z(direction);
  const double4 flat = kind == kSphere ? Point(1, 1, 1) : Point(1, 1, 0);
  const double a = Dot(flat * direction, direction) - growth * growth;
  // Near a cone's tip the roots are close, and keep their digits only if reckoned from there.
  double start = 0;
  if (slope != 0) {
    const double4 to_tip = Point(0, 0, -shape[kRadius] / slope) - origin;
    const double along = Dot(to_tip, direction);
    if (Dot(to_tip, to_tip) - along * along < 1e-6 * along * along) start = along;
    origin += start * direction;
  }
  const double radius = shape[kRadius] + slope * Z(origin);
  const double b = Dot(flat * origin, direction) - radius * growth;
  const double c = Dot(flat * origin, origin) - radius * radius;
  const double discriminant = b * b - a * c;
  if (!(discriminant > 0)) {
    distances[0] = start - b / a;
    return a != 0 && -discriminant <= 2 * slack * fabs(a) * (radius - b / a * growth);
  }
  const double larger = -b - (b < 0 ? -1 : 1) * sqrt(discriminant);
  distances[0] = c / larger;
  distances[1] = larger / a;
  // A cone's equation also holds past its tip.
  int count = 0;
  for (int k = 0; k < (a != 0 ? 2 : 1); ++k) {
    if (radius + distances[k] * growth >= -slack) distances[count++] = start + distances[k];
  }
  return count;
}
