#include <utility>

#include "server/formats/mesh/glb_builder.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/geometry/brep/brep.h"

namespace batten::formats {
namespace {

using nlohmann::json;

constexpr std::array<float, 4> kEdgeColour = {0.02F, 0.02F, 0.02F, 1};

// As a translation, a rotation and a scale, which every reader can take apart.
void SetTransform(const brep::Transform& transform, double metres, json& node) {
  const double scale = std::copysign(brep::ScaleOf(transform), transform.linear().determinant());
  const Vec3 shift = transform.translation() * metres;
  const Eigen::Quaterniond turn = Eigen::Quaterniond(transform.linear() / scale).normalized();
  if (!shift.isZero(0)) node["translation"] = {shift.x(), shift.y(), shift.z()};
  if (!turn.vec().isZero(0)) node["rotation"] = {turn.x(), turn.y(), turn.z(), turn.w()};
  if (std::abs(scale - 1) > 1e-12) node["scale"] = {scale, scale, scale};
}

// The quarter turn that takes an axis to +Y.
brep::Transform Upright(int up) {
  brep::Transform turn = brep::Transform::Identity();
  if (up == 0) turn.linear() << 0, -1, 0, 1, 0, 0, 0, 0, 1;
  if (up == 2) turn.linear() << 1, 0, 0, 0, 0, 1, 0, -1, 0;
  return turn;
}

// Lengths are in the mesh's own coordinates, and angles in radians.
json Describe(int id, const brep::Face& face, double metres) {
  using brep::ShapeKind;
  constexpr auto kNames =
      std::to_array<std::pair<ShapeKind, const char*>>({{ShapeKind::kPlane, "plane"},
                                                        {ShapeKind::kCylinder, "cylinder"},
                                                        {ShapeKind::kCone, "cone"},
                                                        {ShapeKind::kSphere, "sphere"},
                                                        {ShapeKind::kTorus, "torus"},
                                                        {ShapeKind::kRevolution, "revolution"},
                                                        {ShapeKind::kExtrusion, "extrusion"}});
  const brep::Shape& surface = face.surface;
  const auto* name =
      std::ranges::find(kNames, surface.kind, &std::pair<ShapeKind, const char*>::first);
  json facts;
  facts["id"] = id;
  facts["surface"] = name == kNames.end() ? "spline" : name->second;
  if (!face.name.empty()) facts["name"] = face.name;
  if (surface.is_angular(0) && !surface.is_swept()) facts["radius"] = std::abs(surface.a) * metres;
  if (surface.kind == ShapeKind::kTorus) facts["minorRadius"] = surface.b * metres;
  if (surface.kind == ShapeKind::kCone) facts["halfAngle"] = std::abs(surface.b);
  return facts;
}

void SetPose(const GlbPose& pose, json& node) {
  SetTransform(
      Upright(pose.up) *
          Eigen::Translation3d(Vec3(pose.origin.data()).cwiseProduct(Vec3(pose.scale.data()))),
      1, node);
  if (pose.scale != GlbPose().scale) node["scale"] = pose.scale;
}

// Each instance gets a mesh in its colour, and all of those share the part's arrays.
void AddPart(const brep::Brep& model, int index, std::span<const Mesh> meshes, double metres,
             GlbBuilder& builder) {
  const brep::Part& part = model.parts()[index];
  const std::array<double, 3> origin = FloatFrame(brep::ToBox(part.bounds), true).origin;
  std::map<std::pair<bool, brep::Colour>, std::vector<const Mesh*>> groups;
  for (const Mesh& mesh : meshes) {
    const bool lines = mesh.corners == 2;
    groups[{lines, lines ? kEdgeColour : model.definition().faces[mesh.patch].colour}].push_back(
        &mesh);
  }
  std::vector<std::pair<brep::Colour, json>> primitives;
  primitives.reserve(groups.size());
  for (const auto& [key, members] : groups)
    primitives.emplace_back(key.second, builder.AddPrimitive(members, {origin, metres, false}));

  json& root = builder.root();
  std::map<brep::Colour, size_t> coloured;
  for (const brep::Instance& instance : part.instances) {
    const auto [entry, added] = coloured.try_emplace(instance.colour, builder.mesh_count());
    if (added) {
      json mesh = {{"name", model.definition().parts[index]}};
      for (auto& [colour, primitive] : primitives) {
        primitive["material"] = builder.MaterialFor(colour ? colour : instance.colour);
        mesh["primitives"].push_back(primitive);
      }
      json& faces = mesh["extras"]["faces"] = json::array();
      for (const int face : part.faces) {
        Pace(500);
        if (model.faces()[face].defect.empty())
          faces.push_back(Describe(face, model.definition().faces[face], metres));
      }
      builder.AddMesh(mesh);
    }
    json& nodes = root["nodes"];
    size_t holder = instance.node;
    if (origin != std::array<double, 3>{}) {
      holder = nodes.size();
      nodes[instance.node]["children"].push_back(holder);
      SetTransform(brep::Transform(Eigen::Translation3d(Vec3(origin.data()))), metres,
                   nodes[holder]);
    }
    nodes[holder]["mesh"] = entry->second;
  }
}

}  // namespace

absl::Status WriteGlb(std::span<const Mesh> meshes, const GlbPose& pose, std::string_view name,
                      bool compress, File& out) {
  GlbBuilder builder(compress);
  json whole;
  for (const int corners : {3, 2}) {
    std::vector<const Mesh*> members;
    for (const Mesh& mesh : meshes) {
      if (mesh.corners == corners && !mesh.indices.empty()) members.push_back(&mesh);
    }
    if (members.empty()) continue;
    json primitive = builder.AddPrimitive(members, {pose.origin});
    primitive["material"] = builder.MaterialFor(std::nullopt);
    whole["primitives"].push_back(std::move(primitive));
  }
  json node = {{"name", name}, {"mesh", builder.AddMesh(whole)}};
  SetPose(pose, node);
  builder.root()["nodes"][0] = std::move(node);
  builder.root()["scenes"][0]["nodes"][0] = 0;
  return builder.Write(out);
}

double RoundingByPart(const brep::Brep& model, bool may_shift) {
  double rounding = 0;
  for (const brep::Part& part : model.parts())
    rounding =
        std::max(rounding, part.scale * FloatFrame(brep::ToBox(part.bounds), may_shift).rounding);
  return rounding;
}

absl::Status WriteAssemblyGlb(const brep::Brep& model, Tessellator& tessellator, double metres,
                              int up, bool compress, File& out, Job& job) {
  GlbBuilder builder(compress);
  json& root = builder.root();
  for (const brep::Node& node : model.definition().nodes) {
    const size_t index = root["nodes"].size();
    json written = {{"name", node.name}};
    SetTransform(node.parent ? node.transform : Upright(up) * node.transform, metres, written);
    root["nodes"].push_back(std::move(written));
    (node.parent ? root["nodes"][*node.parent]["children"] : root["scenes"][0]["nodes"])
        .push_back(index);
  }
  std::map<int, std::vector<Mesh>> by_part;
  for (int reached = -1; !tessellator.done();) {
    ASSIGN_OR_RETURN(std::vector<Mesh> meshes, tessellator.Next(job));
    for (Mesh& mesh : meshes) {
      reached = mesh.patch;
      by_part[model.definition().PartOf(mesh.patch)].push_back(std::move(mesh));
    }
    // Faces come in order.
    while (!by_part.empty() &&
           (tessellator.done() || model.parts()[by_part.begin()->first].faces.back() <= reached)) {
      const auto whole = by_part.extract(by_part.begin());
      AddPart(model, whole.key(), whole.mapped(), metres, builder);
    }
  }
  return builder.mesh_count() > 0 ? builder.Write(out) : EmptyMeshError();
}

}  // namespace batten::formats
