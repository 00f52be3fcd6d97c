// Curves and surfaces as NURBS, for formats that know little else.

#ifndef SERVER_GEOMETRY_BREP_SPLINE_FORMS_H_
#define SERVER_GEOMETRY_BREP_SPLINE_FORMS_H_

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "server/geometry/brep/definition.h"

namespace batten::brep {

// A shape's parameter as that of its spline. The two agree at the spline's knots, but a conic's
// angle does not change evenly between them.
struct ParameterMap {
  double operator()(double value) const;

  // None if they agree everywhere.
  std::vector<double> knots;
  bool is_hyperbolic = false;
};

struct SplineForm {
  // Clamped, and in space.
  NurbsDefinition nurbs;
  std::array<ParameterMap, 2> maps;
};

// Exactly a valid curve or surface over ranges of its parameters, which must have a length. A
// spline that does not repeat is cut to its domain. A curve ignores the second range.
SplineForm SplineFormOf(const Shape& shape, const Rectangle& ranges);

// Moves a spline's control points, or a shape's frame. The map must keep angles. A parameter that
// is a length stays one, so it changes with the scale.
void Apply(const Transform& transform, NurbsDefinition& nurbs);
Shape Placed(Shape shape, const Transform& transform);

struct CubicFit {
  // Clamped, in space, with the source's parameter and three control points for each piece.
  NurbsDefinition nurbs;
  // The largest that samples found, with a margin.
  double error = 0;
};

// Joins cubic pieces that interpolate a curve, which must be smooth between its rising `breaks`.
// They are halved until `distance(theirs, the curve's)` is within the tolerance at equal
// parameters; by default that is the distance in space.
CubicFit FitCubics(const std::function<Vec3(double)>& curve, std::span<const double> breaks,
                   double tolerance,
                   const std::function<double(const Vec3&, const Vec3&)>& distance = nullptr);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_SPLINE_FORMS_H_
