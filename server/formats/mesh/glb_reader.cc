// Reads the triangles of a GLB's scene, each where its nodes put it.

#include <cmath>
#include <numeric>
#include <set>
#include <utility>

#include "server/formats/mesh/glb_file.h"
#include "server/formats/mesh/gltf.h"
#include "server/formats/mesh/mesh_builder.h"

namespace batten::formats {
namespace {

using nlohmann::json;
using Placement = Eigen::AffineCompact3d;

constexpr const char* kInstancing = "EXT_mesh_gpu_instancing";

// An absent list or object reads as an empty one.
const json& Member(const json& object, const char* name) {
  static const json none;
  const auto found = object.find(name);
  return found == object.end() ? none : *found;
}

absl::Status ReadNumbersOf(const json& object, const char* name, std::span<double> numbers) {
  const json& list = Member(object, name);
  if (list.is_null()) return absl::OkStatus();
  if (!list.is_array() || list.size() != numbers.size() ||
      !std::ranges::all_of(list, [](const json& entry) { return entry.is_number(); }))
    return InvalidArgument("%s needs %d numbers", name, numbers.size());
  for (size_t i = 0; i < numbers.size(); ++i) numbers[i] = list[i].get<double>();
  return absl::OkStatus();
}

// A node's or an instance's translation, rotation and scale.
struct Pose {
  Vec3 translation = Vec3::Zero();
  Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
  Vec3 scale = Vec3::Ones();

  // Eigen keeps a quaternion in glTF's order, x, y, z, w.
  std::array<std::span<double>, 3> parts() {
    return {{{translation.data(), 3}, {rotation.coeffs().data(), 4}, {scale.data(), 3}}};
  }
  Placement placement() const {
    return Placement().fromPositionOrientationScale(translation, rotation.normalized(), scale);
  }
};

absl::StatusOr<Placement> PlacementOf(const json& node) {
  Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
  RETURN_IF_ERROR(ReadNumbersOf(node, "matrix", {matrix.data(), 16}));
  if (node.contains("matrix")) return Placement(matrix.topRows<3>());
  Pose pose;
  for (size_t k = 0; const char* name : {"translation", "rotation", "scale"})
    RETURN_IF_ERROR(ReadNumbersOf(node, name, pose.parts()[k++]));
  return pose.placement();
}

bool HasTriangles(const json& primitive) {
  const int mode = primitive.value("mode", gltf::kTriangles);
  return (mode == gltf::kTriangles || mode == gltf::kTriangleStrip || mode == gltf::kTriangleFan) &&
         Member(primitive, "attributes").contains("POSITION");
}

class GlbReader {
 public:
  GlbReader(GlbFile file, MeshBuilder& builder, Job& job)
      : file_(std::move(file)), builder_(builder), job_(job) {}

  // What is being read, for an error from the JSON library.
  const std::string& place() const { return place_; }

  absl::Status Read() {
    RETURN_IF_ERROR(CheckExtensions());
    RETURN_IF_ERROR(WalkScene());
    RETURN_IF_ERROR(CheckSize());
    for (const auto& [index, placements] : placements_) {
      const json& primitives = Member(*file_.Entry("meshes", index).value(), "primitives");
      for (size_t i = 0; const json& primitive : primitives) {
        place_ = absl::StrFormat("meshes[%d].primitives[%d]: ", index, i++);
        RETURN_IF_ERROR(Within(place_, AddPrimitive(primitive, placements)));
      }
    }
    if (builder_.mesh().positions.empty()) return InvalidArgument("its scene has no triangles");
    FinishColours();
    const json& root = file_.root();
    if (Member(root, "materials").size() > 1 || !Member(root, "textures").empty())
      builder_.LeaveOut("materials and textures");
    if (!Member(root, "animations").empty()) builder_.LeaveOut("animations");
    builder_.file().units = "m";
    return absl::OkStatus();
  }

 private:
  absl::Status CheckExtensions() const {
    for (const json& entry : Member(file_.root(), "extensionsRequired")) {
      const auto& name = entry.get_ref<const std::string&>();
      const bool of_looks = name.find("_material") != std::string::npos ||
                            name.find("_texture") != std::string::npos ||
                            name.find("_lights") != std::string::npos;
      if (!of_looks && name != gltf::kCompression && name != kInstancing &&
          name != "KHR_mesh_quantization")
        return InvalidArgument("it needs the extension %s, which is not read; save it without",
                               Quoted(name));
    }
    return absl::OkStatus();
  }

