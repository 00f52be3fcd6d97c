// Finds where a ray meets a scene. Faces give exact hits. Each edge is also a thin tube, as wide as
// the gap between its faces, so no ray slips between two of them. A hit on a tube has a kDoubt.

// NOLINTNEXTLINE(performance-enum-size): OpenCL C cannot state an enum's type.
enum { kFirstHit, kEveryHit, kWinding };

struct Ray {
  // In the body being searched. The origin is moved close to that, and was `skipped` before.
  struct Target line;
  double skipped;
  // One over the placement's scale.
  double shrink;
  GLOBAL const double* placement;
  // In the scene's units.
  double least;
  double most;
  int mode;
  // For kFirstHit there are two: the first hit on a face, and on a tube. Otherwise the hits are
  // counted, and written while there is room.
  GLOBAL double* rows;
  int room;
  int count;
  // For kWinding: the hits from within less those from without; and whether one was too close to a
  // border, or too shallow, to be sure that it was counted once.
  int winding;
  int unsure;
};

INLINE double InBody(const struct Ray* ray, double distance) {
  return distance * ray->shrink - ray->skipped;
}

// `found` lacks only its point.
INLINE void Record(struct Ray* ray, double along, int shut, int on_border, struct Finding* found) {
  const double distance = (along + ray->skipped) * ray->placement[kScale];
  if (!(distance >= ray->least && distance <= ray->most)) return;
  if (ray->mode == kWinding) {
    if (!shut) return;
    const double cosine = Dot(found->normal, ray->line.direction);
    ray->winding += cosine > 0 ? 1 : -1;
    ray->unsure |= on_border || fabs(cosine) < 1e-4;
    return;
  }
  int place = ray->count++;
  if (ray->mode == kFirstHit) {
    place = found->doubt > 0;
    if (distance >= ray->rows[place * kRowSize + kDistance]) return;
    if (place == 0) ray->most = distance;
  }
  found->point = ray->line.point + along * ray->line.direction;
  if (place < ray->room) WriteRow(ray->placement, distance, found, ray->rows + place * kRowSize);
}

// `normal` is along Su x Sv.
INLINE void RecordOnFace(struct Ray* ray, GLOBAL const double* face, double4 normal, double4 ranges,
                         double4 at, double along) {
  struct Finding found;
  found.normal = face[kSide] * normal;
  found.at = at;
  found.face = face[kFaceId];
  found.doubt = 0;
  // A neighbouring cell may have the same hit.
  const double inner = 1e-5;
  const int on_border =
      min(X(at) - X(ranges), Y(ranges) - X(at)) < inner * (Y(ranges) - X(ranges)) ||
      min(Y(at) - Z(ranges), WEIGHT(ranges) - Y(at)) < inner * (WEIGHT(ranges) - Z(ranges));
  Record(ray, along, face[kShut] != 0, on_border, &found);
}

// Sets the distances between which the ray is in a cell's box, and returns whether there are any.
INLINE int Enters(const struct Ray* ray, const struct Cell* cell, double margin, double* between) {
  const double4 origin = AlongAxes(cell, ray->line.point - cell->middle);
  const double4 rates = Reciprocals(AlongAxes(cell, ray->line.direction));
  const double4 reach = (cell->extent + margin) * Sizes(rates);
  const double4 enter = -origin * rates - reach;
  const double4 leave = -origin * rates + reach;
  between[0] = max(max(X(enter), Y(enter)), max(Z(enter), InBody(ray, ray->least)));
  between[1] = min(min(X(leave), Y(leave)), min(Z(leave), InBody(ray, ray->most)));
  return between[0] <= between[1];
}

