// What the parts of the tessellator share: the goal.

#ifndef SERVER_GEOMETRY_TESSELLATE_CRITERIA_H_
#define SERVER_GEOMETRY_TESSELLATE_CRITERIA_H_

#include <limits>

#include "server/geometry/core/segment.h"

namespace batten::mesh {

// Borders are fixed before faces are meshed, so they must leave the triangles beside them some
// room: the middle of an equilateral triangle on a sphere sags 4/3 as much as its sides.
inline constexpr double kBorderShare = 0.8;
// Welding may move a border's end, and the border itself, by this share of the tolerance each.
inline constexpr double kWeldShare = 1.0 / 16;

// A proof overstates the distance by up to these shares of the tolerance: the slack of its atlas,
// the precision of its search, and what it takes to replace a trim by a polyline.
inline constexpr double kAtlasShare = 0.045;
inline constexpr double kPrecisionShare = 0.005;
inline constexpr double kTrimShare = 0.035;
// A proof that has no such room divides them by this, at several times the cost.
inline constexpr double kFineProof = 4;
// A mesh that is to be proved is first made to this share of it, and few triangles then fail.
inline constexpr double kProvedShare = 0.92;

struct Criteria {
  // The largest distance between mesh and model.
  double distance = 0;
  // The largest turn of the normal, in radians.
  double angle = std::numeric_limits<double>::infinity();
  // Edges shorter than this are not split for the sake of angles, which never shrink at a cusp.
  double least_length = 0;
  // Whether to prove a bound on the error. `distance` is then kProvedShare of the tolerance.
  bool proves = false;
  // For CAD faces: limits on a triangle's sides, and on its angles in radians.
  double longest_side = std::numeric_limits<double>::infinity();
  double least_corner = 0;

  double tolerance() const { return proves ? distance / kProvedShare : distance; }
  bool limits_shapes() const {
    return least_corner > 0 || longest_side < std::numeric_limits<double>::infinity();
  }
  bool has_angle() const { return angle < std::numeric_limits<double>::infinity(); }
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_CRITERIA_H_
