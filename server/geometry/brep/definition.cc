#include "server/geometry/brep/definition.h"

#include <functional>
#include <utility>

#include "server/base/hash_tables.h"

namespace batten::brep {
namespace {

absl::Status CheckIndex(const char* field, int index, size_t count) {
  if (index >= 0 && std::cmp_less(index, count)) return absl::OkStatus();
  return InvalidArgument("%s is %d, but there are %d to choose from", field, index, count);
}

absl::Status Validate(const Colour& colour) {
  if (!colour || std::ranges::all_of(*colour, [](float c) { return c >= 0 && c <= 1; }))
    return absl::OkStatus();
  return InvalidArgument("colour must have numbers from 0 to 1");
}

// Whether the matrix is `scale` times a rotation or reflection, which is when its columns are of
// that length and at right angles.
bool KeepsAngles(const Eigen::Matrix3d& matrix, double scale) {
  // Files give unit vectors to as few as seven digits, so their products are off by a few 1e-7.
  constexpr double kWrittenPrecision = 1e-6;
  return scale > kSmallest &&
         (matrix.transpose() * matrix / (scale * scale)).isIdentity(kWrittenPrecision);
}

absl::Status Validate(const Trim& trim, size_t edges) {
  RETURN_IF_ERROR(CheckIndex("edge", trim.edge, edges));
  RETURN_IF_ERROR(Within("curve.", Validate(trim.curve, /*is_curve=*/true)));
  RETURN_IF_ERROR(CheckFinite("stations", trim.stations));
  if (trim.stations.size() < 2 || trim.stations.front() == trim.stations.back() ||
      !(std::ranges::is_sorted(trim.stations) ||
        std::ranges::is_sorted(trim.stations, std::greater()))) {
    return InvalidArgument("stations must have two or more values that only rise or only fall");
  }
  return absl::OkStatus();
}

absl::Status Validate(const Face& face, const Definition& model) {
  RETURN_IF_ERROR(CheckIndex("shell", face.shell, model.shells.size()));
  RETURN_IF_ERROR(Validate(face.colour));
  if (!face.defect.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(Within("surface.", Validate(face.surface, /*is_curve=*/false)));
  if (face.loops.empty()) return InvalidArgument("loops is empty; a face needs a border");
  for (size_t i = 0; i < face.loops.size(); ++i) {
    const Loop& loop = face.loops[i];
    if (loop.empty()) return InvalidArgument("loops[%d].trims is empty", i);
    for (size_t k = 0; k < loop.size(); ++k) {
      if (const absl::Status status = Validate(loop[k], model.edges.size()); !status.ok())
        return Within(absl::StrFormat("loops[%d].trims[%d].", i, k), status);
    }
    for (size_t k = 0; k < loop.size(); ++k) {
      const int next = model.From(loop[(k + 1) % loop.size()]);
      if (model.To(loop[k]) == next) continue;
      return InvalidArgument("loops[%d].trims[%d] ends at vertex %d, but the next starts at %d", i,
                             k, model.To(loop[k]), next);
    }
  }
  return absl::OkStatus();
}

absl::Status Validate(const Node& node, size_t index, size_t parts) {
  // A parent must come before its child, which rules out cycles.
  if (node.parent) RETURN_IF_ERROR(CheckIndex("parent", *node.parent, index));
  if (node.part) RETURN_IF_ERROR(CheckIndex("part", *node.part, parts));
  RETURN_IF_ERROR(
      CheckFinite("transform", {node.transform.data(), Transform::MatrixType::SizeAtCompileTime}));
  if (!KeepsAngles(node.transform.linear(), ScaleOf(node.transform)))
    return InvalidArgument(
        "transform must keep angles: it may move, turn, mirror and scale evenly");
  return Validate(node.colour);
}

}  // namespace

Shape Shape::Spline(NurbsDefinition nurbs) {
  return {.kind = nurbs.axes.size() == 1 ? ShapeKind::kSplineCurve : ShapeKind::kSplineSurface,
          .nurbs = std::move(nurbs)};
}

Shape Shape::Segment(const Vec2& from, const Vec2& to) {
  return {.kind = ShapeKind::kLine,
          .origin = {from.x(), from.y(), 0},
          .x = {to.x() - from.x(), to.y() - from.y(), 0}};
}

bool Shape::is_angular(int axis) const {
  const auto profile_is_angular = [&] { return profile[0].kind == ShapeKind::kEllipse; };
  switch (kind) {
    case ShapeKind::kCylinder:
    case ShapeKind::kCone:
      return axis == 0;
    case ShapeKind::kSphere:
    case ShapeKind::kTorus:
      return true;
    case ShapeKind::kRevolution:  // u turns about the axis, and v runs along the profile.
      return axis == 0 || profile_is_angular();
    case ShapeKind::kExtrusion:  // u runs along the profile.
      return axis == 0 && profile_is_angular();
    case ShapeKind::kLine:
    case ShapeKind::kEllipse:
    case ShapeKind::kHyperbola:
    case ShapeKind::kSplineCurve:
    case ShapeKind::kPlane:
    case ShapeKind::kSplineSurface:
      break;
  }
  return false;
}

Interval Shape::domain(int axis) const {
  const NurbsAxis& basis = nurbs.axes[axis];
  return {basis.knots[basis.periodic ? 0 : basis.degree], basis.knots[basis.control_count()]};
}

double Trim::ParameterAt(double fraction) const {
  // The stations are the curve's parameters at equal steps along the edge.
  const double steps = fraction * static_cast<double>(stations.size() - 1);
  const size_t step = std::min(static_cast<size_t>(std::max(steps, 0.0)), stations.size() - 2);
  return std::lerp(stations[step], stations[step + 1], steps - static_cast<double>(step));
}

double Trim::FractionAt(double parameter) const {
  // Stations may fall instead of rising, and neighbours may be equal.
  const double sign = stations.front() < stations.back() ? 1 : -1;
  const auto above = std::upper_bound(stations.begin() + 1, stations.end() - 1, parameter,
                                      [&](double p, double q) { return sign * p < sign * q; });
  const double within = *above == above[-1] ? 0 : (parameter - above[-1]) / (*above - above[-1]);
  return (static_cast<double>(above - stations.begin() - 1) + within) /
         static_cast<double>(stations.size() - 1);
}

Interval Trim::range() const {
  return {std::min(stations.front(), stations.back()), std::max(stations.front(), stations.back())};
}

absl::Status Validate(const Shape& shape, bool is_curve) {
  if (shape.is_curve() != is_curve)
    return InvalidArgument("kind must be that of a %s", is_curve ? "curve" : "surface");
  if (shape.is_spline()) {
    if (shape.nurbs.axes.size() > 2 || shape.nurbs.dimension < 2)
      return InvalidArgument("nurbs must be a curve or surface of dimension 2 or 3");
    return Within("nurbs.", Validate(shape.nurbs));
  }
  RETURN_IF_ERROR(CheckFinite("origin", {shape.origin.data(), 3}));
  RETURN_IF_ERROR(CheckFinite("x", {shape.x.data(), 3}));
  RETURN_IF_ERROR(CheckFinite("y", {shape.y.data(), 3}));
  RETURN_IF_ERROR(CheckFinite("z", {shape.z.data(), 3}));
  if (!(std::abs(shape.a) + std::abs(shape.b) <= kLargest))
    return InvalidArgument("a and b must be finite");
  if (is_curve) return absl::OkStatus();
  Eigen::Matrix3d frame;
  frame << shape.x, shape.y, shape.z;
  // An extrusion uses only z, as its direction.
  if (shape.kind != ShapeKind::kExtrusion && !KeepsAngles(frame, 1))
    return InvalidArgument("x, y and z must be unit vectors at right angles");
  if ((shape.kind == ShapeKind::kCylinder || shape.kind == ShapeKind::kSphere) && !(shape.a > 0))
    return InvalidArgument("a is %g; a radius must be positive", shape.a);
  if (shape.kind == ShapeKind::kTorus && !(shape.b > 0))
    return InvalidArgument("b is %g; a radius must be positive", shape.b);
  if (!shape.is_swept()) return absl::OkStatus();
  if (shape.profile.empty()) return InvalidArgument("profile is missing");
  return Within("profile.", Validate(shape.profile[0], /*is_curve=*/true));
}

void MarkInvalidFaces(Definition& definition) {
  for (Face& face : definition.faces) {
    if (const absl::Status status = Validate(face, definition); !status.ok())
      face.defect = std::string(status.message());
  }
}

absl::StatusOr<int> Normalize(Definition& definition) {
  if (definition.faces.empty()) return InvalidArgument("faces is missing or empty");

  if (definition.shells.empty()) definition.shells.emplace_back();
  if (definition.parts.empty()) definition.parts.emplace_back();
  if (definition.nodes.empty()) {
    for (const std::string& name : definition.parts)
      definition.nodes.push_back({.name = name, .part = static_cast<int>(definition.nodes.size())});
  }
  const auto check_all = [](const char* field, const auto& items, const auto& check) {
    for (size_t i = 0; i < items.size(); ++i) {
      if (const absl::Status status = check(items[i], i); !status.ok())
        return Within(absl::StrFormat("%s[%d].", field, i), status);
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(check_all("shells", definition.shells, [&](const Shell& shell, size_t) {
    return CheckIndex("part", shell.part, definition.parts.size());
  }));
  RETURN_IF_ERROR(check_all("nodes", definition.nodes, [&](const Node& node, size_t index) {
    return Validate(node, index, definition.parts.size());
  }));
  RETURN_IF_ERROR(check_all("edges", definition.edges, [](const Edge& edge, size_t) {
    return Interval{0, kLargest}.Contains(edge.tolerance)
               ? absl::OkStatus()
               : InvalidArgument("tolerance is %g; it must be finite, from 0", edge.tolerance);
  }));
  RETURN_IF_ERROR(check_all("faces", definition.faces,
                            [&](const Face& face, size_t) { return Validate(face, definition); }));
  for (Face& face : definition.faces) {
    if (face.defect.empty()) continue;
    face.surface = {};
    face.loops.clear();
  }
  // Vertices may have any ids. They are numbered from 0, in order of appearance.
  HashMap<int, int> numbers;
  for (Edge& edge : definition.edges) {
    for (int* vertex : {&edge.start, &edge.end})
      *vertex = numbers.try_emplace(*vertex, numbers.size()).first->second;
  }
  return static_cast<int>(numbers.size());
}

}  // namespace batten::brep
