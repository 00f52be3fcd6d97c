#ifndef SERVER_GEOMETRY_BREP_SHAPE_VIEW_H_
#define SERVER_GEOMETRY_BREP_SHAPE_VIEW_H_

#include <array>
#include <memory>
#include <vector>

#include "server/geometry/brep/definition.h"

namespace batten::brep {

// Evaluates one valid curve or surface that is not yet part of a model. The shape must outlive the
// view. Thread-safe.
class ShapeView {
 public:
  explicit ShapeView(const Shape& shape);

  const Shape& shape() const { return *shape_; }

  // A curve's point and first derivative.
  std::array<Vec3, 2> CurveAt(double t) const;
  Vec3 PointAt(double t) const { return CurveAt(t)[0]; }
  // A surface's point and first derivatives.
  Jet SurfaceAt(const Vec2& at) const;

  // The spline that the shape follows along a parameter, with that spline's axis; or null.
  std::pair<const Shape*, int> SplineAlong(int axis) const;
  // Whether it repeats along a parameter.
  bool Wraps(int axis) const;

  // Rising parameters from one end of a range to the other, with the knots between them. A conic is
  // divided into arcs of at most a quarter turn instead.
  std::vector<double> Breaks(int axis, const Interval& range) const;

 private:
  const Shape* shape_;
  // Null for a line or an ellipse, which most curves are.
  std::shared_ptr<const kernels::ShapeTable> table_;
  kernels::ShapeId id_ = 0;
};

// Each interval between the breaks in this many equal parts.
std::vector<double> Subdivided(std::span<const double> breaks, int parts);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_SHAPE_VIEW_H_
