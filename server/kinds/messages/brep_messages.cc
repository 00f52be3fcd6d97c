#include "server/kinds/messages/brep_messages.h"

#include <utility>

#include "server/kinds/messages/nurbs_messages.h"

namespace batten {
namespace {

using brep::ShapeKind;
using google::protobuf::RepeatedField;
using Rows = Eigen::Matrix<double, 3, 4, Eigen::RowMajor>;

// By v1::ShapeKind.
constexpr std::array kKinds = {ShapeKind::kSplineCurve, ShapeKind::kLine,     ShapeKind::kEllipse,
                               ShapeKind::kHyperbola,   ShapeKind::kPlane,    ShapeKind::kCylinder,
                               ShapeKind::kCone,        ShapeKind::kSphere,   ShapeKind::kTorus,
                               ShapeKind::kRevolution,  ShapeKind::kExtrusion};

absl::Status Read(const char* field, const RepeatedField<double>& values, Vec3& vector) {
  if (values.empty()) return absl::OkStatus();
  if (values.size() != 2 && values.size() != 3)
    return InvalidArgument("%s has %d numbers; it needs 2 or 3", field, values.size());
  vector = {values[0], values[1], values.size() == 3 ? values[2] : 0};
  return absl::OkStatus();
}

absl::Status Read(const RepeatedField<float>& values, brep::Colour& colour) {
  if (values.empty()) return absl::OkStatus();
  if (values.size() != 3 && values.size() != 4)
    return InvalidArgument("colour has %d numbers; it needs 3 or 4", values.size());
  colour = {values[0], values[1], values[2], values.size() == 4 ? values[3] : 1};
  return absl::OkStatus();
}

absl::Status Read(const v1::Shape& message, brep::Shape& shape) {
  if (!v1::ShapeKind_IsValid(message.kind()))
    return InvalidArgument("kind %d is unknown", message.kind());
  if (message.kind() == v1::SHAPE_KIND_UNSPECIFIED) {
    if (!message.has_nurbs()) return InvalidArgument("kind or nurbs is missing");
    shape = brep::Shape::Spline(FromMessage(message.nurbs()));
    return absl::OkStatus();
  }
  shape = {.kind = kKinds[message.kind()], .a = message.a(), .b = message.b()};
  RETURN_IF_ERROR(Read("origin", message.origin(), shape.origin));
  RETURN_IF_ERROR(Read("x", message.x(), shape.x));
  RETURN_IF_ERROR(Read("y", message.y(), shape.y));
  RETURN_IF_ERROR(Read("z", message.z(), shape.z));
  if (!message.has_profile() || !shape.is_swept()) return absl::OkStatus();
  return Within("profile.", Read(message.profile(), shape.profile.emplace_back()));
}

template <typename Messages, typename Item, typename Reader>
absl::Status ReadAll(const char* field, const Messages& messages, std::vector<Item>& items,
                     Reader read) {
  items.resize(messages.size());
  for (int i = 0; i < messages.size(); ++i) {
    if (const absl::Status status = read(messages[i], items[i]); !status.ok())
      return Within(absl::StrFormat("%s[%d].", field, i), status);
  }
  return absl::OkStatus();
}

absl::Status ReadTrim(const v1::BrepTrim& message, brep::Trim& trim) {
  trim = {message.edge(),
          message.reversed(),
          {},
          {message.stations().begin(), message.stations().end()}};
  return Within("curve.", Read(message.curve(), trim.curve));
}

absl::Status ReadFace(const v1::BrepFace& message, brep::Face& face) {
  face = {.reversed = message.reversed(),
          .shell = message.shell(),
          .name = message.name(),
          .defect = message.defect()};
  RETURN_IF_ERROR(Read(message.colour(), face.colour));
  if (!face.defect.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(Within("surface.", Read(message.surface(), face.surface)));
  return ReadAll("loops", message.loops(), face.loops,
                 [](const v1::BrepLoop& loop, brep::Loop& trims) {
                   return ReadAll("trims", loop.trims(), trims, ReadTrim);
                 });
}

absl::Status ReadNode(const v1::AssemblyNode& message, brep::Node& node) {
  node.name = message.name();
  if (message.has_parent()) node.parent = message.parent();
  if (message.has_part()) node.part = message.part();
  if (message.transform_size() == 12) {
    node.transform.matrix() = Rows(message.transform().data());
  } else if (!message.transform().empty()) {
    return InvalidArgument("transform has %d numbers; it needs 12", message.transform_size());
  }
  return Read(message.colour(), node.colour);
}

void Write(const brep::Shape& shape, v1::Shape& message) {
  if (shape.is_spline()) {
    ToMessage(shape.nurbs, *message.mutable_nurbs());
    return;
  }
  message.set_kind(
      static_cast<v1::ShapeKind>(std::ranges::find(kKinds, shape.kind) - kKinds.begin()));
  const auto write = [](const Vec3& vector, const Vec3& usual, RepeatedField<double>& values) {
    if (vector != usual) values.Add(vector.data(), vector.data() + (vector.z() == 0 ? 2 : 3));
  };
  write(shape.origin, Vec3::Zero(), *message.mutable_origin());
  write(shape.x, Vec3::UnitX(), *message.mutable_x());
  write(shape.y, Vec3::UnitY(), *message.mutable_y());
  write(shape.z, Vec3::UnitZ(), *message.mutable_z());
  message.set_a(shape.a);
  message.set_b(shape.b);
  if (!shape.profile.empty()) Write(shape.profile[0], *message.mutable_profile());
}

void Write(const brep::Face& face, bool geometry, v1::BrepFace& message) {
  message.set_shell(face.shell);
  message.set_name(face.name);
  message.set_defect(face.defect);
  if (face.colour) message.mutable_colour()->Add(face.colour->begin(), face.colour->end());
  if (!geometry || !face.defect.empty()) return;
  message.set_reversed(face.reversed);
  Write(face.surface, *message.mutable_surface());
  for (const brep::Loop& loop : face.loops) {
    v1::BrepLoop& trims = *message.add_loops();
    for (const brep::Trim& trim : loop) {
      v1::BrepTrim& written = *trims.add_trims();
      written.set_edge(trim.edge);
      written.set_reversed(trim.reversed);
      written.mutable_stations()->Add(trim.stations.begin(), trim.stations.end());
      Write(trim.curve, *written.mutable_curve());
    }
  }
}

void Write(const brep::Node& node, v1::AssemblyNode& message) {
  message.set_name(node.name);
  if (node.parent) message.set_parent(*node.parent);
  if (node.part) message.set_part(*node.part);
  if (const Rows rows = node.transform.matrix(); !rows.isIdentity(0))
    message.mutable_transform()->Add(rows.data(), rows.data() + rows.size());
  if (node.colour) message.mutable_colour()->Add(node.colour->begin(), node.colour->end());
}

}  // namespace

absl::StatusOr<brep::Definition> FromMessage(const v1::Brep& message) {
  if (std::cmp_greater(message.faces_size(), brep::kMaxFaces) ||
      std::cmp_greater(message.nodes_size(), brep::kMaxNodes)) {
    return TooLarge("faces has %d entries and nodes %d; the limits are %d and %d",
                    message.faces_size(), message.nodes_size(), brep::kMaxFaces, brep::kMaxNodes);
  }
  brep::Definition model{.source_units = message.source_units(),
                         .warnings = {message.warnings().begin(), message.warnings().end()},
                         .reader = message.reader(),
                         .reader_reason = message.reader_reason()};
  RETURN_IF_ERROR(ReadAll("faces", message.faces(), model.faces, ReadFace));
  RETURN_IF_ERROR(ReadAll("nodes", message.nodes(), model.nodes, ReadNode));
  for (const v1::BrepEdge& edge : message.edges())
    model.edges.push_back({edge.start(), edge.end(), edge.tolerance()});
  for (const v1::BrepShell& shell : message.shells())
    model.shells.push_back({shell.part(), shell.solid()});
  for (const v1::BrepPart& part : message.parts()) model.parts.push_back(part.name());
  return model;
}

void ToMessage(const brep::Definition& model, bool geometry, v1::Brep& message) {
  for (const brep::Face& face : model.faces) Write(face, geometry, *message.add_faces());
  for (const brep::Node& node : model.nodes) Write(node, *message.add_nodes());
  for (size_t i = 0; geometry && i < model.edges.size(); ++i) {
    v1::BrepEdge& edge = *message.add_edges();
    edge.set_start(model.edges[i].start);
    edge.set_end(model.edges[i].end);
    edge.set_tolerance(model.edges[i].tolerance);
  }
  for (const brep::Shell& shell : model.shells) {
    v1::BrepShell& written = *message.add_shells();
    written.set_part(shell.part);
    written.set_solid(shell.solid);
  }
  for (const std::string& name : model.parts) message.add_parts()->set_name(name);
  message.set_source_units(model.source_units);
  message.set_reader(model.reader);
  message.set_reader_reason(model.reader_reason);
  message.mutable_warnings()->Assign(model.warnings.begin(), model.warnings.end());
}

}  // namespace batten
