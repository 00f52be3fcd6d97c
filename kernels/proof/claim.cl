// Bounds the distance from a piece of a surface to a flat triangle; see atlas_table.h.
//
// The piece is cut along the atlas's cells. On each the surface is within a slack of a quadratic,
// and a quadratic over a triangle lies in the hull of its six Bezier points. The distance to a
// triangle is a convex function, so over that hull it is largest at one of the six. Halving a side
// brings its Bezier point four times closer to the surface, until the bound is good enough.

// NOLINTBEGIN(performance-enum-size): OpenCL C cannot state an enum's type.

// A node of the tree. An inner one links to its lower child, which the upper one follows. A leaf
// has the axis -1, and links to its cell.
enum { kNodeAxis, kNodeCut, kNodeLink, kNodeSize };
// A cell starts with the vectors that multiply 1, s, t, s^2, s t and t^2, four entries each. Then
// s = (u - middle) scale, and t likewise.
enum { kCellMiddle = 24, kCellScale = 26, kCellSlack = 28, kCellSize };
enum { kClaimAt = 12, kClaimEnough = 18, kClaimPrecision, kClaimSize, kVerdictSize = 3 };

enum {
  kMostTreeDepth = 128,
  kMostHalvings = 40,
  // For one triangle in one cell. What is left then is bounded as it stands.
  kMostPieces = 2000,
  // Each of four cuts adds at most half as many corners again, even where rounding dents a polygon.
  kMostCorners = 13
};

// NOLINTEND(performance-enum-size)

// The flat triangle, in a frame where its corners are (0, 0), (length, 0) and (apex_x, apex_y).
struct Target {
  double4 origin;
  // What x, y and z in space become in the frame.
  double4 images[3];
  double length;
  double apex_x;
  double apex_y;
  // One over the squares of the lengths of the sides from the first two corners to the apex.
  double inverses[2];
  int is_segment;
};

// What is known so far: an upper bound, and the furthest point with its parameters.
struct Findings {
  double bound;
  double found;
  double at[2];
};

INLINE void FrameTarget(GLOBAL const double* claim, struct Target* target) {
  int longest = 0;
  double most = 0;
  for (int k = 0; k < 3; ++k) {
    const double4 side = Load(claim, (k + 1) % 3) - Load(claim, k);
    longest = Dot(side, side) > most ? k : longest;
    most = max(most, Dot(side, side));
  }
  target->origin = Load(claim, longest);
  target->length = sqrt(most);
  const double4 x = most > 0 ? (Load(claim, (longest + 1) % 3) - target->origin) / target->length
                             : Point(1, 0, 0);
  const double4 apex = Load(claim, (longest + 2) % 3) - target->origin;
  // A thin triangle's normal is mostly rounding, so it is set at right angles to x once more.
  double4 z = Cross(x, apex);
  z -= Dot(z, x) * x;
  if (!(Dot(z, z) > 1e-30 * most)) z = Cross(x, fabs(X(x)) < 0.5 ? Point(1, 0, 0) : Point(0, 1, 0));
  z /= sqrt(Dot(z, z));
  const double4 y = Cross(z, x);
  target->images[0] = Point(X(x), X(y), X(z));
  target->images[1] = Point(Y(x), Y(y), Y(z));
  target->images[2] = Point(Z(x), Z(y), Z(z));
  target->apex_x = Dot(apex, x);
  target->apex_y = max(Dot(apex, y), 0.0);
  // The first side is a part of the triangle, so the distance to it is never too small.
  target->is_segment = target->apex_y <= 1e-15 * target->length;
  for (int k = 0; k < 2; ++k) {
    const double run = target->apex_x - k * target->length;
    target->inverses[k] = 1 / (run * run + target->apex_y * target->apex_y + 1e-300);
  }
}

// From a point in the target's frame.
INLINE double SquaredDistance(const struct Target* target, const double4* point) {
  const double x = X(*point);
  const double y = Y(*point);
  const double height = Z(*point) * Z(*point);
  const double past = x - min(max(x, 0.0), target->length);
  double least = past * past + y * y;
  if (y <= 0 || target->is_segment) return least + height;
  if (target->apex_x * y < target->apex_y * x &&
      (target->length - target->apex_x) * y < target->apex_y * (target->length - x))
    return height;
  for (int k = 0; k < 2; ++k) {
    const double run = target->apex_x - k * target->length;
    const double offset = x - k * target->length;
    const double along =
        min(max((offset * run + y * target->apex_y) * target->inverses[k], 0.0), 1.0);
    const double dx = offset - along * run;
    const double dy = y - along * target->apex_y;
    least = min(least, dx * dx + dy * dy);
  }
  return least + height;
}

