// Finds the nearest point of a scene. It is either a local minimum of the distance within a face's
// trims, or lies on an edge. So cells are searched without regard to trims, and what they find
// outside those is dropped.

struct Search {
  // In the body being searched.
  struct Target target;
  // The best so far. Only its distance is kept up to date from body to body.
  struct Foot foot;
  GLOBAL const double* leaf;
  // For an arc.
  double t;
};

INLINE void Adopt(struct Search* search, GLOBAL const double* leaf, const struct Foot* foot) {
  search->foot = *foot;
  search->leaf = leaf;
}

INLINE double SquaredDistanceTo(const struct Cell* cell, double4 offset) {
  const double4 outside = max(Sizes(offset) - cell->extent, Zero());
  return Dot(outside, outside);
}

// Where a surface is smooth, a point lies on the normal at its foot. One that halts may have a
// corner there.
INLINE int MayHoldFoot(const struct Cell* cell, double4 offset, int marks, double nearest) {
  if (!(SquaredDistanceTo(cell, offset) < nearest * nearest)) return 0;
  const double leaning = X(cell->lean) + Y(cell->lean);
  if ((marks & kSmoothAround) == 0 || leaning > 0.6 || IsUneven(cell)) return 1;
  // From sines to tangents, with room for a crease that is too slight to be marked.
  const double4 reach = cell->extent + (fabs(Z(offset)) + Z(cell->extent)) *
                                           ((1 + leaning * leaning) * cell->lean + 1e-5);
  return fabs(X(offset)) <= X(reach) && fabs(Y(offset)) <= Y(reach);
}

INLINE void NearestOnTriangle(struct Search* search, GLOBAL const double* leaf) {
  double4 corners[3];
  UNROLL_SHORT for (int k = 0; k < 3; ++k) corners[k] = Vector(leaf + kTriangleCorners + 3 * k);
  const double4 offset = search->target.point - corners[0];
  const double4 normal = Cross(corners[1] - corners[0], corners[2] - corners[0]);
  const double area = Dot(normal, normal);
  const double height = Dot(offset, normal);
  if (height * height > search->foot.distance * search->foot.distance * area) return;
  const double u = Dot(Cross(offset, corners[2] - corners[0]), normal) / area;
  const double v = Dot(Cross(corners[1] - corners[0], offset), normal) / area;
  const double weights[3] = {v, 1 - u - v, u};
  struct Foot foot;
  for (int k = 0; k < 4; ++k) {
    if (k == 3) {
      if (!(min(min(u, v), 1 - u - v) >= 0)) return;
      foot.point = search->target.point - height / area * normal;
      foot.at = Point(u, v, 0);
    } else {
      // Only a side that the point lies beyond.
      if (weights[k] >= 0) continue;
      const double4 next = corners[k == 2 ? 0 : k + 1];
      const double share = NearestAlong(&search->target, corners[k], next);
      foot.point = corners[k] + share * (next - corners[k]);
      foot.at = k == 0   ? Point(share, 0, 0)
                : k == 1 ? Point(1 - share, share, 0)
                         : Point(0, 1 - share, 0);
    }
    foot.distance = Length(foot.point - search->target.point);
    if (foot.distance < search->foot.distance) Adopt(search, leaf, &foot);
  }
}

INLINE void NearestOnQuadric(const struct Scene* scene, struct Search* search,
                             GLOBAL const double* leaf) {
  GLOBAL const double* shape = scene->shapes + (size_t)leaf[kCellShape];
  const double4 point = InFrame(shape, search->target.point - Load(shape + kOrigin, 0));
  double4 own;
  if (!FootOnQuadric(shape, point, &own)) return;
  struct Foot foot;
  foot.distance = Length(own - point);
  if (!(foot.distance < search->foot.distance)) return;
  foot.point = Load(shape + kOrigin, 0) + FromFrame(shape, own);
  // The box is quicker to ask than the angles.
  struct Cell cell;
  LoadCell(leaf, &cell);
  if (SquaredDistanceTo(&cell, AlongAxes(&cell, foot.point - cell.middle)) == 0 &&
      LocateOnQuadric(shape, cell.ranges, own, &foot.at) &&
      (((int)leaf[kCellMarks] & kTrimmed) == 0 ||
       InsideTrims(scene, Follow(scene, leaf[kCellFace]), X(foot.at), Y(foot.at))))
    Adopt(search, leaf, &foot);
}

