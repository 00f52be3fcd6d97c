#include "server/formats/step/shapes.h"

#include <numbers>

#include "kernels/base/job.h"

namespace batten::formats::step {
namespace {

using brep::Shape;
using brep::ShapeKind;

// Curves and surfaces that are made from others.
constexpr int kDeepestShape = 8;

Vec3 Triple(const Entity& entity, std::string_view type) {
  if (!entity.Is(type)) entity.RefuseAs(type == "DIRECTION" ? "a direction" : "a point");
  Vec3 numbers;
  if (entity.Attributes({"REPRESENTATION_ITEM", type})[1].Numbers({numbers.data(), 3}) != 3)
    entity.Refuse("it is not in space");
  if (!(numbers.cwiseAbs().maxCoeff() < 1e30)) entity.Refuse("it is too far away");
  return numbers;
}

Vec3 DirectionOf(const Value& value, const Vec3& usual) {
  if (value.is_unset()) return usual;
  const Vec3 direction = Triple(value.Referent(), "DIRECTION");
  if (!(direction.norm() > kSmallest)) value.Referent().Refuse("a direction has no length");
  return direction.normalized();
}

Vec3 DirectionOfVector(const Value& vector) {
  return DirectionOf(vector.Referent().Attributes()[1], Vec3::UnitX());
}

Shape Framed(ShapeKind kind, const Vec3& origin, const Vec3& z, Vec3 x) {
  x -= x.dot(z) * z;
  if (x.norm() < 1e-9)
    x = std::abs(z.x()) < 0.9 ? Vec3::UnitX() - z.x() * z : Vec3::UnitY() - z.y() * z;
  x.normalize();
  return {kind, origin, x, z.cross(x), z};
}

Shape Framed(ShapeKind kind, const Entity& placement, const Units& units) {
  const bool has_x = placement.Is("AXIS2_PLACEMENT_3D");
  if (!has_x && !placement.Is("AXIS1_PLACEMENT")) placement.RefuseAs("a placement");
  const Values given = placement.Attributes(
      {"REPRESENTATION_ITEM", "PLACEMENT", "AXIS1_PLACEMENT", "AXIS2_PLACEMENT_3D"});
  return Framed(kind, PointOf(given[1].Referent(), units), DirectionOf(given[2], Vec3::UnitZ()),
                has_x ? DirectionOf(given[3], Vec3::UnitX()) : Vec3::UnitX());
}

// A shape whose attributes are a name, a placement and up to two lengths.
Shape Sized(ShapeKind kind, const Values& given, int lengths, const Units& units) {
  Shape shape = Framed(kind, given[1].Referent(), units);
  if (lengths > 0) shape.a = given[2].Number() * units.millimetres;
  if (lengths > 1) shape.b = given[3].Number() * units.millimetres;
  return shape;
}

void AddPoints(const Value& list, const Units& units, NurbsDefinition& nurbs) {
  for (const Value& each : list.Items()) {
    const Vec3 point = PointOf(each.Referent(), units);
    nurbs.control_points.insert(nurbs.control_points.end(), point.begin(), point.end());
  }
  if (nurbs.control_points.size() > 3 * kMaxControlPoints)
    throw Unreadable("a spline has too many control points");
}

void AddWeights(const Value& list, NurbsDefinition& nurbs) {
  for (const Value& each : list.Items()) nurbs.weights.push_back(each.Number());
}

NurbsAxis GivenAxis(int degree, const Value& counts, const Value& knots) {
  NurbsAxis axis{degree};
  const Values times = counts.Items();
  const Values values = knots.Items();
  for (size_t i = 0; i < values.size(); ++i) {
    const int count = times[i].Integer();
    if (count < 1 || count > kernels::kMaxDegree + 1)
      throw Unreadable("a knot's multiplicity is out of range");
    axis.knots.insert(axis.knots.end(), count, values[i].Number());
  }
  return axis;
}

// The knots that a uniform, quasi-uniform or Bézier spline implies. `noun` is "CURVE" or "SURFACE".
NurbsAxis ImpliedAxis(const Entity& spline, const std::string& noun, int degree, size_t points) {
  const bool uniform = spline.Is("UNIFORM_" + noun);
  const bool bezier = spline.Is("BEZIER_" + noun);
  const auto count = static_cast<int>(points);
  if (!uniform && !bezier && !spline.Is("QUASI_UNIFORM_" + noun)) spline.Refuse("it has no knots");
  if (degree < 1 || degree >= count || (bezier && (count - 1) % degree != 0))
    spline.Refuse("its degree does not suit its control points");
  NurbsAxis axis{degree};
  for (int i = -degree; i <= count; ++i) {
    const int clamped = std::clamp(i, 0, count - degree);
    const int piece = (clamped + degree - 1) / degree;
    axis.knots.push_back(uniform ? i : (bezier ? piece : clamped));
  }
  return axis;
}

Shape SplineCurve(const Entity& curve, const Units& units) {
  const Values given =
      curve.Attributes({"REPRESENTATION_ITEM", "B_SPLINE_CURVE", "B_SPLINE_CURVE_WITH_KNOTS"});
  NurbsDefinition nurbs;
  AddPoints(given[2], units, nurbs);
  nurbs.axes = {given.size() > 6 ? GivenAxis(given[1].Integer(), given[6], given[7])
                                 : ImpliedAxis(curve, "CURVE", given[1].Integer(),
                                               nurbs.control_points.size() / 3)};
  if (curve.type().empty()) {
    for (const Value& weights : curve.Attributes({"RATIONAL_B_SPLINE_CURVE"}))
      AddWeights(weights, nurbs);
  }
  return Shape::Spline(std::move(nurbs));
}

Shape SplineSurface(const Entity& surface, const Units& units) {
  const Values given = surface.Attributes(
      {"REPRESENTATION_ITEM", "B_SPLINE_SURFACE", "B_SPLINE_SURFACE_WITH_KNOTS"});
  NurbsDefinition nurbs;
  const Values rows = given[3].Items();
  const size_t columns = rows[0].Items().size();
  for (size_t i = 0; i < rows.size(); ++i) {
    AddPoints(rows[i], units, nurbs);
    if (nurbs.control_points.size() != 3 * (i + 1) * columns)
      surface.Refuse("its rows differ in length");
  }
  for (const size_t k : {0, 1}) {
    const int degree = given[1 + k].Integer();
    const size_t count = k == 0 ? rows.size() : columns;
    nurbs.axes.push_back(given.size() > 8 ? GivenAxis(degree, given[8 + k], given[10 + k])
                                          : ImpliedAxis(surface, "SURFACE", degree, count));
    if (nurbs.axes[k].knots.size() != count + degree + 1)
      surface.Refuse("its knots do not suit its control points");
  }
  if (surface.type().empty()) {
    for (const Value& weights : surface.Attributes({"RATIONAL_B_SPLINE_SURFACE"})) {
      for (const Value& row : weights.Items()) AddWeights(row, nurbs);
    }
  }
  return Shape::Spline(std::move(nurbs));
}

Shape Polyline(const Values& given, const Units& units) {
  NurbsDefinition nurbs{{{1, {0}}}};
  AddPoints(given[1], units, nurbs);
  std::vector<double>& knots = nurbs.axes[0].knots;
  for (size_t i = 0; 3 * i < nurbs.control_points.size(); ++i)
    knots.push_back(static_cast<double>(i));
  knots.push_back(knots.back());
  return Shape::Spline(std::move(nurbs));
}

// O + f (t^2 X + 2 t Y), as one quadratic piece.
Shape Parabola(const Shape& frame, std::span<const Vec3> through) {
  Interval range;
  for (const Vec3& point : through)
    range.Extend((point - frame.origin).dot(frame.y) / (2 * frame.a));
  NurbsDefinition nurbs{{{2, {range.min, range.min, range.min, range.max, range.max, range.max}}}};
  for (const auto& [s, t] :
       {std::pair(range.min, range.min), {range.min, range.max}, {range.max, range.max}}) {
    const Vec3 point = frame.origin + frame.a * (s * t * frame.x + (s + t) * frame.y);
    nurbs.control_points.insert(nurbs.control_points.end(), point.begin(), point.end());
  }
  return Shape::Spline(std::move(nurbs));
}

SensedShape AnyCurve(const Entity& curve, const Units& units, std::span<const Vec3> through,
                     int depth) {
  const std::string_view type = curve.type();
  if (depth > kDeepestShape) curve.Refuse("it is made from too many others");
  if (curve.IsAny({"B_SPLINE_CURVE_WITH_KNOTS", "B_SPLINE_CURVE", "BEZIER_CURVE",
                   "QUASI_UNIFORM_CURVE", "UNIFORM_CURVE"}))
    return {SplineCurve(curve, units)};
  const Values given = curve.Attributes({"REPRESENTATION_ITEM", "SURFACE_CURVE"});
  if (type == "LINE")
    return {{ShapeKind::kLine, PointOf(given[1].Referent(), units), DirectionOfVector(given[2])}};
  if (type == "CIRCLE" || type == "ELLIPSE" || type == "HYPERBOLA") {
    Shape conic = Sized(type == "HYPERBOLA" ? ShapeKind::kHyperbola : ShapeKind::kEllipse, given,
                        type == "CIRCLE" ? 1 : 2, units);
    if (type == "CIRCLE") conic.b = conic.a;
    if (!(conic.a > kSmallest && conic.b > kSmallest)) curve.Refuse("its radius is not positive");
    return {std::move(conic)};
  }
  if (type == "PARABOLA") return {Parabola(Sized(ShapeKind::kEllipse, given, 1, units), through)};
  if (type == "POLYLINE") return {Polyline(given, units)};
  // An edge's vertices trim its curve anyway, and its parameter curves are found anew.
  if (type != "TRIMMED_CURVE" &&
      !curve.IsAny({"SURFACE_CURVE", "SEAM_CURVE", "INTERSECTION_CURVE"}))
    curve.RefuseAs("a curve");
  SensedShape basis = AnyCurve(given[1].Referent(), units, through, depth + 1);
  if (type == "TRIMMED_CURVE") basis.agrees = basis.agrees == given[4].Boolean();
  return basis;
}

SensedShape Swept(const Entity& surface, const Values& given, const Units& units) {
  SensedShape profile = CurveOf(given[1].Referent(), units, {});
  if (profile.shape.kind == ShapeKind::kHyperbola) surface.Refuse("it is swept from a hyperbola");
  Shape shape = surface.type() == "SURFACE_OF_REVOLUTION"
                    ? Framed(ShapeKind::kRevolution, given[2].Referent(), units)
                    : Shape{.kind = ShapeKind::kExtrusion, .z = DirectionOfVector(given[2])};
  shape.profile = {std::move(profile.shape)};
  return {std::move(shape), profile.agrees};
}

SensedShape AnySurface(const Entity& surface, const Units& units, int depth) {
  const std::string_view type = surface.type();
  if (depth > kDeepestShape) surface.Refuse("it is made from too many others");
  if (surface.IsAny({"B_SPLINE_SURFACE_WITH_KNOTS", "B_SPLINE_SURFACE", "BEZIER_SURFACE",
                     "QUASI_UNIFORM_SURFACE", "UNIFORM_SURFACE"}))
    return {SplineSurface(surface, units)};
  const Values given = surface.Attributes();
  if (type == "PLANE") return {Sized(ShapeKind::kPlane, given, 0, units)};
  if (type == "CYLINDRICAL_SURFACE") return {Sized(ShapeKind::kCylinder, given, 1, units)};
  if (type == "SPHERICAL_SURFACE") return {Sized(ShapeKind::kSphere, given, 1, units)};
  if (type == "CONICAL_SURFACE") {
    Shape cone = Sized(ShapeKind::kCone, given, 1, units);
    cone.b = given[3].Number() * units.radians;
    if (!(std::abs(cone.b) > 1e-12 && std::abs(cone.b) < std::numbers::pi / 2))
      surface.Refuse("its angle is not that of a cone");
    return {std::move(cone)};
  }
  if (type == "TOROIDAL_SURFACE" || type == "DEGENERATE_TOROIDAL_SURFACE") {
    Shape torus = Sized(ShapeKind::kTorus, given, 2, units);
    // A negative major radius means the inner sheet. Files give that the normal which points out of
    // it, while Su x Sv points in.
    const bool inner = torus.a < 0 || (given.size() > 4 && !given[4].Boolean());
    torus.a = std::abs(torus.a);
    return {std::move(torus), !inner};
  }
  if (type == "SURFACE_OF_REVOLUTION" || type == "SURFACE_OF_LINEAR_EXTRUSION")
    return Swept(surface, given, units);
  if (type != "RECTANGULAR_TRIMMED_SURFACE") surface.RefuseAs("a surface");
  SensedShape basis = AnySurface(given[1].Referent(), units, depth + 1);
  basis.agrees = basis.agrees == (given[6].Boolean() == given[7].Boolean());
  return basis;
}

SensedShape Checked(const Entity& entity, SensedShape read, bool is_curve) {
  if (const absl::Status status = brep::Validate(read.shape, is_curve); !status.ok())
    entity.Refuse(std::string(status.message()));
  return read;
}

}  // namespace

Vec3 PointOf(const Entity& point, const Units& units) {
  return Triple(point, "CARTESIAN_POINT") * units.millimetres;
}

brep::Transform PlacementOf(const Entity& placement, const Units& units) {
  Shape frame;
  double scale = 1;
  if (placement.type() == "CARTESIAN_TRANSFORMATION_OPERATOR_3D") {
    // Files differ in how many names come first.
    const Values given = placement.Attributes();
    const size_t first = given.size() - 5;
    frame = Framed(ShapeKind::kPlane, PointOf(given[first + 2].Referent(), units),
                   DirectionOf(given[first + 4], Vec3::UnitZ()),
                   DirectionOf(given[first], Vec3::UnitX()));
    if (DirectionOf(given[first + 1], frame.y).dot(frame.y) < 0) frame.y = -frame.y;
    if (!given[first + 3].is_unset()) scale = given[first + 3].Number();
    if (!(scale > 1e-9 && scale < 1e9)) placement.Refuse("its scale is out of range");
  } else {
    frame = Framed(ShapeKind::kPlane, placement, units);
  }
  brep::Transform transform;
  transform.matrix() << scale * frame.x, scale * frame.y, scale * frame.z, frame.origin;
  return transform;
}

SensedShape CurveOf(const Entity& curve, const Units& units, std::span<const Vec3> through) {
  return Checked(curve, AnyCurve(curve, units, through, 0), /*is_curve=*/true);
}

SensedShape SurfaceOf(const Entity& surface, const Units& units) {
  return Checked(surface, AnySurface(surface, units, 0), /*is_curve=*/false);
}

}  // namespace batten::formats::step
