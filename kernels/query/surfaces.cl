// Evaluates the shapes and paths of a scene, with jets as in brep/shapes.cl.

struct Scene {
  GLOBAL const double* shapes;
  GLOBAL const double* table;
  // That of the body being searched.
  double slack;
};

INLINE GLOBAL const double* Follow(const struct Scene* scene, double link) {
  return scene->table + (size_t)link;
}

INLINE double Length(double4 vector) { return sqrt(Dot(vector, vector)); }

INLINE double Within(double value, double low, double high) { return min(max(value, low), high); }

// Zero stays zero.
INLINE double4 Unit(double4 vector) {
  const double length = Length(vector);
  return length > 0 ? vector * (1 / length) : Zero();
}

// A vector whose fourth entry holds something else.
INLINE double4 Vector(GLOBAL const double* entries) {
  return Point(entries[0], entries[1], entries[2]);
}

// A unit vector at right angles to another.
INLINE double4 Perpendicular(double4 unit) {
  return Unit(Cross(unit, fabs(X(unit)) < 0.6 ? Point(1, 0, 0) : Point(0, 1, 0)));
}

INLINE void EvaluatePiece(GLOBAL const double* piece, double u, double v, double4* jet) {
  const int last = (int)piece[kPieceDegrees + 1];
  const double rate_u = piece[kPieceRate];
  const double rate_v = piece[kPieceRate + 1];
  const double s = (u - piece[kPieceMiddle]) * rate_u;
  const double t = (v - piece[kPieceMiddle + 1]) * rate_v;
  UNROLL_SHORT for (int k = 0; k < 6; ++k) jet[k] = Zero();
  // Horner's rule, in which second derivatives are halved.
  for (int i = (int)piece[kPieceDegrees]; i >= 0; --i) {
    GLOBAL const double* row = piece + kPiecePowers + 4 * i * (last + 1);
    double4 value = Load(row, last);
    double4 slope = Zero();
    double4 bend = Zero();
    for (int j = last - 1; j >= 0; --j) {
      bend = bend * t + slope;
      slope = slope * t + value;
      value = value * t + Load(row, j);
    }
    jet[3] = jet[3] * s + jet[1];
    jet[1] = jet[1] * s + jet[0];
    jet[0] = jet[0] * s + value;
    jet[4] = jet[4] * s + jet[2];
    jet[2] = jet[2] * s + slope;
    jet[5] = jet[5] * s + bend;
  }
  jet[1] *= rate_u;
  jet[2] *= rate_v;
  jet[3] *= 2 * rate_u * rate_u;
  jet[4] *= rate_u * rate_v;
  jet[5] *= 2 * rate_v * rate_v;
  if (piece[kPieceRational] != 0) {
    const double scale = 1 / WEIGHT(jet[0]);
    const double wu = WEIGHT(jet[1]);
    const double wv = WEIGHT(jet[2]);
    jet[0] *= scale;
    jet[1] = (jet[1] - wu * jet[0]) * scale;
    jet[2] = (jet[2] - wv * jet[0]) * scale;
    jet[3] = (jet[3] - 2 * wu * jet[1] - WEIGHT(jet[3]) * jet[0]) * scale;
    jet[4] = (jet[4] - wu * jet[2] - wv * jet[1] - WEIGHT(jet[4]) * jet[0]) * scale;
    jet[5] = (jet[5] - 2 * wv * jet[2] - WEIGHT(jet[5]) * jet[0]) * scale;
  }
  jet[0] += Load(piece + kPieceOrigin, 0);
}

// The weights of four samples in the spline of terrain/heights.h, and their two derivatives.
INLINE void HeightWeights(int linear, double t, double4* weights) {
  if (linear) {
    weights[0] = Four(0, 1 - t, t, 0);
    weights[1] = Four(0, -1, 1, 0);
    weights[2] = Zero();
    return;
  }
  const double4 slope = Four(-0.5, 0, 0.5, 0);
  const double4 bend = Four(0.5, -1, 0.5, 0);
  const double4 third = Four(1, -3, 3, -1);
  weights[0] = Four(0, 1, 0, 0) + t * (slope + t * (bend + t * (1.5 + t * (t - 2.5)) * third));
  weights[1] = slope + t * (2 * bend + t * (4.5 + t * (5 * t - 10)) * third);
  weights[2] = 2 * bend + t * (9 + t * (20 * t - 30)) * third;
}

INLINE double DotOfFour(double4 a, double4 b) { return Dot(a, b) + WEIGHT(a) * WEIGHT(b); }

