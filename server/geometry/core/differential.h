// Normals and curvatures of any curve or surface, including where its parameterization is singular.

#ifndef SERVER_GEOMETRY_CORE_DIFFERENTIAL_H_
#define SERVER_GEOMETRY_CORE_DIFFERENTIAL_H_

#include <span>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten {

// Positive where the surface bends towards its normal. A curve's curvature is in `mean`.
struct Curvature {
  double gaussian = 0;
  double mean = 0;
  double max = 0;
  double min = 0;
};

// The first and second fundamental forms of a surface.
struct FundamentalForms {
  // Requires second derivatives.
  FundamentalForms(const Jet& jet, const Vec3& normal);

  // Not finite where the parameterization is singular.
  Curvature curvature() const;

  Eigen::Matrix2d first;
  Eigen::Matrix2d second;
};

// Unit normals at `points`, given the jets there: of order 1 for a surface, 2 for a curve.
//
// A surface's is along du x dv. Where that vanishes, as at a pole or collapsed edge, it is the
// limit from inside the point's knot span, good to about 1e-8; it is zero only where the surface
// has no area. A curve's is its principal normal, and zero where it is straight.
absl::StatusOr<std::vector<Vec3>> Normals(const SpaceView& view, std::span<const Vec2> points,
                                          std::span<const Jet> jets);

// Curvatures at `points`, given jets of order 2. At a singular point they are limits, good to about
// 1e-6 of their size, or NaN if they are unbounded.
absl::StatusOr<std::vector<Curvature>> Curvatures(const SpaceView& view,
                                                  std::span<const Vec2> points,
                                                  std::span<const Jet> jets);

// The angle between two vectors in radians, accurate near 0. It is 0 if either is zero.
inline double AngleBetween(const Vec3& a, const Vec3& b) {
  return std::atan2(a.cross(b).norm(), a.dot(b) + 0.0);  // Adding 0 turns -0 into +0.
}

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_DIFFERENTIAL_H_