INLINE void CastOnTriangle(const struct Scene* scene, struct Ray* ray, GLOBAL const double* leaf) {
  const double4 corner = Vector(leaf + kTriangleCorners);
  const double4 a = Vector(leaf + kTriangleCorners + 3) - corner;
  const double4 b = Vector(leaf + kTriangleCorners + 6) - corner;
  const double4 normal = Cross(a, b);
  const double facing = Dot(normal, ray->line.direction);
  if (!(facing * facing > 1e-26 * Dot(normal, normal))) return;
  const double4 offset = corner - ray->line.point;
  const double4 moment = Cross(offset, ray->line.direction);
  const double u = Dot(b, moment) / facing;
  const double v = -Dot(a, moment) / facing;
  // The weights that stand for the slack, so that neighbours overlap.
  const double spare = min(scene->slack * sqrt(Dot(a, a) + Dot(b, b)) / fabs(facing), 1e-6);
  const double inside = min(min(u, v), 1 - u - v);
  if (!(inside >= -spare)) return;
  struct Finding found;
  found.normal = Unit(leaf[kTriangleSide] * normal);
  found.at = Point(u, v, 0);
  found.face = leaf[kTriangleId];
  found.doubt = 0;
  Record(ray, Dot(offset, normal) / facing, fabs(leaf[kTriangleSide]) > 1, inside < 4 * spare,
         &found);
}

INLINE void CastOnArc(const struct Scene* scene, struct Ray* ray, GLOBAL const double* arc) {
  const double reach = arc[kReach] + scene->slack;
  struct Foot foot;
  const double t = FootOnArc(scene, arc, &ray->line, reach, &foot);
  if (!(foot.distance <= reach)) return;
  GLOBAL const double* face = FaceOfArc(scene, arc);
  struct Finding found;
  found.at = ParametersOnArc(scene, arc, t);
  found.normal = face[kSide] * NormalAt(scene, face[kShape], found.at);
  found.face = face[kFaceId];
  found.doubt = reach;
  Record(ray, Dot(foot.point - ray->line.point, ray->line.direction), face[kShut] != 0, 1, &found);
}

// Where no normal of a cell is at right angles to the ray, that meets it at most once, and a
// descent finds where. Other cells are halved until that holds, or the ray misses their boxes, or
// they are flat to within the slack.
OUTLINE void CastOnCells(const struct Scene* scene, struct Ray* ray, GLOBAL const double* face,
                         double shape, int trimmed, struct Halves* halves, struct Cell* cell) {
  do {
    double between[2];
    if (!Enters(ray, cell, 0, between)) continue;
    const double4 way = Sizes(AlongAxes(cell, ray->line.direction));
    const double leaning = X(cell->lean) + Y(cell->lean);
    const int steep = leaning < 0.7 &&
                      Z(way) > 1.2 * (X(way) * X(cell->lean) + Y(way) * Y(cell->lean)) &&
                      (WEIGHT(cell->turns) == 0 || Z(way) > 0.9);
    const int flat = Z(cell->extent) <= 1.25 * scene->slack && WEIGHT(cell->turns) == 0;
    if (!steep && !flat && MaySplit(halves)) {
      SplitCell(cell, halves);
      continue;
    }
    struct Foot foot;
    foot.at =
        GuessAt(cell, AlongAxes(cell, ray->line.point - cell->middle +
                                          (between[0] + between[1]) / 2 * ray->line.direction));
    Descend(scene, shape, cell, &ray->line, 1, INFINITY, &foot);
    if (foot.distance <= scene->slack &&
        (!trimmed || InsideTrims(scene, face, X(foot.at), Y(foot.at))))
      RecordOnFace(ray, face, NormalAt(scene, shape, foot.at), cell->ranges, foot.at,
                   Dot(foot.point - ray->line.point, ray->line.direction));
  } while (NextHalf(scene, shape, halves, cell));
}

