// Walks a tree of boxes, nearest first, and moves points in and out of a placement.

struct Walk {
  double links[kTreeStack];
  // No point under a link is nearer than its key.
  double keys[kTreeStack];
  int count;
};

INLINE void StartWalk(double root, struct Walk* walk) {
  walk->links[0] = root;
  walk->keys[0] = -INFINITY;
  walk->count = 1;
}

// Adds the children whose keys are not above `limit`, with the least on top.
INLINE void AddChildren(GLOBAL const double* node, double4 keys, double limit, struct Walk* walk) {
  double each[4];
  Keep(keys, each);
  const int first = walk->count;
  int count = first;
  UNROLL_SHORT for (int k = 0; k < 4; ++k) {
    if (!(each[k] <= limit)) continue;
    int place = count++;
    for (; place > first && walk->keys[place - 1] < each[k]; --place) {
      walk->keys[place] = walk->keys[place - 1];
      walk->links[place] = walk->links[place - 1];
    }
    walk->keys[place] = each[k];
    walk->links[place] = node[kNodeLinks + k];
  }
  walk->count = count;
}

// The next leaf whose box is within a distance of a point, or null.
INLINE GLOBAL const double* NextNear(const struct Scene* scene, double4 point, double distance,
                                     struct Walk* walk) {
  const double limit = min(distance * distance, 1e300);
  while (walk->count > 0) {
    const int top = --walk->count;
    if (walk->keys[top] > limit) continue;
    if (walk->links[top] < 0) return Follow(scene, -walk->links[top]);
    GLOBAL const double* node = Follow(scene, walk->links[top]);
    const double4 x = max(max(Load(node, 0) - X(point), X(point) - Load(node, 3)), Zero());
    const double4 y = max(max(Load(node, 1) - Y(point), Y(point) - Load(node, 4)), Zero());
    const double4 z = max(max(Load(node, 2) - Z(point), Z(point) - Load(node, 5)), Zero());
    AddChildren(node, x * x + y * y + z * z, limit, walk);
  }
  return NOTHING;
}

// Finite for a coordinate of 0, so that its product with 0 is a number.
INLINE double4 Reciprocals(double4 direction) {
  return 1 / (direction + Four(X(direction) < 0 ? 0 : 1e-200, Y(direction) < 0 ? 0 : 1e-200,
                               Z(direction) < 0 ? 0 : 1e-200, 0));
}

// The next leaf whose box a line meets between two distances, or null. Those must be finite.
INLINE GLOBAL const double* NextAlong(const struct Scene* scene, double4 origin, double4 rates,
                                      double least, double most, struct Walk* walk) {
  const int x = X(rates) < 0 ? 3 : 0;
  const int y = Y(rates) < 0 ? 3 : 0;
  const int z = Z(rates) < 0 ? 3 : 0;
  while (walk->count > 0) {
    const int top = --walk->count;
    if (walk->keys[top] > most) continue;
    if (walk->links[top] < 0) return Follow(scene, -walk->links[top]);
    GLOBAL const double* node = Follow(scene, walk->links[top]);
    const double4 enter =
        max(max((Load(node, x) - X(origin)) * X(rates), (Load(node, 1 + y) - Y(origin)) * Y(rates)),
            max((Load(node, 2 + z) - Z(origin)) * Z(rates), Zero() + least));
    const double4 leave = min(
        min((Load(node, 3 - x) - X(origin)) * X(rates), (Load(node, 4 - y) - Y(origin)) * Y(rates)),
        (Load(node, 5 - z) - Z(origin)) * Z(rates));
    AddChildren(node, enter <= leave ? enter : Zero() + INFINITY, most, walk);
  }
  return NOTHING;
}

INLINE double4 VectorOut(GLOBAL const double* placement, double4 vector) {
  return X(vector) * Load(placement + kColumns, 0) + Y(vector) * Load(placement + kColumns, 1) +
         Z(vector) * Load(placement + kColumns, 2);
}

INLINE double4 VectorIn(GLOBAL const double* placement, double4 vector) {
  return Point(Dot(vector, Load(placement + kColumns, 0)),
               Dot(vector, Load(placement + kColumns, 1)),
               Dot(vector, Load(placement + kColumns, 2))) *
         (1 / (placement[kScale] * placement[kScale]));
}

INLINE double4 PointIn(GLOBAL const double* placement, double4 point) {
  return VectorIn(placement, point - Vector(placement + kShift));
}

// What was found, in a body's own coordinates.
struct Finding {
  double4 point;
  // Outward, and of unit length.
  double4 normal;
  double4 at;
  double face;
  double doubt;
};

INLINE void WriteRow(GLOBAL const double* placement, double distance, const struct Finding* found,
                     GLOBAL double* row) {
  row[kDistance] = distance;
  Store(Vector(placement + kShift) + VectorOut(placement, found->point), 3, row + kRowPoint);
  Store(VectorOut(placement, found->normal) * (1 / placement[kScale]), 3, row + kRowNormal);
  row[kRowFace] = found->face;
  row[kRowPlacement] = placement[kPlacementId];
  Store(found->at, 2, row + kRowAt);
  row[kDoubt] = found->doubt * placement[kScale];
}
