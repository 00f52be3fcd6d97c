// Reads geometry (ISO 10303-42) in millimetres and radians. All of these throw Unreadable.

#ifndef SERVER_FORMATS_STEP_SHAPES_H_
#define SERVER_FORMATS_STEP_SHAPES_H_

#include "server/formats/step/units.h"
#include "server/geometry/brep/definition.h"

namespace batten::formats::step {

// A curve or surface with the direction in which the file's own runs, or faces.
struct SensedShape {
  brep::Shape shape;
  bool agrees = true;
};

Vec3 PointOf(const Entity& point, const Units& units);

// From the coordinates of an axis placement, or of a transformation operator, to those around it.
brep::Transform PlacementOf(const Entity& placement, const Units& units);

// The result is valid. A parabola has no ends, so it is cut to hold the points `through`.
SensedShape CurveOf(const Entity& curve, const Units& units, std::span<const Vec3> through);
SensedShape SurfaceOf(const Entity& surface, const Units& units);

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_SHAPES_H_