// Requires one sample before the point and two after, each way.
INLINE void EvaluateGrid(GLOBAL const double* grid, double u, double v, double4* jet) {
  const int columns = (int)grid[kGridColumns];
  const int column = (int)u;
  const int row = (int)v;
  double4 across[3];
  double4 down[3];
  HeightWeights(grid[kGridLinear] != 0, u - column, across);
  HeightWeights(grid[kGridLinear] != 0, v - row, down);
  GLOBAL const double* corner = grid + kGridHeights + (row - 1) * columns + column - 1;
  // Differences from one sample keep level ground exactly level.
  const double base = corner[columns + 1];
  double4 lines[3];
  UNROLL_SHORT for (int d = 0; d < 3; ++d) {
    lines[d] = X(down[d]) * (Load(corner, 0) - base) +
               Y(down[d]) * (Load(corner + columns, 0) - base) +
               Z(down[d]) * (Load(corner + 2 * columns, 0) - base) +
               WEIGHT(down[d]) * (Load(corner + 3 * columns, 0) - base);
  }
  jet[1] = Load(grid + kAcross, 0);
  jet[2] = Load(grid + kDown, 0);
  jet[0] = u * jet[1] + v * jet[2] + Point(0, 0, base + DotOfFour(lines[0], across[0]));
  jet[1] += Point(0, 0, DotOfFour(lines[0], across[1]));
  jet[2] += Point(0, 0, DotOfFour(lines[1], across[0]));
  jet[3] = Point(0, 0, DotOfFour(lines[0], across[2]));
  jet[4] = Point(0, 0, DotOfFour(lines[1], across[1]));
  jet[5] = Point(0, 0, DotOfFour(lines[2], across[0]));
}

// A curve is a surface that does not depend on v.
OUTLINE void EvaluateShape(const struct Scene* scene, double shape, double u, double v, int second,
                           double4* jet) {
  if (shape < 0) {
    GLOBAL const double* record = Follow(scene, -shape);
    if ((int)record[0] == kPiece) {
      EvaluatePiece(record, u, v, jet);
    } else {
      EvaluateGrid(record, u, v, jet);
    }
    return;
  }
  GLOBAL const double* record = scene->shapes + (size_t)shape;
  if ((int)record[0] >= kPlane) {
    EvaluateSurface(record, u, v, second, jet);
    return;
  }
  EvaluateCurve(record, u, jet);
  jet[3] = jet[2];
  jet[2] = jet[4] = jet[5] = Zero();
}

// The parameters on a path, with two derivatives.
INLINE void PathParameters(const struct Scene* scene, GLOBAL const double* path, double t,
                           double4* at) {
  if (path[kPathCurve] >= 0) {
    EvaluateCurve(scene->shapes + (size_t)path[kPathCurve], t, at);
    return;
  }
  at[1] = Point(path[kPathStep], path[kPathStep + 1], 0);
  at[0] = Point(path[kPathFrom], path[kPathFrom + 1], 0) + t * at[1];
  at[2] = Zero();
}

// The point on a path over a shape, with two derivatives.
INLINE void EvaluatePath(const struct Scene* scene, GLOBAL const double* path, double t,
                         double4* course) {
  double4 at[3];
  double4 jet[6];
  PathParameters(scene, path, t, at);
  EvaluateShape(scene, Follow(scene, path[kPathFace])[kShape], X(at[0]), Y(at[0]), 1, jet);
  const double du = X(at[1]);
  const double dv = Y(at[1]);
  course[0] = jet[0];
  course[1] = du * jet[1] + dv * jet[2];
  course[2] = X(at[2]) * jet[1] + Y(at[2]) * jet[2] + du * (du * jet[3] + 2 * dv * jet[4]) +
              dv * dv * jet[5];
}

// The unit normal at X and Y of `at`. At a pole it is taken a little way towards Z and WEIGHT.
INLINE double4 NormalAt(const struct Scene* scene, double shape, double4 at) {
  const double du = Z(at) - X(at);
  const double dv = WEIGHT(at) - Y(at);
  double4 jet[6];
  double4 normal = Zero();
  double nudge = 0;
  for (int attempt = 0; attempt < 4; ++attempt) {
    EvaluateShape(scene, shape, X(at) + nudge * du, Y(at) + nudge * dv, 0, jet);
    normal = Cross(jet[1], jet[2]);
    // A tangent that vanishes is left as rounding, and points anywhere.
    if (Dot(normal, normal) > 1e-18 * (Dot(jet[1], jet[1]) + Dot(jet[2], jet[2])) *
                                  (Dot(jet[1], jet[1]) + Dot(jet[2], jet[2])))
      break;
    nudge = attempt == 0 ? 1e-7 : 1e3 * nudge;
  }
  return Unit(normal);
}