// The squared distance of a quadratic's blossom at two places (s, t). That is its value if they are
// the same, and otherwise the Bezier point between them.
INLINE double SquaredBlossom(const struct Target* target, const double4* powers, const double* p,
                             const double* q) {
  const double4 point = powers[0] + (p[0] + q[0]) / 2 * powers[1] + (p[1] + q[1]) / 2 * powers[2] +
                        p[0] * q[0] * powers[3] + (p[0] * q[1] + p[1] * q[0]) / 2 * powers[4] +
                        p[1] * q[1] * powers[5];
  return SquaredDistance(target, &point);
}

// A triangle of (s, t), with the squared distances of its sides' Bezier points. Side k is the one
// opposite corner k.
struct Piece {
  double corners[3][2];
  double sides[3];
  int halvings;
};

// Counts a point of the quadratic, and returns the squared distance up to which a hull will do.
INLINE double NoteCorner(GLOBAL const double* claim, GLOBAL const double* cell,
                         const struct Target* target, const double4* powers, const double* corner,
                         struct Findings* findings) {
  const double distance = sqrt(SquaredBlossom(target, powers, corner, corner)) + cell[kCellSlack];
  if (distance > findings->found) {
    findings->found = distance;
    for (int k = 0; k < 2; ++k) {
      const double scale = cell[kCellScale + k];
      findings->at[k] = cell[kCellMiddle + k] + (scale > 0 ? corner[k] / scale : 0);
    }
  }
  const double allowed =
      max(claim[kClaimEnough], findings->found + claim[kClaimPrecision]) - cell[kCellSlack];
  return allowed * allowed;
}

// Requires a convex polygon of (u, v) in the cell. It may be a segment or a point.
INLINE void BoundInCell(GLOBAL const double* claim, GLOBAL const double* cell,
                        const struct Target* target, double polygon[][2], int count,
                        struct Findings* findings) {
  double4 powers[6];
  for (int k = 0; k < 6; ++k) {
    const double4 own = k == 0 ? Load(cell, 0) - target->origin : Load(cell, k);
    powers[k] =
        X(own) * target->images[0] + Y(own) * target->images[1] + Z(own) * target->images[2];
  }
  double allowed = 0;
  for (int i = 0; i < count; ++i) {
    for (int k = 0; k < 2; ++k)
      polygon[i][k] = (polygon[i][k] - cell[kCellMiddle + k]) * cell[kCellScale + k];
    allowed = NoteCorner(claim, cell, target, powers, polygon[i], findings);
  }
  double highest = 0;
  struct Piece stack[kMostHalvings + 1];
  for (int fan = 1; fan < count && (fan == 1 || fan + 1 < count); ++fan) {
    const int chosen[3] = {0, fan, count == 2 ? fan : fan + 1};
    for (int k = 0; k < 3; ++k) {
      stack[0].corners[k][0] = polygon[chosen[k]][0];
      stack[0].corners[k][1] = polygon[chosen[k]][1];
      // A segment has only the side opposite its third corner.
      stack[0].sides[k] = count == 2 && k < 2
                              ? 0
                              : SquaredBlossom(target, powers, polygon[chosen[(k + 1) % 3]],
                                               polygon[chosen[(k + 2) % 3]]);
    }
    stack[0].halvings = 0;
    for (int top = 0, pieces = 0; top >= 0; ++pieces) {
      struct Piece* piece = &stack[top];
      int side = piece->sides[1] > piece->sides[0] ? 1 : 0;
      side = piece->sides[2] > piece->sides[side] ? 2 : side;
      if (piece->sides[side] <= allowed || piece->halvings == kMostHalvings ||
          pieces > kMostPieces) {
        highest = max(highest, piece->sides[side]);
        --top;
        continue;
      }
      const int ends[2] = {(side + 1) % 3, (side + 2) % 3};
      double middle[2];
      for (int k = 0; k < 2; ++k)
        middle[k] = (piece->corners[ends[0]][k] + piece->corners[ends[1]][k]) / 2;
      allowed = NoteCorner(claim, cell, target, powers, middle, findings);
      const double cut =
          count == 2 ? 0 : SquaredBlossom(target, powers, middle, piece->corners[side]);
      ++piece->halvings;
      stack[++top] = *piece;
      for (int h = 0; h < 2; ++h) {
        piece[h].sides[side] = SquaredBlossom(target, powers, middle, piece[h].corners[ends[h]]);
        piece[h].sides[ends[h]] = cut;
        piece[h].corners[ends[1 - h]][0] = middle[0];
        piece[h].corners[ends[1 - h]][1] = middle[1];
      }
    }
  }
  findings->bound = max(findings->bound, max(sqrt(highest) + cell[kCellSlack], findings->found));
}

