#ifndef SERVER_GEOMETRY_BREP_TRIMMING_COURSE_H_
#define SERVER_GEOMETRY_BREP_TRIMMING_COURSE_H_

#include <optional>

#include "server/geometry/brep/shape_view.h"
#include "server/geometry/brep/trimming/bounded_body.h"

namespace batten::brep {

// The stretch of a curve that an edge takes.
struct Course {
  // Returns Unimplemented if the vertices mark none. The edge must outlive the result.
  static absl::StatusOr<Course> Of(const SpaceEdge& edge, const Vec3& start, const Vec3& end);

  Interval range() const { return {std::min(from, to), std::max(from, to)}; }
  Vec3 PointAt(double fraction) const { return curve.PointAt(std::lerp(from, to, fraction)); }
  // The parameter at which it comes nearest to a point.
  double NearestTo(const Vec3& point) const;

  ShapeView curve;
  double from = 0;
  double to = 0;
  // Of a polyline through a few of its points.
  double length = 0;
  // How far its ends are from their vertices.
  double gap = 0;
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_TRIMMING_COURSE_H_
