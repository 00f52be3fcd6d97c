// Distances between a mesh and OCCT's exact geometry, by sampling, with nothing of Batten's.

#ifndef TESTS_CAD_DISTANCES_H_
#define TESTS_CAD_DISTANCES_H_

#include <TopoDS_Shape.hxx>
#include <array>
#include <gp_XYZ.hxx>
#include <vector>

namespace batten::test {

using Triangle = std::array<gp_XYZ, 3>;

struct Farthest {
  double distance = 0;
  gp_XYZ point;
};

// From the mesh to the shape, and back. Each takes about `samples` points, and is exact for
// distances from a tenth of `tolerance` to ten times it.
std::array<Farthest, 2> MeasureDistances(const TopoDS_Shape& shape,
                                         const std::vector<Triangle>& mesh, double tolerance,
                                         int samples);

}  // namespace batten::test

#endif  // TESTS_CAD_DISTANCES_H_
