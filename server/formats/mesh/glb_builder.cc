#include "server/formats/mesh/glb_builder.h"

#include <meshoptimizer.h>

#include <limits>
#include <utility>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/formats/mesh/gltf.h"
#include "server/geometry/core/patch.h"

namespace batten::formats {
namespace {

using nlohmann::json;

constexpr int kNormalBits = 15;

size_t Padded(size_t size) { return (size + 3) / 4 * 4; }

unsigned char* Room(std::string& bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }

std::string TextOf(const json& value) {
  return value.dump(-1, ' ', false, json::error_handler_t::replace);
}

struct Attribute {
  std::string name;
  int width = 1;
  std::vector<float> numbers;
};

// Into the order that codes best: triangles as strips, and vertices as they are first used.
void Reorder(std::vector<uint32_t>& indices, size_t count, std::span<Attribute> attributes) {
  meshopt_optimizeVertexCacheStrip(indices.data(), indices.data(), indices.size(), count);
  std::vector<uint32_t> places(count);
  meshopt_optimizeVertexFetchRemap(places.data(), indices.data(), indices.size(), count);
  meshopt_remapIndexBuffer(indices.data(), indices.data(), indices.size(), places.data());
  for (auto& [name, width, numbers] : attributes)
    meshopt_remapVertexBuffer(numbers.data(), numbers.data(), count, sizeof(float) * width,
                              places.data());
}

// glTF allows neither NaN nor infinities.
float FiniteFloat(double number) {
  return std::abs(number) <= std::numeric_limits<float>::max() ? static_cast<float>(number) : 0;
}

void AddValueAttributes(const Mesh& mesh, std::vector<Attribute>& attributes) {
  std::vector<const VertexValues*> colour = FindAll(mesh.values, kColourNames);
  const VertexValues* opacity = FindValues(mesh.values, kOpacityName);
  if (!colour.empty() && opacity != nullptr) colour.push_back(opacity);
  const std::vector<const VertexValues*> texture = FindAll(mesh.values, kTextureNames);
  const auto add = [&](std::string name, size_t width, const auto& number) {
    Attribute& attribute =
        attributes.emplace_back(Attribute{std::move(name), static_cast<int>(width)});
    attribute.numbers.reserve(width * mesh.vertex_count());
    for (size_t vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
      for (size_t k = 0; k < width; ++k)
        attribute.numbers.push_back(FiniteFloat(number(vertex, k)));
    }
  };
  if (!colour.empty())
    add("COLOR_0", colour.size(),
        [&](size_t vertex, size_t k) { return colour[k]->Brightness(vertex); });
  // In glTF, the second coordinate runs down the image.
  if (!texture.empty())
    add("TEXCOORD_0", 2, [&](size_t vertex, size_t k) {
      return k == 0 ? texture[0]->numbers[vertex] : 1 - texture[1]->numbers[vertex];
    });
  for (const VertexValues& values : mesh.values) {
    if (std::ranges::count(colour, &values) + std::ranges::count(texture, &values) > 0) continue;
    add("_" + values.name, 1, [&](size_t vertex, size_t /*k*/) { return values.numbers[vertex]; });
  }
}

}  // namespace

json GlbBuilder::AddPrimitive(std::span<const Mesh* const> meshes, const Frame& frame) {
  const bool triangles = meshes[0]->corners == 3;
  std::vector<Attribute> attributes = {
      {"POSITION", 3}, {"NORMAL", 3}, {"TEXCOORD_0", 2}, {"_PATCH", 1}};
  std::vector<float>& positions = attributes[0].numbers;
  std::vector<float>& normals = attributes[1].numbers;
  std::vector<float>& parameters = attributes[2].numbers;
  std::vector<float>& patches = attributes[3].numbers;
  std::vector<uint32_t> indices;
  size_t count = 0;
  Box box;
  for (const Mesh* mesh : meshes) {
    for (const uint32_t index : mesh->indices) indices.push_back(index + count);
    for (size_t i = 0; i < mesh->positions.size(); ++i) {
      positions.push_back(
          static_cast<float>((mesh->positions[i] - frame.origin[i % 3]) * frame.scale));
      box[i % 3].Extend(positions.back());
    }
    normals.insert(normals.end(), mesh->normals.begin(), mesh->normals.end());
    for (size_t i = 0; frame.with_parameters && i < mesh->parameters.size();
         i += mesh->parameter_count()) {
      parameters.push_back(static_cast<float>(mesh->parameters[i]));
      parameters.push_back(triangles ? static_cast<float>(mesh->parameters[i + 1]) : 0);
    }
    count += mesh->vertex_count();
    if (!mesh->parameters.empty()) patches.resize(count, static_cast<float>(mesh->patch));
  }
  std::erase_if(attributes, [](const Attribute& attribute) { return attribute.numbers.empty(); });
  AddValueAttributes(*meshes[0], attributes);
  if (compress_ && triangles) Reorder(indices, count, attributes);

  json accessors;
  for (const auto& [name, width, numbers] : attributes) {
    accessors[name] = AddFloats(numbers, width, /*unit_vectors=*/name == "NORMAL");
    if (name != "POSITION") continue;
    root_["accessors"].back()["min"] = {box[0].min, box[1].min, box[2].min};
    root_["accessors"].back()["max"] = {box[0].max, box[1].max, box[2].max};
  }
  return {{"mode", triangles ? gltf::kTriangles : gltf::kLines},
          {"attributes", std::move(accessors)},
          {"indices", AddIndices(indices, count, triangles)}};
}

size_t GlbBuilder::AddMesh(const json& mesh) {
  meshes_ += (meshes_.empty() ? "" : ",") + TextOf(mesh);
  return mesh_count_++;
}

size_t GlbBuilder::MaterialFor(const std::optional<std::array<float, 4>>& colour) {
  const std::array<float, 4> factor = colour.value_or(std::array{0.7F, 0.7F, 0.7F, 1.0F});
  const auto [entry, added] = materials_.try_emplace(factor, materials_.size());
  if (!added) return entry->second;
  json material = {
      {"doubleSided", true},
      {"pbrMetallicRoughness",
       {{"baseColorFactor", factor}, {"metallicFactor", 0}, {"roughnessFactor", 0.5}}}};
  if (factor[3] < 1) material["alphaMode"] = "BLEND";
  root_["materials"].push_back(std::move(material));
  return entry->second;
}

size_t GlbBuilder::AddArray(std::string_view bytes, std::string_view coded, json coding, int target,
                            int component, size_t count, int width) {
  json view = {{"buffer", compress_ ? 1 : 0},
               {"byteOffset", plain_size_},
               {"byteLength", bytes.size()},
               {"target", target}};
  if (compress_) {
    coding.update({{"buffer", 0},
                   {"byteOffset", binary_.size()},
                   {"byteLength", coded.size()},
                   {"byteStride", bytes.size() / count},
                   {"count", count}});
    view["extensions"][gltf::kCompression] = std::move(coding);
  }
  plain_size_ += Padded(bytes.size());
  binary_ += compress_ ? coded : bytes;
  binary_.resize(Padded(binary_.size()));
  const size_t index = root_["accessors"].size();
  root_["bufferViews"].push_back(std::move(view));
  root_["accessors"].push_back({{"bufferView", index},
                                {"componentType", component},
                                {"count", count},
                                {"type", width == 1 ? "SCALAR" : "VEC" + std::to_string(width)}});
  return index;
}

size_t GlbBuilder::AddFloats(const std::vector<float>& values, int width, bool unit_vectors) {
  const size_t count = values.size() / width;
  const size_t stride = sizeof(float) * width;
  json coding = {{"mode", "ATTRIBUTES"}};
  std::string coded;
  if (compress_) {
    std::vector<float> filtered = values;
    if (unit_vectors) {
#if MESHOPTIMIZER_VERSION >= 200
      meshopt_encodeFilterExp(filtered.data(), count, stride, kNormalBits, values.data(),
                              meshopt_EncodeExpSharedVector);
#else
      meshopt_encodeFilterExp(filtered.data(), count, stride, kNormalBits, values.data());
#endif
      coding["filter"] = "EXPONENTIAL";
    }
    coded.resize(meshopt_encodeVertexBufferBound(count, stride));
    coded.resize(
        meshopt_encodeVertexBuffer(Room(coded), coded.size(), filtered.data(), count, stride));
  }
  return AddArray(AsBytes(values), coded, std::move(coding), gltf::kVertexBuffer, gltf::kFloat,
                  count, width);
}

size_t GlbBuilder::AddIndices(const std::vector<uint32_t>& indices, size_t vertices,
                              bool triangles) {
  const size_t count = indices.size();
  const json coding = {{"mode", triangles ? "TRIANGLES" : "INDICES"}};
  std::string coded;
  if (compress_) {
    // The extension takes this version alone, and the library's setting is global.
    [[maybe_unused]] static const bool version_set = (meshopt_encodeIndexVersion(1), true);
    coded.resize(triangles ? meshopt_encodeIndexBufferBound(count, vertices)
                           : meshopt_encodeIndexSequenceBound(count, vertices));
    coded.resize(
        triangles ? meshopt_encodeIndexBuffer(Room(coded), coded.size(), indices.data(), count)
                  : meshopt_encodeIndexSequence(Room(coded), coded.size(), indices.data(), count));
  }
  // The largest index of a type is reserved for restarting strips.
  if (vertices > 0xFFFF)
    return AddArray(AsBytes(indices), coded, coding, gltf::kIndexBuffer, gltf::kUnsignedInt, count,
                    1);
  const std::vector<uint16_t> narrow(indices.begin(), indices.end());
  return AddArray(AsBytes(narrow), coded, coding, gltf::kIndexBuffer, gltf::kUnsignedShort, count,
                  1);
}

absl::Status GlbBuilder::Write(File& out) {
  root_["asset"] = {{"version", "2.0"}, {"generator", "Batten " BATTEN_VERSION}};
  root_["scene"] = 0;
  root_["buffers"][0]["byteLength"] = binary_.size();
  if (compress_) {
    root_["buffers"][1]["byteLength"] = plain_size_;
    root_["buffers"][1]["extensions"][gltf::kCompression]["fallback"] = true;
    root_["extensionsUsed"][0] = root_["extensionsRequired"][0] = gltf::kCompression;
  }
  std::string text = TextOf(root_);
  text.insert(text.size() - 1, R"(,"meshes":[)" + meshes_ + "]");
  text.resize(Padded(text.size()), ' ');

  // The header and those of the two chunks.
  constexpr size_t kHeaderBytes = 28;
  const size_t length = kHeaderBytes + text.size() + binary_.size();
  if (length > UINT32_MAX) return TooLarge("the mesh is past GLB's limit of 4 GiB; use PLY");
  std::string head = "glTF";
  AppendFixed<uint32_t>(head, 2);
  AppendFixed<uint32_t>(head, length);
  AppendFixed<uint32_t>(head, text.size());
  RETURN_IF_ERROR(out.Append(head + "JSON"));
  AppendFixed<uint32_t>(text, binary_.size());
  RETURN_IF_ERROR(out.Append(text.append("BIN\0", 4)));
  return out.Append(binary_);
}

}  // namespace batten::formats