  absl::Status WalkScene() {
    const json& root = file_.root();
    if (Member(root, "scenes").empty()) {
      builder_.file().assumptions.emplace_back(
          "each mesh is where it was modelled, since the file has no scene");
      for (size_t i = 0; i < Member(root, "meshes").size(); ++i) {
        RETURN_IF_ERROR(file_.Entry("meshes", i).status());
        placements_[i] = {Placement::Identity()};
      }
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const json* scene, file_.Entry("scenes", root.value("scene", json(0))));
    if (root.at("scenes").size() > 1) builder_.LeaveOut("its other scenes");
    std::vector<std::pair<json, Placement>> waiting;
    for (const json& node : Member(*scene, "nodes"))
      waiting.emplace_back(node, Placement::Identity());
    std::set<const json*> seen;
    for (size_t next = 0; next < waiting.size(); ++next) {
      RETURN_IF_ERROR(job_.Check());
      ASSIGN_OR_RETURN(const json* node, file_.Entry("nodes", waiting[next].first));
      place_ = absl::StrFormat("nodes[%s]: ", waiting[next].first.dump());
      if (!seen.insert(node).second)
        return InvalidArgument("%sit is in the scene twice, or is its own ancestor", place_);
      ASSIGN_OR_RETURN(const Placement own, Within(place_, PlacementOf(*node)));
      const Placement placement = waiting[next].second * own;
      if (node->contains("mesh")) RETURN_IF_ERROR(Within(place_, PlaceMesh(*node, placement)));
      for (const json& child : Member(*node, "children")) waiting.emplace_back(child, placement);
    }
    return absl::OkStatus();
  }

  absl::Status PlaceMesh(const json& node, const Placement& placement) {
    RETURN_IF_ERROR(file_.Entry("meshes", node.at("mesh")).status());
    std::vector<Placement>& placements = placements_[node.at("mesh").get<size_t>()];
    if (node.contains("skin")) {
      // glTF places a skinned mesh by its joints alone.
      builder_.LeaveOut("skins, so their meshes are unposed");
      placements.push_back(Placement::Identity());
      return absl::OkStatus();
    }
    const json& instances = Member(Member(Member(node, "extensions"), kInstancing), "attributes");
    std::vector<Pose> poses(1);
    bool counted = false;
    for (size_t k = 0; const char* name : {"TRANSLATION", "ROTATION", "SCALE"}) {
      const size_t part = k++;
      if (!instances.contains(name)) continue;
      ASSIGN_OR_RETURN(const GlbArray array, file_.Read(instances.at(name)));
      RETURN_IF_ERROR(CheckMeshSize(0, placed_ + array.count()));
      if (!std::exchange(counted, true)) poses.resize(array.count());
      if (array.count() != poses.size() || array.width != Pose().parts()[part].size())
        return InvalidArgument("its instances' %s has the wrong type or count", name);
      for (size_t i = 0; i < array.numbers.size(); ++i)
        poses[i / array.width].parts()[part][i % array.width] =
            array.At(i / array.width, i % array.width);
    }
    placed_ += poses.size();
    for (const Pose& pose : poses) placements.push_back(placement * pose.placement());
    return absl::OkStatus();
  }

