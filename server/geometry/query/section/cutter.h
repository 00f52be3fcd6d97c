#ifndef SERVER_GEOMETRY_QUERY_SECTION_CUTTER_H_
#define SERVER_GEOMETRY_QUERY_SECTION_CUTTER_H_

#include <vector>

#include "server/geometry/query/scene/scene.h"

namespace batten::query {

// The points p where normal . p = level.
struct Plane {
  // Of unit length.
  Vec3 normal;
  double level = 0;

  double HeightOf(const Vec3& point) const { return normal.dot(point) - level; }
  // Whether it comes within `margin` of a box.
  bool Meets(const Box3& box, double margin) const {
    return std::abs(HeightOf(box.center())) <= normal.cwiseAbs().dot(box.sizes()) / 2 + margin;
  }
  // The same plane in the coordinates that a map leads from.
  Plane Before(const Transform& map) const {
    const Vec3 own = map.linear().transpose() * normal;
    return {own / own.norm(), (level - normal.dot(map.translation())) / own.norm()};
  }
};

// Short polylines on a plane, which have yet to be joined. Seen from above the plane, each has its
// solid or the higher ground on its left.
struct Strokes {
  struct Stroke {
    // Within `points`.
    size_t first = 0;
    size_t end = 0;
    // Whether it lies on a closed shell.
    bool shut = false;
  };

  std::vector<Vec3> points;
  std::vector<Stroke> strokes;
  // Where curves meet the plane.
  std::vector<Vec3> crossings;
  // How far the strokes may be from the true curves.
  double error = 0;
  // The least sine of the angle between the plane and the surface at any point.
  double steepness = 1;
};

// Cuts one body of a scene, in its own coordinates. Surfaces are cut at `shift` above the plane,
// where none of their edges or faces should lie.
void CutBody(const Scene& scene, const double* placement, const Plane& plane, double shift,
             double tolerance, Strokes& strokes);

// How far a plane must move to be clear of the edges that lie in it, or 0 if there are none.
double ClearanceOf(const Scene& scene, const double* placement, const Plane& plane);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SECTION_CUTTER_H_