// Keeps what lies where sign (parameter - cut) is not negative. Returns the number of corners.
INLINE int ClipPolygon(double polygon[][2], int count, int axis, double cut, double sign) {
  int outside = 0;
  for (int i = 0; i < count; ++i) outside += sign * (polygon[i][axis] - cut) < 0;
  if (outside == 0) return count;
  double kept[kMostCorners][2];
  int size = 0;
  for (int i = 0; i < count; ++i) {
    const double* from = polygon[i];
    const double* to = polygon[i + 1 < count ? i + 1 : 0];
    const double here = sign * (from[axis] - cut);
    const double there = sign * (to[axis] - cut);
    if (here >= 0) {
      kept[size][0] = from[0];
      kept[size++][1] = from[1];
    }
    // A segment's way back would give the same crossing again.
    if (((here < 0 && there > 0) || (here > 0 && there < 0)) && (count > 2 || i == 0)) {
      kept[size][axis] = cut;
      kept[size++][1 - axis] =
          from[1 - axis] + here / (here - there) * (to[1 - axis] - from[1 - axis]);
    }
  }
  for (int i = 0; i < size; ++i) {
    polygon[i][0] = kept[i][0];
    polygon[i][1] = kept[i][1];
  }
  return size;
}

// A node, and the part of the claim's own box that lies under it, as least and greatest (u, v).
struct Visit {
  size_t node;
  double box[2][2];
};

// Whether a box lies beside one of the claim's sides, beyond doubt from rounding.
INLINE int IsClear(GLOBAL const double* at, const struct Visit* visit) {
  for (int k = 0; k < 3; ++k) {
    GLOBAL const double* from = at + 2 * k;
    GLOBAL const double* to = at + 2 * ((k + 1) % 3);
    GLOBAL const double* apex = at + 2 * ((k + 2) % 3);
    const double normal[2] = {from[1] - to[1], to[0] - from[0]};
    double low = 0;
    double high = 0;
    double own = 0;
    double doubt = 0;
    for (int axis = 0; axis < 2; ++axis) {
      const double least = normal[axis] * (visit->box[0][axis] - from[axis]);
      const double most = normal[axis] * (visit->box[1][axis] - from[axis]);
      const double tip = normal[axis] * (apex[axis] - from[axis]);
      low += min(least, most);
      high += max(least, most);
      own += tip;
      doubt += 1e-14 * (fabs(least) + fabs(most) + fabs(tip));
    }
    if (low > max(own, 0.0) + doubt || high < min(own, 0.0) - doubt) return 1;
  }
  return 0;
}

OUTLINE void JudgeClaim(GLOBAL const double* atlas, GLOBAL const double* claim,
                        GLOBAL double* verdict) {
  struct Target target;
  FrameTarget(claim, &target);
  GLOBAL const double* at = claim + kClaimAt;
  const int corners = at[4] == at[2] && at[5] == at[3] ? 2 : 3;
  struct Findings findings = {0, 0, {at[0], at[1]}};
  struct Visit stack[kMostTreeDepth + 1];
  stack[0].node = 0;
  for (int axis = 0; axis < 2; ++axis) {
    stack[0].box[0][axis] = min(at[axis], min(at[2 + axis], at[4 + axis]));
    stack[0].box[1][axis] = max(at[axis], max(at[2 + axis], at[4 + axis]));
  }
  for (int top = 0; top >= 0;) {
    struct Visit* visit = &stack[top];
    GLOBAL const double* node = atlas + visit->node;
    const size_t link = (size_t)node[kNodeLink];
    if (node[kNodeAxis] < 0) {
      double polygon[kMostCorners][2];
      for (int k = 0; k < 6; ++k) polygon[k / 2][k % 2] = at[k];
      int count = corners;
      for (int k = 0; k < 4; ++k)
        count = ClipPolygon(polygon, count, k % 2, visit->box[k / 2][k % 2], k < 2 ? 1 : -1);
      if (count > 0) BoundInCell(claim, atlas + link, &target, polygon, count, &findings);
      --top;
      continue;
    }
    const int axis = (int)node[kNodeAxis];
    const double cut = node[kNodeCut];
    if (visit->box[0][axis] >= cut || visit->box[1][axis] <= cut) {
      visit->node = link + (visit->box[0][axis] >= cut ? kNodeSize : 0);
      continue;
    }
    struct Visit upper = *visit;
    upper.node = link + kNodeSize;
    upper.box[0][axis] = cut;
    visit->node = link;
    visit->box[1][axis] = cut;
    if (IsClear(at, visit)) --top;
    if (!IsClear(at, &upper)) stack[++top] = upper;
  }
  verdict[0] = findings.bound;
  verdict[1] = findings.at[0];
  verdict[2] = findings.at[1];
}

#ifdef __OPENCL_VERSION__
kernel void JudgeClaims(global const double* atlas, global const double* claims, uint count,
                        global double* restrict verdicts) {
  const size_t index = get_global_id(0);
  if (index < count)
    JudgeClaim(atlas, claims + index * kClaimSize, verdicts + index * kVerdictSize);
}
#endif