// Whether the target is within a few percent of a centre of curvature at a foot.
INLINE int IsNearFocus(const struct Scene* scene, double shape, const struct Target* target,
                       const struct Foot* foot) {
  double4 jet[6];
  EvaluateShape(scene, shape, X(foot->at), Y(foot->at), 1, jet);
  const double4 offset = jet[0] - target->point;
  const double4 metric = Point(Dot(jet[1], jet[1]), Dot(jet[1], jet[2]), Dot(jet[2], jet[2]));
  const double4 h = metric + Point(Dot(offset, jet[3]), Dot(offset, jet[4]), Dot(offset, jet[5]));
  // The eigenvalues are 1 - distance * curvature. Their product over their sum is near the smaller.
  const double sum = X(h) * Z(metric) - 2 * Y(h) * Y(metric) + Z(h) * X(metric);
  return fabs(X(h) * Z(h) - Y(h) * Y(h)) <
         0.03 * fabs(sum) + 1e-3 * (X(metric) * Z(metric) - Y(metric) * Y(metric));
}

// Over a nearly flat cell, the distance has one minimum unless the point is about as far as a
// centre of curvature. Then it has a few, one towards each corner. Right at that centre they may
// crowd together, and a grid of 5 x 5 more descents looks for them.
OUTLINE void NearestOnCells(const struct Scene* scene, struct Search* search,
                            GLOBAL const double* leaf, double shape, int marks,
                            struct Halves* halves, struct Cell* cell) {
  do {
    const double4 offset = AlongAxes(cell, search->target.point - cell->middle);
    if (!MayHoldFoot(cell, offset, marks, search->foot.distance)) continue;
    if ((max(X(cell->turns), Y(cell->turns)) > 0.45 || WEIGHT(cell->turns) != 0) &&
        MaySplit(halves)) {
      SplitCell(cell, halves);
      continue;
    }
    const double curvature = Z(offset) > 0 ? Z(cell->lean) : WEIGHT(cell->lean);
    const int single = !IsUneven(cell) && fabs(Z(offset)) * curvature < 0.6;
    const double4 r = cell->ranges;
    int starts = single ? 1 : 5;
    for (int start = 0; start < starts; ++start) {
      struct Foot foot;
      foot.at = GuessAt(cell, offset);
      if (start > 0) {
        const int row = start / 5 - 1;
        const double u = start < 5 ? (start % 2 == 0 ? 0.1 : 0.9) : 0.02 + 0.24 * (start % 5);
        const double v = start < 5 ? (start < 3 ? 0.1 : 0.9) : 0.02 + 0.24 * row;
        foot.at = Four(X(r) + u * (Y(r) - X(r)), Z(r) + v * (WEIGHT(r) - Z(r)), Z(foot.at),
                       WEIGHT(foot.at));
      }
      Descend(scene, shape, cell, &search->target,
              single      ? 1
              : start < 5 ? 0.1
                          : 0.03,
              single ? search->foot.distance : INFINITY, &foot);
      if (starts == 5 && foot.distance < search->foot.distance * (1 + 1e-5) && !IsUneven(cell) &&
          IsNearFocus(scene, shape, &search->target, &foot))
        starts = 30;
      if (foot.distance < search->foot.distance &&
          ((marks & kTrimmed) == 0 ||
           InsideTrims(scene, Follow(scene, leaf[kCellFace]), X(foot.at), Y(foot.at))))
        Adopt(search, leaf, &foot);
    }
  } while (NextHalf(scene, shape, halves, cell));
}