  // Instances let a small file stand for a huge mesh, which is refused before any of it is made.
  absl::Status CheckSize() {
    size_t vertices = 0;
    size_t triangles = 0;
    for (const auto& [index, placements] : placements_) {
      place_ = absl::StrFormat("meshes[%d]: ", index);
      for (const json& primitive : Member(*file_.Entry("meshes", index).value(), "primitives")) {
        if (!HasTriangles(primitive)) continue;
        const auto count = [&](const json& accessor) -> absl::StatusOr<uint64_t> {
          ASSIGN_OR_RETURN(const json* entry, file_.Entry("accessors", accessor));
          return Within(absl::StrFormat("accessors[%s]: ", accessor.dump()),
                        WholeNumber(*entry, "count"));
        };
        const json& positions = primitive.at("attributes").at("POSITION");
        ASSIGN_OR_RETURN(const uint64_t own, Within(place_, count(positions)));
        ASSIGN_OR_RETURN(const uint64_t corners,
                         Within(place_, count(primitive.value("indices", positions))));
        vertices += own * placements.size();
        triangles += corners / 3 * placements.size();
        RETURN_IF_ERROR(CheckMeshSize(vertices, triangles));
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<uint32_t>> ReadCorners(const json& primitive, size_t vertices) {
    std::vector<uint32_t> corners;
    if (!primitive.contains("indices")) {
      corners.resize(vertices);
      std::iota(corners.begin(), corners.end(), 0);
      return corners;
    }
    ASSIGN_OR_RETURN(const GlbArray indices, file_.Read(primitive.at("indices")));
    if (indices.width != 1) return InvalidArgument("its indices are not of type SCALAR");
    corners.reserve(indices.count());
    for (const double index : indices.numbers) {
      if (!Holds(SampleType::kUint32, index) || index >= static_cast<double>(vertices))
        return InvalidArgument("index %d is %.10g, but there are only %d vertices", corners.size(),
                               index, vertices);
      corners.push_back(static_cast<uint32_t>(index));
    }
    return corners;
  }

  absl::Status AddPrimitive(const json& primitive, std::span<const Placement> placements) {
    if (!HasTriangles(primitive)) {
      builder_.LeaveOut("lines and points");
      return absl::OkStatus();
    }
    if (primitive.contains("targets")) builder_.LeaveOut("morph targets");
    const json& attributes = primitive.at("attributes");
    ASSIGN_OR_RETURN(const GlbArray positions, file_.Read(attributes.at("POSITION")));
    if (positions.width != 3) return InvalidArgument("POSITION is not of type VEC3");
    ASSIGN_OR_RETURN(const std::vector<uint32_t> corners,
                     ReadCorners(primitive, positions.count()));
    const int mode = primitive.value("mode", gltf::kTriangles);
    if (mode == gltf::kTriangles && corners.size() % 3 != 0)
      return InvalidArgument("it has %d corners, which are not whole triangles", corners.size());
    const size_t first = builder_.mesh().vertex_count();
    for (const Placement& placement : placements) {
      RETURN_IF_ERROR(job_.Check());
      RETURN_IF_ERROR(AddCopy(positions, corners, mode, placement));
    }
    for (const auto& [name, accessor] : attributes.items()) {
      if (name == "POSITION") continue;
      if (name != "NORMAL" && name != "COLOR_0" && name != "TEXCOORD_0" && !name.starts_with('_')) {
        builder_.LeaveOut(Printable(name, 40));
        continue;
      }
      ASSIGN_OR_RETURN(const GlbArray array, file_.Read(accessor));
      if (array.count() != positions.count())
        return InvalidArgument("%s has %d elements for %d vertices", Printable(name, 40),
                               array.count(), positions.count());
      RETURN_IF_ERROR(name == "NORMAL" ? AddNormals(array, first, placements)
                                       : AddValues(name, array, first, placements.size()));
    }
    return absl::OkStatus();
  }

  absl::Status AddCopy(const GlbArray& positions, std::span<const uint32_t> corners, int mode,
                       const Placement& placement) {
    TriangleMesh& mesh = builder_.mesh();
    const auto first_vertex = static_cast<uint32_t>(mesh.vertex_count());
    const size_t first_corner = mesh.triangles.size();
    for (size_t i = 0; i < positions.count(); ++i) {
      const absl::Status status = builder_.AddVertex(
          placement * Vec3(positions.At(i, 0), positions.At(i, 1), positions.At(i, 2)));
      if (!status.ok()) return Within(absl::StrFormat("vertex %d: ", i), status);
    }
    for (size_t end = 3; end <= corners.size(); end += mode == gltf::kTriangles ? 3 : 1) {
      const uint32_t start = corners[mode == gltf::kTriangleFan ? 0 : end - 3];
      RETURN_IF_ERROR(
          mode == gltf::kTriangleStrip
              ? builder_.AddLastOfStrip(corners.first(end))
              : builder_.AddFace(std::array{start, corners[end - 2], corners[end - 1]}));
    }
    // A mirror would turn the triangles inside out.
    const bool mirrored = placement.linear().determinant() < 0;
    for (size_t i = first_corner; i < mesh.triangles.size(); i += 3) {
      for (size_t k = i; k < i + 3; ++k) mesh.triangles[k] += first_vertex;
      if (mirrored) std::swap(mesh.triangles[i + 1], mesh.triangles[i + 2]);
    }
    return absl::OkStatus();
  }

  absl::Status AddNormals(const GlbArray& array, size_t first,
                          std::span<const Placement> placements) {
    if (array.width != 3) return InvalidArgument("NORMAL is not of type VEC3");
    std::vector<double>& normals = builder_.mesh().normals;
    normals.resize(3 * first);
    for (const Placement& placement : placements) {
      // This keeps them at right angles to the surface under an uneven scale.
      const Eigen::Matrix3d turn = placement.linear().inverse().transpose();
      const bool turns = !turn.isIdentity(0);
      for (size_t i = 0; i < array.count(); ++i) {
        Vec3 normal(array.At(i, 0), array.At(i, 1), array.At(i, 2));
        if (turns) normal = (turn * normal).stableNormalized();
        normals.insert(normals.end(), normal.begin(), normal.end());
      }
    }
    return absl::OkStatus();
  }

  absl::Status AddValues(const std::string& attribute, const GlbArray& array, size_t first,
                         size_t copies) {
    const bool colour = attribute == "COLOR_0";
    const bool texture = attribute == "TEXCOORD_0";
    if ((colour && array.width < 3) || (texture && array.width != 2))
      return InvalidArgument("%s has the wrong type", attribute);
    if (colour) colour_scales_.insert(array.full_scale);
    for (size_t k = 0; k < array.width; ++k) {
      std::string name = attribute.substr(1) + (array.width > 1 ? absl::StrFormat("_%d", k) : "");
      if (colour) name = k < 3 ? kColourNames[k] : kOpacityName;
      if (texture) name = kTextureNames[k];
      const int index = builder_.ValuesNamed(name, SampleType::kFloat32);
      if (index < 0) continue;
      RETURN_IF_ERROR(
          CheckMeshSize(builder_.mesh().vertex_count(), 0, 6 + builder_.mesh().values.size()));
      std::vector<double>& numbers = builder_.mesh().values[index].numbers;
      numbers.resize(first, NAN);
      for (size_t copy = 0; copy < copies; ++copy) {
        // glTF's second texture coordinate runs down the image.
        for (size_t i = 0; i < array.count(); ++i)
          numbers.push_back(texture && k == 1 ? 1 - array.At(i, k) : array.At(i, k));
      }
    }
    return absl::OkStatus();
  }

  // A vertex without a colour is white and opaque. Colours that all came as one type of integer go
  // back to it.
  void FinishColours() {
    if (colour_scales_.empty()) return;
    const double full = colour_scales_.size() == 1 ? *colour_scales_.begin() : 1;
    const bool whole = full == 255 || full == 65535;
    for (VertexValues& values : builder_.mesh().values) {
      if (std::ranges::count(kColourNames, values.name) == 0 && values.name != kOpacityName)
        continue;
      values.numbers.resize(builder_.mesh().vertex_count(), NAN);
      for (double& number : values.numbers) {
        if (std::isnan(number)) number = 1;
        if (whole) number = std::round(number * full);
      }
      if (whole) values.type = full == 255 ? SampleType::kUint8 : SampleType::kUint16;
    }
  }

  GlbFile file_;
  MeshBuilder& builder_;
  Job& job_;
  std::string place_;
  // Where each mesh is, by its index.
  std::map<size_t, std::vector<Placement>> placements_;
  size_t placed_ = 0;
  std::set<double> colour_scales_;
};

}  // namespace

absl::Status ReadGlb(const MeshInput& input, MeshBuilder& builder) {
  ASSIGN_OR_RETURN(GlbFile file, GlbFile::Open(input));
  GlbReader reader(std::move(file), builder, input.job());
  try {
    return reader.Read();
  } catch (const json::exception& error) {
    const std::string_view message = error.what();
    return InvalidArgument("%sit is not valid glTF: %s", reader.place(),
                           Printable(message.substr(message.find(']') + 2), 200));
  }
}

}  // namespace batten::formats
