#include <nlohmann/json.hpp>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/formats/mesh_files.h"

namespace batten::formats {
namespace {

using nlohmann::json;

// glTF's constants, which are OpenGL's.
constexpr int kLines = 1;
constexpr int kTriangles = 4;
constexpr int kUnsignedShort = 5123;
constexpr int kUnsignedInt = 5125;
constexpr int kFloat = 5126;
constexpr int kVertexBuffer = 34962;
constexpr int kIndexBuffer = 34963;

class GlbBuilder {
 public:
  explicit GlbBuilder(const std::array<double, 3>& origin) : origin_(origin) {}

  // Joins the meshes with this many corners into one primitive.
  void AddPrimitive(std::span<const Mesh> meshes, int corners) {
    std::vector<float> positions;
    std::vector<float> normals;
    std::vector<float> parameters;
    std::vector<float> patches;
    std::vector<uint32_t> indices;
    for (const Mesh& mesh : meshes) {
      if (mesh.corners != corners) continue;
      for (const uint32_t index : mesh.indices) indices.push_back(index + patches.size());
      for (size_t i = 0; i < mesh.positions.size(); ++i) {
        positions.push_back(static_cast<float>(mesh.positions[i] - origin_[i % 3]));
      }
      normals.insert(normals.end(), mesh.normals.begin(), mesh.normals.end());
      for (size_t i = 0; i < mesh.parameters.size(); i += mesh.parameter_count()) {
        parameters.push_back(static_cast<float>(mesh.parameters[i]));
        parameters.push_back(corners == 3 ? static_cast<float>(mesh.parameters[i + 1]) : 0);
      }
      patches.resize(patches.size() + mesh.vertex_count(), static_cast<float>(mesh.patch));
    }
    if (indices.empty()) return;

    json primitive = {{"mode", corners == 3 ? kTriangles : kLines}, {"material", 0}};
    json& attributes = primitive["attributes"];
    attributes["POSITION"] = AddFloats(positions, 3);
    SetBounds(positions);
    if (corners == 3) attributes["NORMAL"] = AddFloats(normals, 3);
    attributes["TEXCOORD_0"] = AddFloats(parameters, 2);
    attributes["_PATCH"] = AddFloats(patches, 1);
    // The largest index of a type is reserved for restarting strips.
    if (patches.size() <= 0xFFFF) {
      const std::vector<uint16_t> narrow(indices.begin(), indices.end());
      primitive["indices"] =
          AddAccessor(AsBytes(narrow), kIndexBuffer, kUnsignedShort, indices.size(), 1);
    } else {
      primitive["indices"] =
          AddAccessor(AsBytes(indices), kIndexBuffer, kUnsignedInt, indices.size(), 1);
    }
    primitives_.push_back(std::move(primitive));
  }

  absl::Status Write(std::string_view name, File& out) {
    json node = {{"name", name}, {"mesh", 0}};
    if (origin_ != std::array<double, 3>{}) node["translation"] = origin_;
    const json material = {{"doubleSided", true},
                           {"pbrMetallicRoughness",
                            {{"baseColorFactor", {0.7, 0.7, 0.7, 1}},
                             {"metallicFactor", 0},
                             {"roughnessFactor", 0.5}}}};
    root_["asset"] = {{"version", "2.0"}, {"generator", "Batten " BATTEN_VERSION}};
    root_["scene"] = 0;
    root_["scenes"][0]["nodes"][0] = 0;
    root_["nodes"][0] = node;
    root_["meshes"][0]["primitives"] = primitives_;
    root_["materials"][0] = material;
    root_["buffers"][0]["byteLength"] = binary_.size();
    std::string text = root_.dump(-1, ' ', false, json::error_handler_t::replace);
    text.resize((text.size() + 3) / 4 * 4, ' ');

    std::string head = "glTF";
    AppendFixed<uint32_t>(head, 2);
    AppendFixed<uint32_t>(head, 28 + text.size() + binary_.size());
    AppendFixed<uint32_t>(head, text.size());
    head += "JSON" + text;
    AppendFixed<uint32_t>(head, binary_.size());
    head.append("BIN\0", 4);
    RETURN_IF_ERROR(out.Append(head));
    return out.Append(binary_);
  }

 private:
  size_t AddAccessor(std::string_view bytes, int target, int component, size_t count, int width) {
    const size_t index = root_["accessors"].size();
    root_["bufferViews"].push_back({{"buffer", 0},
                                    {"byteOffset", binary_.size()},
                                    {"byteLength", bytes.size()},
                                    {"target", target}});
    root_["accessors"].push_back({{"bufferView", index},
                                  {"componentType", component},
                                  {"count", count},
                                  {"type", width == 1 ? "SCALAR" : "VEC" + std::to_string(width)}});
    binary_ += bytes;
    binary_.resize((binary_.size() + 3) / 4 * 4);
    return index;
  }

  size_t AddFloats(const std::vector<float>& values, int width) {
    return AddAccessor(AsBytes(values), kVertexBuffer, kFloat, values.size() / width, width);
  }

  // Of the accessor added last.
  void SetBounds(const std::vector<float>& positions) {
    Box box;
    for (size_t i = 0; i < positions.size(); ++i) box[i % 3].Extend(positions[i]);
    root_["accessors"].back()["min"] = {box[0].min, box[1].min, box[2].min};
    root_["accessors"].back()["max"] = {box[0].max, box[1].max, box[2].max};
  }

  std::array<double, 3> origin_;
  json root_;
  json primitives_;
  std::string binary_;
};

}  // namespace

absl::Status WriteGlb(std::span<const Mesh> meshes, const std::array<double, 3>& origin,
                      std::string_view name, File& out) {
  GlbBuilder builder(origin);
  builder.AddPrimitive(meshes, 3);
  builder.AddPrimitive(meshes, 2);
  return builder.Write(name, out);
}

}  // namespace batten::formats
