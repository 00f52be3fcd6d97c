// Dalmo's smooth surface over a triangulated irregular network; tin_table.h describes the tables.
// Compiled for a fixed DERIVATIVES.
//
// Each edge's patch is written as the triangle's plane plus a multiple of the lift: the height of
// the fourth vertex over that plane.

// A vertex less a triangle's first, so that large coordinates cost no digits.
typedef struct {
  double x;
  double y;
  double z;
} Offset;

INLINE Offset OffsetOf(GLOBAL const double* vertices, int vertex, int origin) {
  GLOBAL const double* to = vertices + 3 * (size_t)vertex;
  GLOBAL const double* from = vertices + 3 * (size_t)origin;
  const Offset offset = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
  return offset;
}

// The weights of a point (x, y), also less the first vertex, in a triangle with offsets b and c.
INLINE void Barycentric(Offset b, Offset c, double x, double y, double* weights) {
  const double area = b.x * c.y - b.y * c.x;
  weights[1] = (x * c.y - y * c.x) / area;
  weights[2] = (b.x * y - b.y * x) / area;
  weights[0] = 1 - weights[1] - weights[2];
}

INLINE Series Root(Series p) { return Raised(p, 0.5, sqrt(p.terms[0])); }

INLINE Series Distance(Series x, Series y, Offset to) {
  x.terms[0] -= to.x;
  y.terms[0] -= to.y;
  return Root(Plus(Times(x, x), Times(y, y)));
}

// The fourth vertex's weight in the bilinear patch, from the point's weights b and c for the ends
// of the shared edge, and those of that vertex.
INLINE Series BilinearShare(Series b, Series c, double far_b, double far_c) {
  const Series product = Times(b, c);
  const Series middle = Affine(1, 1, Combine(far_c - 1, b, far_b - 1, c));
  const Series root =
      Root(Combine(1, Times(middle, middle), -4 * (far_b - 1) * (far_c - 1), product));
  return Affine(0, 2, Times(product, Inverse(Plus(middle, root))));
}

// The same in mean value coordinates, which do not fold where the quadrilateral is not convex. They
// are the weights whose alternating sum, each times the distance to its vertex, is 0.
INLINE Series MeanValueShare(const Series* weights, const double* far, const Offset* corners,
                             Offset fourth, int edge, Series x, Series y) {
  Series above = Linear(0, 0, 0);
  Series below = Distance(x, y, fourth);
  for (int k = 0; k < 3; ++k) {
    const Series reach = Affine(0, k == edge ? -1 : 1, Distance(x, y, corners[k]));
    above = Plus(above, Times(reach, weights[k]));
    below = Combine(1, below, far[k], reach);
  }
  return Times(above, Inverse(below));
}

// B of the share that the point cuts from the angle at `at`, measured from the side to `from`.
INLINE Series AngleShare(GLOBAL const double* function, Offset at, Offset from, Offset to, Series x,
                         Series y) {
  const double side_x = from.x - at.x;
  const double side_y = from.y - at.y;
  const double whole = atan2(side_x * (to.y - at.y) - side_y * (to.x - at.x),
                             side_x * (to.x - at.x) + side_y * (to.y - at.y));
  const double x0 = x.terms[0] -= at.x;
  const double y0 = y.terms[0] -= at.y;
  // Measured from the point itself, the angle is the arctangent of a series without a constant.
  const Series tangent = Times(Combine(x0, y, -y0, x), Inverse(Combine(x0, x, y0, y)));
  double arctangent[TERMS];
  FOR(k, TERMS) arctangent[k] = k % 2 == 0 ? 0 : (k % 4 == 1 ? 1.0 : -1.0) / k;
  // A point on a side may round to the wrong side of it, and so to half a turn the other way.
  arctangent[0] = copysign(atan2(side_x * y0 - side_y * x0, side_x * x0 + side_y * y0), whole);
  return Blended(function, Affine(0, 1 / whole, Compose(arctangent, tangent)));
}

// What the three edges' patches weigh.
INLINE void PatchWeights(GLOBAL const double* function, const bool by_angles, const Series* weights,
                         const Offset* corners, Series x, Series y, Series* out) {
  if (by_angles) {
    const Series at_c = AngleShare(function, corners[2], corners[1], corners[0], x, y);
    const Series at_b = AngleShare(function, corners[1], corners[2], corners[0], x, y);
    const Series at_a = AngleShare(function, corners[0], corners[2], corners[1], x, y);
    out[1] = Times(at_c, Affine(1, -1, at_a));
    out[2] = Times(at_b, at_a);
    out[0] = Affine(1, -1, Plus(out[1], out[2]));
    return;
  }
  for (int k = 0; k < 3; ++k) out[k] = Blended(function, Affine(1, -1, weights[k]));
  const Series inverse = Inverse(Plus(out[0], Plus(out[1], out[2])));
  for (int k = 0; k < 3; ++k) out[k] = Times(out[k], inverse);
}

