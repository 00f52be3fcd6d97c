// Walks a tree of boxes, nearest first, and moves points in and out of a placement.

// An entry has a link in its low half, and in its high half the leading bits of a key: no point
// under the link is nearer than that. Keys are not negative, so entries sort as whole numbers,
// without branches.
struct Walk {
  Word entries[kTreeStack];
  int count;
};

INLINE Word EntryOf(double key, double link) {
  return (BitsOf(key) & 0x7FFFFFFF00000000UL) | (unsigned int)(int)link;
}

// The last entry that a key within a limit can give.
INLINE Word LastEntry(double limit) { return BitsOf(max(limit, 0.0)) | 0xFFFFFFFFUL; }

INLINE void StartWalk(double root, struct Walk* walk) {
  walk->entries[0] = EntryOf(0, root);
  walk->count = 1;
}

INLINE void Order(Word* less, Word* more) {
  const Word first = *less;
  const Word second = *more;
  *less = second < first ? second : first;
  *more = second < first ? first : second;
}

// Returns the nearest child, and puts the others that are not past `last` on the stack.
INLINE Word AddChildren(GLOBAL const double* node, double4 keys, Word last, int* count,
                        Word* entries) {
  Word a = EntryOf(X(keys), node[kNodeLinks]);
  Word b = EntryOf(Y(keys), node[kNodeLinks + 1]);
  Word c = EntryOf(Z(keys), node[kNodeLinks + 2]);
  Word d = EntryOf(WEIGHT(keys), node[kNodeLinks + 3]);
  Order(&a, &b);
  Order(&c, &d);
  Order(&a, &c);
  Order(&b, &d);
  Order(&b, &c);
  entries[*count] = d;
  *count += d <= last;
  entries[*count] = c;
  *count += c <= last;
  entries[*count] = b;
  *count += b <= last;
  return a;
}

// The next leaf whose box is within a distance of a point, or null.
INLINE GLOBAL const double* NextNear(const struct Scene* scene, double4 point, double distance,
                                     struct Walk* walk) {
  const Word last = LastEntry(min(distance * distance, 1e300));
  int count = walk->count;
  while (count > 0) {
    for (Word entry = walk->entries[--count]; entry <= last;) {
      walk->count = count;
      if ((int)entry < 0) return scene->table - (int)entry;
      GLOBAL const double* node = scene->table + (int)entry;
      const double4 x = max(max(Load(node, 0) - X(point), X(point) - Load(node, 3)), Zero());
      const double4 y = max(max(Load(node, 1) - Y(point), Y(point) - Load(node, 4)), Zero());
      const double4 z = max(max(Load(node, 2) - Z(point), Z(point) - Load(node, 5)), Zero());
      entry = AddChildren(node, x * x + y * y + z * z, last, &count, walk->entries);
    }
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
  const Word last = LastEntry(most - least);
  int count = walk->count;
  while (count > 0) {
    for (Word entry = walk->entries[--count]; entry <= last;) {
      walk->count = count;
      if ((int)entry < 0) return scene->table - (int)entry;
      GLOBAL const double* node = scene->table + (int)entry;
      const double4 enter = max(
          max((Load(node, x) - X(origin)) * X(rates), (Load(node, 1 + y) - Y(origin)) * Y(rates)),
          max((Load(node, 2 + z) - Z(origin)) * Z(rates), Zero() + least));
      const double4 leave = min(min((Load(node, 3 - x) - X(origin)) * X(rates),
                                    (Load(node, 4 - y) - Y(origin)) * Y(rates)),
                                (Load(node, 5 - z) - Z(origin)) * Z(rates));
      entry = AddChildren(node, enter <= leave ? enter - least : Zero() + INFINITY, last, &count,
                          walk->entries);
    }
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
