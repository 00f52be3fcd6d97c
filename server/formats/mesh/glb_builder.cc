#include "server/formats/mesh/glb_builder.h"

#include <meshoptimizer.h>

#include <utility>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/geometry/core/patch.h"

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

constexpr const char* kCompression = "EXT_meshopt_compression";
constexpr int kNormalBits = 15;

size_t Padded(size_t size) { return (size + 3) / 4 * 4; }

unsigned char* Room(std::string& bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }

// Into the order that codes best: triangles as strips, and vertices as they are first used.
void Reorder(std::vector<uint32_t>& indices, size_t count,
             std::initializer_list<std::vector<float>*> attributes) {
  meshopt_optimizeVertexCacheStrip(indices.data(), indices.data(), indices.size(), count);
  std::vector<uint32_t> places(count);
  meshopt_optimizeVertexFetchRemap(places.data(), indices.data(), indices.size(), count);
  meshopt_remapIndexBuffer(indices.data(), indices.data(), indices.size(), places.data());
  for (std::vector<float>* values : attributes) {
    if (values->empty()) continue;
    meshopt_remapVertexBuffer(values->data(), values->data(), count,
                              sizeof(float) * values->size() / count, places.data());
  }
}

}  // namespace

json GlbBuilder::AddPrimitive(std::span<const Mesh* const> meshes, const Frame& frame) {
  const bool triangles = meshes[0]->corners == 3;
  std::vector<float> positions;
  std::vector<float> normals;
  std::vector<float> parameters;
  std::vector<float> patches;
  std::vector<uint32_t> indices;
  Box box;
  for (const Mesh* mesh : meshes) {
    for (const uint32_t index : mesh->indices) indices.push_back(index + patches.size());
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
    patches.resize(patches.size() + mesh->vertex_count(), static_cast<float>(mesh->patch));
  }
  if (compress_ && triangles)
    Reorder(indices, patches.size(), {&positions, &normals, &parameters, &patches});

  json attributes = {{"POSITION", AddFloats(positions, 3)}};
  root_["accessors"].back()["min"] = {box[0].min, box[1].min, box[2].min};
  root_["accessors"].back()["max"] = {box[0].max, box[1].max, box[2].max};
  if (triangles) attributes["NORMAL"] = AddFloats(normals, 3, /*unit_vectors=*/true);
  if (frame.with_parameters) attributes["TEXCOORD_0"] = AddFloats(parameters, 2);
  attributes["_PATCH"] = AddFloats(patches, 1);
  return {{"mode", triangles ? kTriangles : kLines},
          {"attributes", std::move(attributes)},
          {"indices", AddIndices(indices, patches.size(), triangles)}};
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
    view["extensions"][kCompression] = std::move(coding);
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
      meshopt_encodeFilterExp(filtered.data(), count, stride, kNormalBits, values.data());
      coding["filter"] = "EXPONENTIAL";
    }
    coded.resize(meshopt_encodeVertexBufferBound(count, stride));
    coded.resize(
        meshopt_encodeVertexBuffer(Room(coded), coded.size(), filtered.data(), count, stride));
  }
  return AddArray(AsBytes(values), coded, std::move(coding), kVertexBuffer, kFloat, count, width);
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
    return AddArray(AsBytes(indices), coded, coding, kIndexBuffer, kUnsignedInt, count, 1);
  const std::vector<uint16_t> narrow(indices.begin(), indices.end());
  return AddArray(AsBytes(narrow), coded, coding, kIndexBuffer, kUnsignedShort, count, 1);
}

absl::Status GlbBuilder::Write(File& out) {
  root_["asset"] = {{"version", "2.0"}, {"generator", "Batten " BATTEN_VERSION}};
  root_["scene"] = 0;
  root_["buffers"][0]["byteLength"] = binary_.size();
  if (compress_) {
    root_["buffers"][1]["byteLength"] = plain_size_;
    root_["buffers"][1]["extensions"][kCompression]["fallback"] = true;
    root_["extensionsUsed"][0] = root_["extensionsRequired"][0] = kCompression;
  }
  std::string text = root_.dump(-1, ' ', false, json::error_handler_t::replace);
  text.resize(Padded(text.size()), ' ');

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

}  // namespace batten::formats
