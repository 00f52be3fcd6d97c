// Measures the vertical distance between triangles and a locally refined height surface.

#ifndef SERVER_GEOMETRY_TESSELLATE_HEIGHT_GRAPH_GAUGE_H_
#define SERVER_GEOMETRY_TESSELLATE_HEIGHT_GRAPH_GAUGE_H_

#include <array>

#include "server/geometry/refined/refined.h"

namespace batten::mesh {

using GraphPlace = std::array<double, 2>;

// Its corners lie on the surface.
struct GraphTriangle {
  std::array<GraphPlace, 3> places;
  std::array<double, 3> heights;

  Box box() const;
};

// The largest distance found on a triangle, and where.
struct GraphError {
  double found = 0;
  GraphPlace place{};
  // No point of the triangle is further off. Infinite if that was not looked into.
  double bound = INFINITY;
};

double HeightAt(const Refined& surface, const GraphPlace& place);

// Tries a dozen points.
GraphError SampleError(const Refined& surface, const GraphTriangle& triangle);

// Cuts the triangle along the surface's cells, and further until second derivatives bound the
// distance by `enough`, or by a little more than the largest that was found.
GraphError BoundError(const Refined& surface, const GraphTriangle& triangle, double enough);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_HEIGHT_GRAPH_GAUGE_H_
