// Bounds a surface over a rectangle of its parameters, from points and tangents on a small grid.

struct Cell {
  // The least and greatest u, and the same of v.
  double4 ranges;
  // Unit vectors at right angles; the last is the mean normal. The surface lies within `extent` of
  // `middle` along each.
  double4 axes[3];
  double4 middle;
  double4 extent;
  // The matrix, by rows, that takes a step from the middle along the first two axes to about the
  // matching step in u and v.
  double4 guess;
  // The most that a normal leans along the first axis and the second, and the most that the surface
  // curves towards the last and away from it.
  double4 lean;
  // The angles by which it turns along u and along v. Then how uneven its speed is, from 0 to about
  // 1; and 1 or 2 if it is a narrow band that bends in its own plane along u or v.
  double4 turns;
};

INLINE void LoadCell(GLOBAL const double* leaf, struct Cell* cell) {
  cell->ranges = Load(leaf + kCellRanges, 0);
  UNROLL_SHORT for (int k = 0; k < 3; ++k) cell->axes[k] = Load(leaf + kCellAxes, k);
  cell->middle = Load(leaf + kCellMiddle, 0);
  cell->extent = Load(leaf + kCellExtent, 0);
  cell->guess = Load(leaf + kCellGuess, 0);
  cell->lean = Load(leaf + kCellLean, 0);
  cell->turns = Load(leaf + kCellTurns, 0);
}

INLINE double4 AlongAxes(const struct Cell* cell, double4 vector) {
  return Point(Dot(vector, cell->axes[0]), Dot(vector, cell->axes[1]), Dot(vector, cell->axes[2]));
}

INLINE double4 Sizes(double4 vector) { return max(vector, -vector); }

// Where its parameters are far from even, as at a pole, linear guesses are poor.
INLINE int IsUneven(const struct Cell* cell) { return Z(cell->turns) > 0.45; }

// Parameters in X and Y for a point, given along the axes from the middle; and in Z and WEIGHT
// those of the middle.
INLINE double4 GuessAt(const struct Cell* cell, double4 offset) {
  const double4 r = cell->ranges;
  const double u = (X(r) + Y(r)) / 2;
  const double v = (Z(r) + WEIGHT(r)) / 2;
  if (IsUneven(cell)) return Four(u, v, u, v);
  const double4 g = cell->guess;
  return Four(Within(u + X(g) * X(offset) + Y(g) * Y(offset), X(r), Y(r)),
              Within(v + Z(g) * X(offset) + WEIGHT(g) * Y(offset), Z(r), WEIGHT(r)), u, v);
}

INLINE void ChooseAxes(double4 along_u, double4 along_v, double4 normal, struct Cell* cell) {
  const double4 longer = Dot(along_u, along_u) > Dot(along_v, along_v) ? along_u : along_v;
  normal = Unit(normal);
  if (!(Dot(normal, normal) > 0.5)) normal = Perpendicular(Unit(longer));
  if (!(Dot(normal, normal) > 0.5)) normal = Point(0, 0, 1);
  double4 first = Unit(Cross(normal, Cross(longer, normal)));
  if (!(Dot(first, first) > 0.5)) first = Perpendicular(normal);
  cell->axes[0] = first;
  cell->axes[1] = Cross(normal, first);
  cell->axes[2] = normal;
}

// The greater in X and the lesser in Y, from two steps along a surface and its normal's changes.
INLINE double4 PrincipalCurvatures(double4 a, double4 b, double4 turn_a, double4 turn_b) {
  const double area = Dot(a, a) * Dot(b, b) - Dot(a, b) * Dot(a, b);
  if (!(area > 1e-6 * Dot(a, a) * Dot(b, b))) return Zero();
  const double l = -Dot(turn_a, a);
  const double m = -(Dot(turn_a, b) + Dot(turn_b, a)) / 2;
  const double n = -Dot(turn_b, b);
  const double mean = (l * Dot(b, b) - 2 * m * Dot(a, b) + n * Dot(a, a)) / (2 * area);
  const double spread = sqrt(max(mean * mean - (l * n - m * m) / area, 0.0));
  return Point(mean + spread, mean - spread, 0);
}

