#include "server/geometry/brep/edge_curves.h"

#include "server/geometry/brep/spline_forms.h"
#include "server/geometry/nurbs/knot_insertion.h"

namespace batten::brep {
namespace {

bool Rises(const Trim& trim) { return trim.stations.front() < trim.stations.back(); }

EdgeCurve OnPlane(const Shape& plane, const Trim& trim) {
  Transform lift;
  lift.matrix() << plane.x, plane.y, plane.x.cross(plane.y), plane.origin;
  Shape curve = trim.curve;
  const Vec3 x = curve.a * curve.x;
  const Vec3 y = curve.b * curve.y;
  if (curve.kind == ShapeKind::kEllipse && std::abs(x.dot(y)) <= 1e-14 * x.norm() * y.norm()) {
    curve = {curve.kind,    curve.origin, x.normalized(), y.normalized(),
             Vec3::UnitZ(), x.norm(),     y.norm()};
  } else if (curve.kind != ShapeKind::kLine) {
    curve = Shape::Spline(SplineFormOf(curve, {trim.range()}).nurbs);
  }
  return {Placed(std::move(curve), lift), Rises(trim)};
}

// For a trim along which only the parameter `axis` changes.
EdgeCurve AlongAxis(const Brep& model, const Use& use, int axis) {
  const Geometry& geometry = model.geometry();
  const Shape& surface = model.definition().faces[use.face].surface;
  const Vec2 from = geometry.ParametersAt(use, use.trim->stations.front());
  const Vec2 to = geometry.ParametersAt(use, use.trim->stations.back());
  const bool rises = to[axis] > from[axis];
  const Jet jet = geometry.Evaluate(use.face, from, /*second=*/true);
  const Vec3& tangent = axis == 0 ? jet.du : jet.dv;
  const Vec3& inward = axis == 0 ? jet.duu : jet.dvv;
  const bool follows_profile =
      surface.kind == (axis == 0 ? ShapeKind::kExtrusion : ShapeKind::kRevolution);
  if (!surface.is_spline() && !follows_profile && tangent.norm() > 0) {
    if (!surface.is_angular(axis)) return {{ShapeKind::kLine, jet.point, tangent}, rises};
    return {{ShapeKind::kEllipse, jet.point + inward, -inward.normalized(), tangent.normalized(),
             Vec3::UnitZ(), inward.norm(), inward.norm()},
            rises};
  }
  // The line becomes a side of the larger part of the face beside it.
  const Eigen::AlignedBox2d& box = model.faces()[use.face].parameters;
  const double value = from[1 - axis];
  const bool last = value > box.center()[1 - axis];
  Rectangle ranges;
  ranges[axis] = {std::min(from[axis], to[axis]), std::max(from[axis], to[axis])};
  ranges[1 - axis] =
      last ? Interval{box.min()[1 - axis], value} : Interval{value, box.max()[1 - axis]};
  return {Shape::Spline(SideOf(SplineFormOf(surface, ranges).nurbs, 1 - axis, last)), rises};
}

// The parameter that alone changes along a trim, if it is a line.
std::optional<int> AxisOf(const Brep& model, const Use& use) {
  const Shape& curve = use.trim->curve;
  if (curve.kind != ShapeKind::kLine || !(model.faces()[use.face].parameters.volume() > 0))
    return std::nullopt;
  for (const int axis : {0, 1}) {
    if (std::abs(curve.x[1 - axis]) <= 1e-14 * std::abs(curve.x[axis])) return axis;
  }
  return std::nullopt;
}

}  // namespace

EdgeCurve CurveOfEdge(const Brep& model, int edge, double tolerance) {
  const Geometry& geometry = model.geometry();
  // From the simplest and surest curve to the least.
  const auto rank = [&](int index) {
    const Use& use = geometry.uses()[index];
    const Shape& surface = model.definition().faces[use.face].surface;
    if (surface.kind == ShapeKind::kPlane) return use.trim->curve.is_spline() ? 1 : 0;
    if (!AxisOf(model, use)) return 3;
    return surface.is_spline() || surface.is_swept() ? 2 : 0;
  };
  const Use& use = geometry.uses()[std::ranges::min(geometry.UsesOfEdge(edge), {}, rank)];
  const Shape& surface = model.definition().faces[use.face].surface;
  if (surface.kind == ShapeKind::kPlane) return OnPlane(surface, *use.trim);
  if (const std::optional<int> axis = AxisOf(model, use)) return AlongAxis(model, use, *axis);
  std::vector<double> breaks = geometry.Landmarks(use);
  std::ranges::sort(breaks);
  CubicFit fit =
      FitCubics([&](double t) { return geometry.Follow(use, t).point; }, breaks, tolerance);
  return {Shape::Spline(std::move(fit.nurbs)), Rises(*use.trim), fit.error};
}

}  // namespace batten::brep