INLINE void CastOnPlane(const struct Scene* scene, struct Ray* ray, GLOBAL const double* leaf) {
  GLOBAL const double* shape = scene->shapes + (size_t)leaf[kCellShape];
  const double4 offset = ray->line.point - Load(shape + kOrigin, 0);
  const double facing = Dot(ray->line.direction, Load(shape + kZ, 0));
  const double along = -Dot(offset, Load(shape + kZ, 0)) / facing;
  const double4 ranges = Load(leaf + kCellRanges, 0);
  GLOBAL const double* face = Follow(scene, leaf[kCellFace]);
  double4 at;
  if (fabs(facing) > 1e-14 &&
      LocateOnQuadric(shape, ranges, InFrame(shape, offset + along * ray->line.direction), &at) &&
      along <= InBody(ray, ray->most) + scene->slack &&
      (((int)leaf[kCellMarks] & kTrimmed) == 0 || InsideTrims(scene, face, X(at), Y(at))))
    RecordOnFace(ray, face, Load(leaf + kCellAxes, 2), ranges, at, along);
}

INLINE void CastOnLeafCell(const struct Scene* scene, struct Ray* ray, GLOBAL const double* leaf) {
  if ((int)leaf[0] == kQuadricLeaf && (int)scene->shapes[(size_t)leaf[kCellShape]] == kPlane) {
    CastOnPlane(scene, ray, leaf);
    return;
  }
  struct Cell cell;
  LoadCell(leaf, &cell);
  double between[2];
  if (!Enters(ray, &cell, 0, between)) return;
  GLOBAL const double* face = Follow(scene, leaf[kCellFace]);
  const int trimmed = (int)leaf[kCellMarks] & kTrimmed;
  GLOBAL const double* shape = scene->shapes + (size_t)max(leaf[kCellShape], 0.0);
  if ((int)leaf[0] == kCellLeaf || (int)shape[0] == kTorus) {
    struct Halves halves;
    halves.count = halves.splits = 0;
    CastOnCells(scene, ray, face, leaf[kCellShape], trimmed, &halves, &cell);
    return;
  }
  const double4 origin =
      InFrame(shape, ray->line.point + between[0] * ray->line.direction - Load(shape + kOrigin, 0));
  const double4 direction = InFrame(shape, ray->line.direction);
  double distances[2];
  const int count = MeetQuadric(shape, origin, direction, scene->slack, distances);
  for (int k = 0; k < count; ++k) {
    double4 at;
    if (distances[k] >= -scene->slack && distances[k] <= between[1] - between[0] + scene->slack &&
        LocateOnQuadric(shape, cell.ranges, origin + distances[k] * direction, &at) &&
        (!trimmed || InsideTrims(scene, face, X(at), Y(at))))
      RecordOnFace(ray, face, NormalAt(scene, leaf[kCellShape], at), cell.ranges, at,
                   between[0] + distances[k]);
  }
}

INLINE void CastOnBlock(const struct Scene* scene, struct Ray* ray, GLOBAL const double* block) {
  GLOBAL const double* face = Follow(scene, block[kBlockFace]);
  GLOBAL const double* grid = Follow(scene, -face[kShape]);
  // Seen from above, most spans lie to one side of the ray.
  const double4 sideways = Cross(ray->line.direction, Point(0, 0, 1));
  const double across = Dot(sideways, Load(grid + kAcross, 0));
  const double down = Dot(sideways, Load(grid + kDown, 0));
  const double reach = (fabs(across) + fabs(down)) * 0.5001;
  for (int k = 0; k < kBlockSide * kBlockSide; ++k) {
    const int column = (int)block[kBlockCorner] + k % kBlockSide;
    const int row = (int)block[kBlockCorner + 1] + k / kBlockSide;
    if (fabs((column + 0.5) * across + (row + 0.5) * down - Dot(sideways, ray->line.point)) > reach)
      continue;
    struct Cell cell;
    double between[2];
    BoundSpan(grid, column, row, &cell);
    if (!Enters(ray, &cell, scene->slack, between)) continue;
    struct Halves halves;
    halves.count = halves.splits = 0;
    AddQuarters(block, k % kBlockSide, k / kBlockSide, &halves);
    if (NextHalf(scene, face[kShape], &halves, &cell))
      CastOnCells(scene, ray, face, face[kShape], 0, &halves, &cell);
  }
}

