// Decides the shape of triangles: long where the surface is straight, short where it bends.

#ifndef SERVER_GEOMETRY_TESSELLATE_FLIP_RULE_H_
#define SERVER_GEOMETRY_TESSELLATE_FLIP_RULE_H_

#include "server/geometry/tessellate/criteria.h"
#include "server/geometry/tessellate/facet.h"

namespace batten::mesh {

// A facet whose Alignment is below this is folded over or stands on edge.
inline constexpr double kLeastAlignment = 0.3;

// The cosine of the angle between a facet's normal and the mean of the surface's at its corners;
// -1 if the facet has no area.
double Alignment(const Facet& facet);

// The Vertex::metric for a jet of order 2: an edge of length 1 in it just meets the criteria.
// `size` is the length of the longest edge worth making.
Vec3 ErrorMetric(const Jet& jet, const Vec3& normal, const Criteria& criteria, double size);
// The same for a piece of a graph.
Vec3 VerticalErrorMetric(const Jet& jet, const Criteria& criteria);

inline double MetricDot(const Vec3& metric, const Vec2& p, const Vec2& q) {
  return metric[0] * p.x() * q.x() + metric[1] * (p.x() * q.y() + p.y() * q.x()) +
         metric[2] * p.y() * q.y();
}

// Whether, in the metric, d is clearly inside the circle through the counter-clockwise a, b and c.
bool BreaksDelaunay(const Vec3& metric, const Vec2& a, const Vec2& b, const Vec2& c, const Vec2& d);

// Whether the triangles (a, b, c) and (b, a, d) are better split along c-d than along a-b: to undo
// a fold, or else to be Delaunay in the vertices' metric. Never if that inverts one in the
// parameter plane.
bool ShouldFlip(const Vertex& a, const Vertex& b, const Vertex& c, const Vertex& d, bool can_fold);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_FLIP_RULE_H_
