#ifndef SERVER_GEOMETRY_FIT_SHAPES_THINNING_H_
#define SERVER_GEOMETRY_FIT_SHAPES_THINNING_H_

#include <span>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten::fit {

// The means of the points in each cube of a lattice, in the order in which the cubes first occur.
std::vector<Vec3> MeansOfCubes(std::span<const Vec3> points, double side);

// The points themselves if there are at most `most`, else the means of the smallest cubes that give
// so few.
std::vector<Vec3> Thinned(std::span<const Vec3> points, size_t most);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SHAPES_THINNING_H_
