// Reads a TriangleQuery and writes a TriangleReading; see shape_table.h. A point of the triangle is
// given by the weights (a, b) of its second and third corners.

// NOLINTNEXTLINE(performance-enum-size): OpenCL C cannot state an enum's type.
enum { kQueryShape, kQueryLimit, kCorners, kCornerSize = 8, kQuerySize = 26, kReadingSize = 3 };

INLINE double Corner(GLOBAL const double* query, int corner, int entry) {
  return query[kCorners + kCornerSize * corner + entry];
}

INLINE double Parameter(GLOBAL const double* query, int corner, int axis) {
  return Corner(query, corner, 4 + axis);
}

INLINE double ParameterAt(GLOBAL const double* query, int axis, double a, double b) {
  const double first = (1 - a - b) * Corner(query, 0, 6 + axis);
  const double second = a * Corner(query, 1, 6 + axis);
  const double third = b * Corner(query, 2, 6 + axis);
  const double sum = first + second + third;
  const double start = Parameter(query, 0, axis);
  if (!(sum > 0)) return start;
  return start + (second * (Parameter(query, 1, axis) - start) +
                  third * (Parameter(query, 2, axis) - start)) /
                     sum;
}

INLINE double4 PointAt(GLOBAL const double* query, double a, double b) {
  const double4 start = Load(query + kCorners, 0);
  return start + a * (Load(query + kCorners, 2) - start) + b * (Load(query + kCorners, 4) - start);
}

// `worst` is a reading: the distance, a and b.
INLINE int Raise(double* worst, double distance, double a, double b) {
  if (fabs(distance) <= worst[0]) return 0;
  worst[0] = fabs(distance);
  worst[1] = a;
  worst[2] = b;
  return 1;
}
