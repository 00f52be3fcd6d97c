#include "server/formats/step/shape_writer.h"

#include "absl/strings/str_join.h"
#include "server/geometry/nurbs/knot_insertion.h"

namespace batten::formats::step {
namespace {

using brep::Shape;
using brep::ShapeKind;

std::string RealsOf(std::span<const double> values) {
  return "(" +
         absl::StrJoin(values, ",", [](std::string* out, double value) { *out += Real(value); }) +
         ")";
}

// The list of multiplicities, and that of distinct knots.
std::array<std::string, 2> KnotsOf(const NurbsAxis& axis) {
  std::vector<int> counts;
  std::vector<double> values;
  for (const double knot : axis.knots) {
    if (values.empty() || knot != values.back()) {
      values.push_back(knot);
      counts.push_back(0);
    }
    ++counts.back();
  }
  return {"(" + absl::StrJoin(counts, ",") + ")", RealsOf(values)};
}

// A list of a curve's items, or of the lists of a surface's rows.
template <typename T>
std::string NetOf(const NurbsDefinition& nurbs, const std::vector<T>& items,
                  std::string (*list)(std::span<const T>)) {
  if (nurbs.axes.size() == 1) return list(items);
  const size_t columns = nurbs.axes[1].control_count();
  std::string text;
  for (size_t first = 0; first < items.size(); first += columns)
    text += (first == 0 ? "(" : ",\n") + list(std::span(items).subspan(first, columns));
  return text + ")";
}

bool IsSquare(const Shape& conic) {
  return conic.x.isUnitary(1e-12) && conic.y.isUnitary(1e-12) &&
         conic.x.isOrthogonal(conic.y, 1e-12);
}

}  // namespace

Ref ShapeWriter::Point(const Vec3& point) {
  return out_.Add("CARTESIAN_POINT('',%s)", RealsOf({point.data(), 3}));
}

Ref ShapeWriter::Direction(const Vec3& direction) {
  const Vec3 unit = direction.normalized();
  return out_.Add("DIRECTION('',%s)", RealsOf({unit.data(), 3}));
}

Ref ShapeWriter::Vector(const Vec3& vector) {
  return out_.Add("VECTOR('',#%d,1.)", Direction(vector));
}

Ref ShapeWriter::Placement(const Vec3& origin, const Vec3& z, const Vec3& x) {
  const std::array parts = {Point(origin), Direction(z), Direction(x)};
  return out_.Add("AXIS2_PLACEMENT_3D('',#%d,#%d,#%d)", parts[0], parts[1], parts[2]);
}

Ref ShapeWriter::Spline(const NurbsDefinition& nurbs) {
  std::vector<Ref> points;
  for (size_t i = 0; i < nurbs.control_points.size(); i += 3)
    points.push_back(Point(Vec3(&nurbs.control_points[i])));
  const bool is_curve = nurbs.axes.size() == 1;
  const auto first = KnotsOf(nurbs.axes.front());
  const auto last = KnotsOf(nurbs.axes.back());
  const char* noun = is_curve ? "CURVE" : "SURFACE";
  const std::string net =
      absl::StrFormat("%d%s,%s,.UNSPECIFIED.,.F.,.F.%s", nurbs.axes[0].degree,
                      is_curve ? "" : absl::StrFormat(",%d", nurbs.axes.back().degree),
                      NetOf(nurbs, points, ListOf), is_curve ? "" : ",.F.");
  const std::string knots = (is_curve ? first[0] + "," + first[1]
                                      : first[0] + "," + last[0] + "," + first[1] + "," + last[1]) +
                            ",.UNSPECIFIED.";
  if (nurbs.weights.empty()) return out_.Add("B_SPLINE_%s_WITH_KNOTS('',%s,%s)", noun, net, knots);
  // The records of a complex entity are in the order of their names.
  return out_.Add(
      "(BOUNDED_%s()B_SPLINE_%s(%s)B_SPLINE_%s_WITH_KNOTS(%s)%sGEOMETRIC_REPRESENTATION_ITEM()"
      "RATIONAL_B_SPLINE_%s(%s)REPRESENTATION_ITEM('')%s)",
      noun, noun, net, noun, knots, is_curve ? "CURVE()" : "", noun,
      NetOf(nurbs, nurbs.weights, RealsOf), is_curve ? "" : "SURFACE()");
}

Ref ShapeWriter::Curve(const Shape& curve) {
  if (curve.is_spline()) return Spline(Clamped(curve.nurbs));
  if (curve.kind == ShapeKind::kLine) {
    const Ref origin = Point(curve.origin);
    return out_.Add("LINE('',#%d,#%d)", origin, Vector(curve.x));
  }
  // The major axis comes first.
  const Ref frame =
      Placement(curve.origin, curve.x.cross(curve.y), curve.a >= curve.b ? curve.x : curve.y);
  const auto [minor, major] = std::minmax(curve.a, curve.b);
  if (major - minor <= 1e-14 * major) return out_.Add("CIRCLE('',#%d,%s)", frame, Real(major));
  return out_.Add("ELLIPSE('',#%d,%s,%s)", frame, Real(major), Real(minor));
}

bool ShapeWriter::IsPlain(const Shape& surface, const Vec2& at) {
  if (surface.is_swept()) {
    const Shape& profile = surface.profile[0];
    return profile.kind == ShapeKind::kLine || profile.is_spline() ||
           (profile.kind == ShapeKind::kEllipse && IsSquare(profile) && profile.a > 0 &&
            profile.b > 0);
  }
  // Readers differ on the sheets past an apex, and on the inner one of a torus.
  if (surface.kind == ShapeKind::kTorus)
    return surface.a > 0 && surface.a + surface.b * std::cos(at.y()) > 0;
  return surface.kind != ShapeKind::kCone ||
         (surface.a >= 0 && surface.a + at.y() * std::sin(surface.b) > 0 &&
          std::abs(std::sin(surface.b)) > 1e-12 && std::cos(surface.b) > 1e-12);
}

std::pair<Ref, bool> ShapeWriter::Surface(const Shape& surface) {
  if (surface.is_spline()) return {Spline(Clamped(surface.nurbs)), true};
  const Vec3 normal = surface.x.cross(surface.y);
  if (surface.is_swept()) {
    const Ref profile = Curve(surface.profile[0]);
    if (surface.kind == ShapeKind::kExtrusion)
      return {out_.Add("SURFACE_OF_LINEAR_EXTRUSION('',#%d,#%d)", profile, Vector(surface.z)),
              true};
    const Ref origin = Point(surface.origin);
    const Ref axis = out_.Add("AXIS1_PLACEMENT('',#%d,#%d)", origin, Direction(normal));
    return {out_.Add("SURFACE_OF_REVOLUTION('',#%d,#%d)", profile, axis), true};
  }
  if (surface.kind == ShapeKind::kPlane)
    return {out_.Add("PLANE('',#%d)", Placement(surface.origin, normal, surface.x)), true};
  // The file's normal points outward, as Su x Sv does in a right-handed frame. A cone widens along
  // z.
  const bool agrees = normal.dot(surface.z) > 0;
  const Ref frame = Placement(surface.origin, surface.b < 0 ? -surface.z : surface.z, surface.x);
  const std::string a = Real(surface.a);
  if (surface.kind == ShapeKind::kCylinder)
    return {out_.Add("CYLINDRICAL_SURFACE('',#%d,%s)", frame, a), agrees};
  if (surface.kind == ShapeKind::kSphere)
    return {out_.Add("SPHERICAL_SURFACE('',#%d,%s)", frame, a), agrees};
  const std::string b = Real(std::abs(surface.b));
  if (surface.kind == ShapeKind::kCone)
    return {out_.Add("CONICAL_SURFACE('',#%d,%s,%s)", frame, a, b), agrees};
  if (surface.a < surface.b)
    return {out_.Add("DEGENERATE_TOROIDAL_SURFACE('',#%d,%s,%s,.T.)", frame, a, b), agrees};
  return {out_.Add("TOROIDAL_SURFACE('',#%d,%s,%s)", frame, a, b), agrees};
}

}  // namespace batten::formats::step
