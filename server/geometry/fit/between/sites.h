#ifndef SERVER_GEOMETRY_FIT_BETWEEN_SITES_H_
#define SERVER_GEOMETRY_FIT_BETWEEN_SITES_H_

#include <array>
#include <vector>

#include "server/geometry/core/box_tree.h"
#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Samples of two parameters, merged by the cells of a grid and joined into Delaunay triangles. A
// site's neighbours then surround it, even on a survey line.
struct Sites {
  // `cells` is the grid's size along each axis, up to kFinest.
  static Sites Merge(const Samples& samples, int cells);
  // The first axis counts `stretch` times as long as the second. Widens each of the `ranges` to
  // hold those of its neighbours.
  void Join(double stretch);

  // Tells apart all samples that are not as good as at one place.
  static constexpr int kFinest = 1 << 20;

  Box domain;
  // The means of their samples; the places within the unit square.
  std::vector<Vec3> places;
  std::vector<Vec3> values;
  std::vector<Box3> ranges;
  std::vector<std::array<int, 3>> triangles;
};

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_BETWEEN_SITES_H_