// Takes `side` samples each way. Between two of them a cubic strays from its chord by at most a
// quarter of the most that a tangent, times the step, differs from that chord. Half as much again
// is allowed for higher terms. So a cell must not hold several waves, nor a break.
OUTLINE void BoundCell(const struct Scene* scene, double shape, int side, struct Cell* cell) {
  const double4 r = cell->ranges;
  const int last = side - 1;
  const double steps[2] = {(Y(r) - X(r)) / last, (WEIGHT(r) - Z(r)) / last};
  double4 points[kMostCellSamples * kMostCellSamples];
  double4 normals[kMostCellSamples * kMostCellSamples];
  double4 tangents[2][kMostCellSamples * kMostCellSamples];
  double4 sums[3] = {Zero(), Zero(), Zero()};
  for (int k = 0; k < side * side; ++k) {
    const int i = k / side;
    const int j = k % side;
    double4 jet[6];
    EvaluateShape(scene, shape, i == last ? Y(r) : X(r) + i * steps[0],
                  j == last ? WEIGHT(r) : Z(r) + j * steps[1], 0, jet);
    points[k] = jet[0];
    tangents[0][k] = steps[0] * jet[1];
    tangents[1][k] = steps[1] * jet[2];
    normals[k] = Cross(tangents[0][k], tangents[1][k]);
    sums[0] += tangents[0][k];
    sums[1] += tangents[1][k];
    sums[2] += normals[k];
  }
  ChooseAxes(sums[0], sums[1], sums[2], cell);
  const double4 origin = points[side * side / 2];
  // Smaller normals are rounding, as at a pole.
  const double faint = 1e-8 * Length(sums[2]);
  double4 low = Zero();
  double4 high = Zero();
  double4 lean = Zero();
  for (int k = 0; k < side * side; ++k) {
    points[k] = AlongAxes(cell, points[k] - origin);
    low = min(low, points[k]);
    high = max(high, points[k]);
    const double area = Length(normals[k]);
    normals[k] = area > faint ? AlongAxes(cell, normals[k]) * (1 / area) : Zero();
    lean = max(lean, Z(normals[k]) < 0 ? Point(1, 1, 0) : Sizes(normals[k]));
  }
  double4 strays[2] = {Zero(), Zero()};
  double turns[2] = {0, 0};
  double curves[2] = {0, 0};
  double uneven = 0;
  for (int axis = 0; axis < 2; ++axis) {
    const int stride = axis == 0 ? side : 1;
    double slowest = INFINITY;
    double fastest = 0;
    for (int k = 0; k < side * side; ++k) {
      tangents[axis][k] = AlongAxes(cell, tangents[axis][k]);
      slowest = min(slowest, Dot(tangents[axis][k], tangents[axis][k]));
      fastest = max(fastest, Dot(tangents[axis][k], tangents[axis][k]));
      if (k / stride % side == 0) continue;
      const double4 chord = points[k] - points[k - stride];
      strays[axis] = max(strays[axis], max(Sizes(tangents[axis][k] - chord),
                                           Sizes(tangents[axis][k - stride] - chord)));
      const double squared = Dot(chord, chord);
      if (Z(normals[k]) == 0 || Z(normals[k - stride]) == 0 || !(squared > 0)) continue;
      const double4 change = normals[k] - normals[k - stride];
      turns[axis] = max(turns[axis], Dot(change, change));
      const double curvature = -Dot(change, chord) / squared;
      const double twist = Length(Cross(change, chord)) / squared;
      curves[0] = max(curves[0], twist + curvature);
      curves[1] = max(curves[1], twist - curvature);
    }
    // An inflection between two samples shows in their tangents, and not in their normals.
    const double wave = fastest > 0 ? Z(strays[axis]) / sqrt(fastest) : 0;
    turns[axis] = last * max(sqrt(turns[axis]), wave);
    uneven = max(uneven, fastest > 0 ? 1 - sqrt(slowest / fastest) : 1);
  }
  // Where u and v meet at a narrow angle, the surface may curve far more than along either.
  for (int k = side; k < side * side; ++k) {
    if (k % side == 0 || Z(normals[k]) * Z(normals[k - 1]) * Z(normals[k - side]) == 0) continue;
    const double4 principal =
        PrincipalCurvatures(points[k] - points[k - side], points[k] - points[k - 1],
                            normals[k] - normals[k - side], normals[k] - normals[k - 1]);
    curves[0] = max(curves[0], X(principal));
    curves[1] = max(curves[1], -Y(principal));
  }
  cell->extent = (high - low) * 0.5 + 0.375 * (strays[0] + strays[1]) + scene->slack;
  const double4 centre = (low + high) * 0.5;
  cell->middle =
      origin + X(centre) * cell->axes[0] + Y(centre) * cell->axes[1] + Z(centre) * cell->axes[2];
  cell->lean =
      faint > 0 ? Four(1.25 * X(lean), 1.25 * Y(lean), curves[0], curves[1]) : Four(1, 1, 0, 0);

  const double4 a = AlongAxes(cell, sums[0]) * (1.0 / (side * side));
  const double4 b = AlongAxes(cell, sums[1]) * (1.0 / (side * side));
  const double area = X(a) * Y(b) - Y(a) * X(b);
  cell->guess = Zero();
  double band = 0;
  if (area > 0) {
    cell->guess = Four(steps[0] * Y(b), -steps[0] * X(b), -steps[1] * Y(a), steps[1] * X(a)) / area;
    const int along = Dot(a, a) > Dot(b, b) ? 0 : 1;
    const double width = last * area / Length(along == 0 ? a : b);
    if (Y(cell->extent) > 2 * width + scene->slack) band = 1 + along;
  }
  cell->turns = Four(turns[0], turns[1], area > 0 ? uneven : 1, band);
}