// The point of a triangle whose second and third vertices weigh b and c, less its first vertex.
INLINE void PointOf(GLOBAL const double* function, const bool by_angles,
                    GLOBAL const double* vertices, GLOBAL const int* triangle, Series b, Series c,
                    Series* point) {
  Offset corners[3];
  for (int k = 0; k < 3; ++k) corners[k] = OffsetOf(vertices, triangle[k], triangle[0]);
  const Series weights[3] = {Affine(1, -1, Plus(b, c)), b, c};
  point[0] = Combine(corners[1].x, b, corners[2].x, c);
  point[1] = Combine(corners[1].y, b, corners[2].y, c);
  point[2] = Combine(corners[1].z, b, corners[2].z, c);
  // A vertex has no one slope, so it takes that of the plane.
  if (fmax(weights[0].terms[0], fmax(b.terms[0], c.terms[0])) > 1 - 1e-12) return;
  Series blend[3];
  PatchWeights(function, by_angles, weights, corners, point[0], point[1], blend);
  for (int edge = 0; edge < 3; ++edge) {
    const int across = triangle[3 + edge];
    if (across == -1) continue;
    const Offset fourth = OffsetOf(vertices, across < 0 ? -2 - across : across, triangle[0]);
    double far[3];
    Barycentric(corners[1], corners[2], fourth.x, fourth.y, far);
    const int next = (edge + 1) % 3;
    const int last = (edge + 2) % 3;
    const Series share =
        across < 0 ? MeanValueShare(weights, far, corners, fourth, edge, point[0], point[1])
                   : BilinearShare(weights[next], weights[last], far[next], far[last]);
    const double lift = fourth.z - far[1] * corners[1].z - far[2] * corners[2].z;
    point[2] = Combine(1, point[2], lift, Times(blend[edge], share));
  }
}

// The triangle that holds (x, y), with the point's weights in it, or -1. A point that rounding has
// put just outside the network is taken as on its border.
INLINE int Locate(GLOBAL const double* vertices, GLOBAL const int* triangles,
                  GLOBAL const double* boxes, GLOBAL const int* tree, double x, double y,
                  double* weights) {
  int best = -1;
  double best_least = -1e-7;
  for (int node = 0; node < tree[0] && best_least < 0;) {
    GLOBAL const double* box = boxes + 4 * (size_t)node;
    GLOBAL const int* entry = tree + 5 * (size_t)node;
    const bool inside = x >= box[0] && x <= box[1] && y >= box[2] && y <= box[3];
    for (int i = 1; inside && i < 5 && entry[i] >= 0; ++i) {
      GLOBAL const int* triangle = triangles + 6 * (size_t)entry[i];
      GLOBAL const double* origin = vertices + 3 * (size_t)triangle[0];
      double trial[3];
      Barycentric(OffsetOf(vertices, triangle[1], triangle[0]),
                  OffsetOf(vertices, triangle[2], triangle[0]), x - origin[0], y - origin[1],
                  trial);
      const double least = fmin(trial[0], fmin(trial[1], trial[2]));
      if (!(least > best_least)) continue;
      best = entry[i];
      best_least = least;
      const double sum = fmax(trial[0], 0.0) + fmax(trial[1], 0.0) + fmax(trial[2], 0.0);
      for (int k = 0; k < 3; ++k) weights[k] = fmax(trial[k], 0.0) / sum;
    }
    node = inside ? node + 1 : entry[0];
  }
  return best;
}

// Writes the height at (x, y) with its derivatives up to `order`, or NaN outside the network.
INLINE void EvaluateHeight(GLOBAL const double* function, const bool by_angles,
                           GLOBAL const double* vertices, GLOBAL const int* triangles,
                           GLOBAL const double* boxes, GLOBAL const int* tree, double x, double y,
                           const int order, GLOBAL double* out) {
  double weights[3] = {0, 0, 0};
  const int found = Locate(vertices, triangles, boxes, tree, x, y, weights);
  if (found < 0) {
    WriteSeries(Affine(0, NAN, Linear(0, 0, 0)), order, 1, out);
    return;
  }
  GLOBAL const int* triangle = triangles + 6 * (size_t)found;
  const Offset b = OffsetOf(vertices, triangle[1], triangle[0]);
  const Offset c = OffsetOf(vertices, triangle[2], triangle[0]);
  const double area = b.x * c.y - b.y * c.x;
  Series point[3];
  PointOf(function, by_angles, vertices, triangle, Linear(weights[1], c.y / area, -c.x / area),
          Linear(weights[2], -b.y / area, b.x / area), point);
  point[2].terms[0] += vertices[3 * (size_t)triangle[0] + 2];
  WriteSeries(point[2], order, 1, out);
}

// Writes the point of one triangle in space, with its derivatives along the weights b and c.
INLINE void EvaluateInTriangle(GLOBAL const double* function, const bool by_angles,
                               GLOBAL const double* vertices, GLOBAL const int* triangle, double b,
                               double c, const int order, GLOBAL double* out) {
  Series point[3];
  PointOf(function, by_angles, vertices, triangle, Linear(b, 1, 0), Linear(c, 0, 1), point);
  for (int k = 0; k < 3; ++k) {
    point[k].terms[0] += vertices[3 * (size_t)triangle[0] + k];
    WriteSeries(point[k], order, 3, out + k);
  }
}

#ifdef __OPENCL_VERSION__
kernel void EvaluateHeights(global const double* function, global const double* vertices,
                            global const int* triangles, global const double* boxes,
                            global const int* tree, global const double* points, uint count,
                            global double* restrict out) {
  const size_t index = get_global_id(0);
  if (index >= count) return;
  EvaluateHeight(function, BY_ANGLES, vertices, triangles, boxes, tree, points[2 * index],
                 points[2 * index + 1], DERIVATIVES, out + index * PLANE_TERMS);
}

kernel void EvaluateTriangle(global const double* function, global const double* vertices,
                             global const int* triangles, int triangle, global const double* points,
                             uint count, global double* restrict out) {
  const size_t index = get_global_id(0);
  if (index >= count) return;
  EvaluateInTriangle(function, BY_ANGLES, vertices, triangles + 6 * (size_t)triangle,
                     points[2 * index], points[2 * index + 1], DERIVATIVES,
                     out + index * 3 * PLANE_TERMS);
}
#endif