INLINE void NearestOnBlock(const struct Scene* scene, struct Search* search,
                           GLOBAL const double* block) {
  const double shape = Follow(scene, block[kBlockFace])[kShape];
  struct Cell cell;
  double keys[kBlockSide * kBlockSide];
  for (int k = 0; k < kBlockSide * kBlockSide; ++k) {
    BoundSpan(Follow(scene, -shape), (int)block[kBlockCorner] + k % kBlockSide,
              (int)block[kBlockCorner + 1] + k / kBlockSide, &cell);
    keys[k] = SquaredDistanceTo(&cell, AlongAxes(&cell, search->target.point - cell.middle));
  }
  for (;;) {
    int next = 0;
    for (int k = 1; k < kBlockSide * kBlockSide; ++k) next = keys[k] < keys[next] ? k : next;
    if (!(keys[next] < search->foot.distance * search->foot.distance)) return;
    keys[next] = INFINITY;
    struct Halves halves;
    halves.count = halves.splits = 0;
    AddQuarters(block, next % kBlockSide, next / kBlockSide, &halves);
    if (NextHalf(scene, shape, &halves, &cell))
      NearestOnCells(scene, search, block, shape, 0, &halves, &cell);
  }
}

INLINE void NearestOnLeaf(const struct Scene* scene, struct Search* search,
                          GLOBAL const double* leaf) {
  const int kind = (int)leaf[0];
  if (kind == kTriangleLeaf) {
    NearestOnTriangle(search, leaf);
  } else if (kind == kQuadricLeaf) {
    NearestOnQuadric(scene, search, leaf);
  } else if (kind == kArcLeaf) {
    struct Foot foot;
    foot.at = Zero();
    const double t = FootOnArc(scene, leaf, &search->target, search->foot.distance, &foot);
    if (!(foot.distance < search->foot.distance)) return;
    Adopt(search, leaf, &foot);
    search->t = t;
  } else if (kind == kBlockLeaf) {
    NearestOnBlock(scene, search, leaf);
  } else {
    struct Cell cell;
    LoadCell(leaf, &cell);
    if (!MayHoldFoot(&cell, AlongAxes(&cell, search->target.point - cell.middle),
                     (int)leaf[kCellMarks], search->foot.distance))
      return;
    struct Halves halves;
    halves.count = halves.splits = 0;
    NearestOnCells(scene, search, leaf, leaf[kCellShape], (int)leaf[kCellMarks], &halves, &cell);
  }
}

// Describes the search's foot. Returns 1 or -1 if the way from there shows that the target is
// outside or inside its shell, and otherwise 0.
INLINE int Describe(const struct Scene* scene, const struct Search* search, struct Finding* found) {
  GLOBAL const double* leaf = search->leaf;
  const int kind = (int)leaf[0];
  found->point = search->foot.point;
  found->at = kind == kArcLeaf ? ParametersOnArc(scene, leaf, search->t) : search->foot.at;
  found->doubt = 0;
  int shut = 0;
  if (kind == kTriangleLeaf) {
    const double4 corner = Vector(leaf + kTriangleCorners);
    found->normal = Unit(leaf[kTriangleSide] * Cross(Vector(leaf + kTriangleCorners + 3) - corner,
                                                     Vector(leaf + kTriangleCorners + 6) - corner));
    found->face = leaf[kTriangleId];
    shut = fabs(leaf[kTriangleSide]) > 1;
  } else {
    // A block's link to its face is where a cell's is.
    GLOBAL const double* face =
        kind == kArcLeaf ? FaceOfArc(scene, leaf) : Follow(scene, leaf[kCellFace]);
    const int own_shape = kind == kCellLeaf || kind == kQuadricLeaf;
    found->normal =
        face[kSide] * NormalAt(scene, own_shape ? leaf[kCellShape] : face[kShape], found->at);
    found->face = face[kFaceId];
    shut = face[kShut] != 0;
  }
  if (!shut) return 0;
  const double4 way = Unit(search->target.point - found->point);
  const double cosine = Dot(way, found->normal);
  if (fabs(cosine) > 1 - 1e-7) return cosine > 0 ? 1 : -1;
  // Between its ends, an edge parts the ways in from the ways out as its two faces' mean normal
  // does.
  if (kind != kArcLeaf || search->t <= leaf[kArcRange] || search->t >= leaf[kArcRange + 1] ||
      search->foot.distance < 20 * leaf[kReach])
    return 0;
  const double outward = Dot(way, Vector(leaf + kOutward));
  return outward > 0.5 ? 1 : outward < -0.5 ? -1 : 0;
}

