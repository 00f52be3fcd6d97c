#ifndef SERVER_GEOMETRY_TESSELLATE_LATTICE_DELAUNAY_H_
#define SERVER_GEOMETRY_TESSELLATE_LATTICE_DELAUNAY_H_

#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "server/geometry/core/triangulation.h"

namespace batten::mesh {

// Twice the signed area of a triangle of points with whole x and y, up to 2^30.
template <typename Point>
int64_t Turn(const Point& a, const Point& b, const Point& c) {
  return int64_t{b.x - a.x} * (c.y - a.y) - int64_t{b.y - a.y} * (c.x - a.x);
}

// Whether d is strictly inside the circle through the counter-clockwise a, b and c. `Wide` must
// hold the fourth power of twice their spread.
template <typename Wide, typename Point>
bool InCircle(const Point& a, const Point& b, const Point& c, const Point& d) {
  const auto lifted = [&](const Point& p) -> Wide {
    return int64_t{p.x - d.x} * (p.x - d.x) + int64_t{p.y - d.y} * (p.y - d.y);
  };
  return lifted(a) * Turn(d, b, c) + lifted(b) * Turn(d, c, a) + lifted(c) * Turn(d, a, b) > 0;
}

// A Delaunay triangulation of a rectangle, with exact tests.
template <typename Point>
struct LatticeDelaunay {
  // Walks from a triangle towards the point, which in a Delaunay triangulation always arrives.
  int Locate(int triangle, const Point& point) const {
    for (int k = 0; k < 3;) {
      if (Side(3 * triangle + k, point) < 0) {
        triangle = triangles.Twin(3 * triangle + std::exchange(k, 0)) / 3;
      } else {
        ++k;
      }
    }
    return triangle;
  }

  // Returns false if the point is a corner of the triangle already.
  bool Insert(int triangle, const Point& point) {
    int on_edge = -1;
    for (int edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
      if (Side(edge, point) != 0) continue;
      if (on_edge >= 0) return false;
      on_edge = edge;
    }
    const auto vertex = static_cast<int>(points.size());
    points.push_back(point);
    const auto breaks_delaunay = [&](int edge) {
      return InCircle<__int128_t>(points[triangles.From(edge)], points[triangles.To(edge)], point,
                                  points[triangles.Apex(triangles.Twin(edge))]);
    };
    if (on_edge < 0) {
      triangles.SplitTriangle(triangle, vertex, breaks_delaunay);
    } else {
      triangles.SplitEdge(on_edge, vertex, breaks_delaunay);
    }
    return true;
  }

  int64_t Side(int edge, const Point& point) const {
    return Turn(points[triangles.From(edge)], points[triangles.To(edge)], point);
  }

  // The first four are the rectangle's corners, counter-clockwise.
  std::vector<Point> points;
  Triangulation triangles{std::array{0, 1, 2, 3}, 0};
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_LATTICE_DELAUNAY_H_
