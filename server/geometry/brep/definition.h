// A CAD model as people write it down. proto/batten/v1/brep.proto describes each field.

#ifndef SERVER_GEOMETRY_BREP_DEFINITION_H_
#define SERVER_GEOMETRY_BREP_DEFINITION_H_

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "kernels/brep/shape_table.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten::brep {

using kernels::shapes::ShapeKind;
using Colour = std::optional<std::array<float, 4>>;
using Transform = Eigen::AffineCompact3d;

inline constexpr size_t kMaxFaces = 1'000'000;
inline constexpr size_t kMaxNodes = 1'000'000;

struct Shape {
  static Shape Spline(NurbsDefinition nurbs);
  // In the parameter plane, for t from 0 to 1.
  static Shape Segment(const Vec2& from, const Vec2& to);

  bool is_curve() const {
    return kind == ShapeKind::kLine || kind == ShapeKind::kEllipse ||
           kind == ShapeKind::kHyperbola || kind == ShapeKind::kSplineCurve;
  }
  // Whether it is a surface that a profile curve sweeps out.
  bool is_swept() const { return kind == ShapeKind::kRevolution || kind == ShapeKind::kExtrusion; }
  bool is_spline() const {
    return kind == ShapeKind::kSplineCurve || kind == ShapeKind::kSplineSurface;
  }
  // Whether a surface's parameter is an angle.
  bool is_angular(int axis) const;
  // Requires a valid spline.
  Interval domain(int axis) const;

  ShapeKind kind = ShapeKind::kPlane;
  Vec3 origin = Vec3::Zero();
  Vec3 x = Vec3::UnitX();
  Vec3 y = Vec3::UnitY();
  Vec3 z = Vec3::UnitZ();
  double a = 0;
  double b = 0;
  NurbsDefinition nurbs;
  // One, for a revolution or extrusion.
  std::vector<Shape> profile;
};

struct Edge {
  int start = 0;
  int end = 0;
  double tolerance = 0;
};

struct Trim {
  // The curve's parameter at a fraction of the edge, and the reverse.
  double ParameterAt(double fraction) const;
  double FractionAt(double parameter) const;
  Interval range() const;

  int edge = 0;
  bool reversed = false;
  Shape curve;
  std::vector<double> stations;
};

using Loop = std::vector<Trim>;

struct Face {
  Shape surface;
  bool reversed = false;
  std::vector<Loop> loops;
  int shell = 0;
  Colour colour;
  std::string name;
  std::string defect;
};

struct Shell {
  int part = 0;
  bool solid = false;
};

struct Node {
  std::string name;
  std::optional<int> parent;
  Transform transform = Transform::Identity();
  std::optional<int> part;
  Colour colour;
};

struct Definition {
  // The vertices where a trim starts and ends, as its loop runs.
  int From(const Trim& trim) const {
    return trim.reversed ? edges[trim.edge].end : edges[trim.edge].start;
  }
  int To(const Trim& trim) const {
    return trim.reversed ? edges[trim.edge].start : edges[trim.edge].end;
  }
  int PartOf(size_t face) const { return shells[faces[face].shell].part; }

  std::vector<Face> faces;
  std::vector<Edge> edges;
  std::vector<Shell> shells;
  // Their names.
  std::vector<std::string> parts;
  std::vector<Node> nodes;
  std::string source_units;
  std::vector<std::string> warnings;
  std::string reader;
  std::string reader_reason;
};

// Errors name the field, from the shape down.
absl::Status Validate(const Shape& shape, bool is_curve);

// Fills in the defaults, numbers the vertices from 0 without gaps, and returns their count. Errors
// name the field and index at fault.
absl::StatusOr<int> Normalize(Definition& definition);

// Gives each face that Normalize would refuse a defect instead, so that the rest can be used.
void MarkInvalidFaces(Definition& definition);

// The factor by which a transform that keeps angles changes lengths.
inline double ScaleOf(const Transform& transform) { return transform.linear().col(0).norm(); }

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_DEFINITION_H_