// Whether a point is in any solid. Those of an assembly may touch or overlap, so the nearest face
// alone cannot say that it is in none. `side` is what Describe said of `nearest`.
INLINE int IsInScene(struct Scene* scene, double4 point, double4 way, GLOBAL const double* nearest,
                     int side) {
  struct Walk walk;
  StartWalk(scene->table[kSceneRoot], &walk);
  for (;;) {
    GLOBAL const double* placement = NextNear(scene, point, 0, &walk);
    if (placement == NOTHING) return 0;
    if (placement[kSolids] == 0 || (placement == nearest && side > 0 && placement[kSolids] == 1))
      continue;
    const double4 own = PointIn(placement, point);
    const double4 own_way = Unit(VectorIn(placement, way));
    if (IsInBody(scene, placement, &own, &own_way) > 0) return 1;
  }
}

// The distance is infinite if nothing is within the query's, and with `signs` negative in a solid.
OUTLINE void FindNearest(GLOBAL const double* shapes, GLOBAL const double* table,
                         GLOBAL const double* query, int signs, GLOBAL double* row) {
  struct Scene scene = {shapes, table, 0};
  const double4 point = Vector(query);
  double distance = query[3];
  GLOBAL const double* nearest = NOTHING;
  struct Search best = {{point, point}, {point, point, 0}, NOTHING, 0};
  struct Walk placements;
  StartWalk(table[kSceneRoot], &placements);
  for (;;) {
    GLOBAL const double* placement = NextNear(&scene, point, distance, &placements);
    if (placement == NOTHING) break;
    scene.slack = placement[kSlack];
    struct Search search;
    search.target.point = PointIn(placement, point);
    search.target.direction = Zero();
    search.foot.distance = distance / placement[kScale];
    search.leaf = NOTHING;
    search.t = 0;
    struct Walk walk;
    StartWalk(placement[kBodyRoot], &walk);
    for (;;) {
      GLOBAL const double* leaf =
          NextNear(&scene, search.target.point, search.foot.distance, &walk);
      if (leaf == NOTHING) break;
      NearestOnLeaf(&scene, &search, leaf);
    }
    if (search.leaf == NOTHING) continue;
    best = search;
    nearest = placement;
    distance = search.foot.distance * placement[kScale];
  }
  row[kDistance] = INFINITY;
  if (nearest == NOTHING) return;
  struct Finding found;
  const int side = Describe(&scene, &best, &found);
  const double4 way = VectorOut(nearest, best.target.point - found.point);
  const int inside = signs && best.foot.distance > nearest[kSlack] &&
                     (side < 0 || IsInScene(&scene, point, way, nearest, side));
  WriteRow(nearest, inside ? -distance : distance, &found, row);
}

#ifdef __OPENCL_VERSION__
kernel void FindNearestPoints(global const double* shapes, global const double* table,
                              global const double* queries, uint count, int signs,
                              global double* rows) {
  const size_t index = get_global_id(0);
  if (index < count)
    FindNearest(shapes, table, queries + index * kPointSize, signs, rows + index * kRowSize);
}
#endif