// Rectangles that wait to be searched.
// NOLINTNEXTLINE(performance-enum-size): OpenCL C cannot state an enum's type.
enum { kMostWaiting = 48, kMostSplits = 600 };
struct Halves {
  double4 ranges[kMostWaiting];
  int count;
  int splits;
};

INLINE int MaySplit(const struct Halves* halves) {
  return halves->count + 2 <= kMostWaiting && halves->splits < kMostSplits;
}

INLINE void SplitCell(const struct Cell* cell, struct Halves* halves) {
  const double4 r = cell->ranges;
  const double band = WEIGHT(cell->turns);
  const double u = (X(r) + Y(r)) / 2;
  const double v = (Z(r) + WEIGHT(r)) / 2;
  const int across_u = band != 0 ? band == 1 : X(cell->turns) >= Y(cell->turns);
  halves->ranges[halves->count++] = Four(X(r), across_u ? u : Y(r), Z(r), across_u ? WEIGHT(r) : v);
  halves->ranges[halves->count++] = Four(across_u ? u : X(r), Y(r), across_u ? Z(r) : v, WEIGHT(r));
  ++halves->splits;
}

// Returns 0 if none is left.
INLINE int NextHalf(const struct Scene* scene, double shape, struct Halves* halves,
                    struct Cell* cell) {
  if (halves->count == 0) return 0;
  cell->ranges = halves->ranges[--halves->count];
  BoundCell(scene, shape, 3, cell);
  return 1;
}

// Holds the span of a grid that starts at a sample. Along one axis the spline is a blend of two
// parabolas, and so within 1/8 of the larger second difference of its chord. The weights along the
// other axis add up to at most 1.25 in size.
INLINE void BoundSpan(GLOBAL const double* grid, int column, int row, struct Cell* cell) {
  const int columns = (int)grid[kGridColumns];
  GLOBAL const double* corner = grid + kGridHeights + (row - 1) * columns + column - 1;
  double4 rows[4];
  UNROLL_SHORT for (int k = 0; k < 4; ++k) rows[k] = Load(corner + k * columns, 0);
  const double4 down =
      max(Sizes(rows[0] - 2 * rows[1] + rows[2]), Sizes(rows[1] - 2 * rows[2] + rows[3]));
  double across = 0;
  UNROLL_SHORT for (int k = 1; k < 3; ++k) {
    across = max(across, max(fabs(X(rows[k]) - 2 * Y(rows[k]) + Z(rows[k])),
                             fabs(Y(rows[k]) - 2 * Z(rows[k]) + WEIGHT(rows[k]))));
  }
  const double bulge = (1.25 * max(max(X(down), Y(down)), max(Z(down), WEIGHT(down))) + across) / 8;
  const double4 sum = rows[1] + rows[2];
  const double4 rise = rows[2] - rows[1];
  const double sway = (grid[kGridLinear] != 0 ? 0 : bulge) + fabs(Z(rise) - Y(rise)) / 4;
  const double4 a = Load(grid + kAcross, 0) + Point(0, 0, (Z(sum) - Y(sum)) / 2);
  const double4 b = Load(grid + kDown, 0) + Point(0, 0, (Y(rise) + Z(rise)) / 2);
  cell->axes[0] = Unit(a);
  cell->axes[2] = Unit(Cross(a, b));
  cell->axes[1] = Cross(cell->axes[2], cell->axes[0]);
  cell->middle = (column + 0.5) * Load(grid + kAcross, 0) + (row + 0.5) * Load(grid + kDown, 0) +
                 Point(0, 0, (Y(sum) + Z(sum)) / 4);
  cell->extent = 0.5 * (Sizes(AlongAxes(cell, a)) + Sizes(AlongAxes(cell, b))) +
                 Sizes(AlongAxes(cell, Point(0, 0, sway)));
}

// Adds the quarters of a block's span that have data. Each belongs to the sample at its corner.
INLINE void AddQuarters(GLOBAL const double* block, int i, int j, struct Halves* halves) {
  // Keeps the far side within this span's formula.
  const double half_span = 0.5 - 1e-12;
  for (int k = 0; k < 4; ++k) {
    const int right = k % 2;
    const int below = k / 2;
    if ((((int)block[kBlockMask] >> ((kBlockSide + 1) * (j + below) + i + right)) & 1) == 0)
      continue;
    const double u = block[kBlockCorner] + i + 0.5 * right;
    const double v = block[kBlockCorner + 1] + j + 0.5 * below;
    halves->ranges[halves->count++] = Four(u, u + half_span, v, v + half_span);
  }
}
