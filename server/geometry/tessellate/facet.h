#ifndef SERVER_GEOMETRY_TESSELLATE_FACET_H_
#define SERVER_GEOMETRY_TESSELLATE_FACET_H_

#include <array>

#include "server/geometry/core/space_view.h"

namespace batten::mesh {

// A vertex of a face's mesh.
//
// A collapsed side is one vertex, a pole, that has no parameter along that side. It acts as the
// point at infinity beyond the side: its edges are the parameter lines that run into it, and a
// triangle on it covers the whole strip down to the side. So a cone or cap becomes a plain fan.
struct Vertex {
  Vec2 at = Vec2::Zero();
  // Zero, or for a pole the outward direction of its side.
  Vec2 pole = Vec2::Zero();
  Vec3 point = Vec3::Zero();
  Vec3 normal = Vec3::Zero();
  // Measures steps in the parameters by the error that they cause: (uu, uv, vv).
  Vec3 metric = Vec3::Zero();

  bool is_pole() const { return pole.x() != 0 || pole.y() != 0; }
  // The parameter that a pole has no value of, or -1.
  int collapsed_axis() const { return pole.y() != 0 ? 0 : pole.x() != 0 ? 1 : -1; }
  // 1 if the vertex has a value of this parameter, else 0.
  double Has(int axis) const { return pole[1 - axis] == 0 ? 1 : 0; }
};

// A triangle in space, with the part of the parameter plane that it stands for. Points in it are
// given by barycentric weights.
struct Facet {
  std::array<const Vertex*, 3> corners{};
  // Which sides are on the face's border.
  std::array<bool, 3> on_border{};

  const Vec3& point(int corner) const { return corners[corner % 3]->point; }
  Vec3 PointAt(const Vec3& weights) const {
    return point(0) + weights[1] * (point(1) - point(0)) + weights[2] * (point(2) - point(0));
  }
  // Along the normal, and twice the area long.
  Vec3 AreaVector() const { return (point(1) - point(0)).cross(point(2) - point(0)); }
  // Side k runs from corner k to the next.
  double SideLength(int side) const { return (point(side + 1) - point(side)).norm(); }
  int LongestSide() const;
  // The height over the longest side.
  double Width() const;
  double DistanceTo(const Vec3& other) const;

  Vec2 ParametersAt(const Vec3& weights) const;
  // The inverse of ParametersAt, before division by the weights' sum. It is linear in each
  // parameter, and has no negative weight inside the facet.
  Vec3 UnscaledWeightsOf(const Vec2& at) const;

  // Whether the corners turn counter-clockwise in the parameter plane, beyond doubt from rounding,
  // and with an area of at least `margin` times that of its sides' boxes.
  bool IsCounterClockwise(double margin = 0) const;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_FACET_H_