// Requires ray->line in the body's coordinates, with its origin not yet moved.
OUTLINE void CastOnBody(struct Scene* scene, GLOBAL const double* placement, struct Ray* ray) {
  scene->slack = placement[kSlack];
  ray->placement = placement;
  ray->shrink = 1 / placement[kScale];
  ray->skipped =
      Dot((Load(placement + kLow, 0) + Load(placement + kHigh, 0)) * 0.5 - ray->line.point,
          ray->line.direction);
  ray->line.point += ray->skipped * ray->line.direction;
  const double4 rates = Reciprocals(ray->line.direction);
  struct Walk walk;
  StartWalk(placement[kBodyRoot], &walk);
  while (!ray->unsure) {
    GLOBAL const double* leaf = NextAlong(scene, ray->line.point, rates, InBody(ray, ray->least),
                                          InBody(ray, ray->most), &walk);
    if (leaf == NOTHING) return;
    const int kind = (int)leaf[0];
    if (kind == kTriangleLeaf) {
      CastOnTriangle(scene, ray, leaf);
    } else if (kind == kArcLeaf) {
      CastOnArc(scene, ray, leaf);
    } else if (kind == kBlockLeaf) {
      CastOnBlock(scene, ray, leaf);
    } else {
      CastOnLeafCell(scene, ray, leaf);
    }
  }
}

// With a `room` of 0 this is kFirstHit, and missing hits have an infinite distance. Otherwise the
// first row holds only the count of hits, which the others hold in no order.
OUTLINE void CastRay(GLOBAL const double* shapes, GLOBAL const double* table,
                     GLOBAL const double* query, int room, GLOBAL double* rows) {
  struct Scene scene = {shapes, table, 0};
  struct Ray ray;
  ray.least = query[3];
  ray.most = min(query[7], 1e100);
  ray.mode = room == 0 ? kFirstHit : kEveryHit;
  ray.rows = room == 0 ? rows : rows + kRowSize;
  ray.room = room == 0 ? 2 : room;
  ray.count = ray.winding = ray.unsure = 0;
  rows[kDistance] = rows[kRowSize + (int)kDistance] = INFINITY;
  const double4 origin = Vector(query);
  const double4 direction = Vector(query + 4);
  const double4 rates = Reciprocals(direction);
  struct Walk walk;
  StartWalk(table[kSceneRoot], &walk);
  for (;;) {
    GLOBAL const double* placement = NextAlong(&scene, origin, rates, ray.least, ray.most, &walk);
    if (placement == NOTHING) break;
    ray.line.point = PointIn(placement, origin);
    ray.line.direction = Unit(VectorIn(placement, direction));
    CastOnBody(&scene, placement, &ray);
  }
  if (room > 0) rows[0] = ray.count;
}

// Whether a point of a body's coordinates is in one of its solids. Rays leave it near `way`, until
// one is sure. Returns -1 if none is.
OUTLINE int IsInBody(struct Scene* scene, GLOBAL const double* placement, const double4* point,
                     const double4* way) {
  struct Ray ray;
  ray.least = 0;
  ray.most = 1e100;
  ray.mode = kWinding;
  // Irrational shares, so that no direction follows a model's own lines.
  double4 aside = Point(0.6180339887, -0.4142135624, 0.7320508076);
  for (int attempt = 0; attempt < 12; ++attempt) {
    ray.line.point = *point;
    ray.line.direction = Unit(*way + 0.4 * (attempt + 1) * aside);
    ray.winding = ray.unsure = 0;
    CastOnBody(scene, placement, &ray);
    if (!ray.unsure) return ray.winding > 0;
    aside = Point(-Y(aside), Z(aside), X(aside));
  }
  return -1;
}

#ifdef __OPENCL_VERSION__
kernel void CastRays(global const double* shapes, global const double* table,
                     global const double* queries, uint count, int room, global double* rows) {
  const size_t index = get_global_id(0);
  if (index < count)
    CastRay(shapes, table, queries + index * kRaySize, room,
            rows + index * (room == 0 ? 2 : room + 1) * kRowSize);
}
#endif
