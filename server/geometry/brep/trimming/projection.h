#ifndef SERVER_GEOMETRY_BREP_TRIMMING_PROJECTION_H_
#define SERVER_GEOMETRY_BREP_TRIMMING_PROJECTION_H_

#include "server/geometry/brep/trimming/course.h"
#include "server/geometry/brep/trimming/side.h"

namespace batten::brep {

// How near to a pole a point must be to count as on it, if its edge is `gap` off the surface.
double PoleRadius(const SurfaceInverse& surface, const Pole& pole, double gap);

// The curve in a surface's parameters that is nearest to an edge. On a plane it is exact. Elsewhere
// it is a line if it can be, and otherwise a spline, to 1e-7 of the face's size plus a share of the
// edge's own distance from the surface. It may lie in any period.
//
// Requires a course that has a length, and meets poles only at its ends. Returns Unimplemented if
// it cannot be followed. The result has no edge or direction yet.
absl::StatusOr<Side> Project(const Course& course, SurfaceInverse& surface);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_TRIMMING_PROJECTION_H_
