#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/formats/mesh/mesh_output.h"
#include "server/formats/mesh/ply_types.h"

namespace batten::formats {
namespace {

const PlyType& PlyTypeOf(SampleType type) {
  return *std::ranges::find(kPlyTypes, type, &PlyType::held_as);
}

void AppendAs(const PlyType& type, double number, std::string& bytes) {
  if (type.held_as == SampleType::kFloat64) {
    AppendFixed(bytes, number);
  } else if (type.held_as == SampleType::kFloat32) {
    AppendFixed(bytes, static_cast<float>(number));
  } else {
    // Little-endian, so a narrower integer is the first bytes of a wider one.
    bytes += AsBytes(std::array{static_cast<int64_t>(number)}).substr(0, type.bytes);
  }
}

}  // namespace

absl::Status WritePly(std::span<const Mesh> meshes, File& out) {
  const WeldedVertices welded(meshes, /*keep_creases=*/true);
  const bool of_patches = !meshes[0].parameters.empty();
  const bool with_normals = of_patches || !meshes[0].normals.empty();
  const std::vector<VertexValues>& values = meshes[0].values;
  BufferedWriter writer(out);
  absl::StrAppendFormat(
      &writer.Next(),
      "ply\nformat binary_little_endian 1.0\ncomment Batten " BATTEN_VERSION
      "\nelement vertex %d\nproperty double x\nproperty double y\nproperty double z\n",
      welded.vertices.size());
  if (with_normals) writer.Next() += "property float nx\nproperty float ny\nproperty float nz\n";
  std::vector<const PlyType*> types;
  for (const VertexValues& own : values) {
    types.push_back(&PlyTypeOf(own.type));
    absl::StrAppendFormat(&writer.Next(), "property %s %s\n", types.back()->name, own.name);
  }
  absl::StrAppendFormat(&writer.Next(),
                        "element face %d\nproperty list uchar int vertex_indices\n%s",
                        CountPrimitives(meshes, 3), of_patches ? "property int patch\n" : "");
  if (const size_t segments = CountPrimitives(meshes, 2); segments > 0) {
    absl::StrAppendFormat(
        &writer.Next(),
        "element edge %d\nproperty int vertex1\nproperty int vertex2\nproperty int patch\n",
        segments);
  }
  writer.Next() += "end_header\n";
  for (size_t i = 0; i < welded.vertices.size(); ++i) {
    const WeldedVertices::Source& vertex = welded.vertices[i];
    std::string& bytes = writer.Next();
    bytes += AsBytes(std::span(vertex.position, 3));
    for (int k = 0; k < 3 && with_normals; ++k) {
      AppendFixed(bytes, vertex.normal == nullptr ? 0 : static_cast<float>(vertex.normal[k]));
    }
    for (size_t k = 0; k < values.size(); ++k) AppendAs(*types[k], values[k].numbers[i], bytes);
  }
  for (const int corners : {3, 2}) {
    for (size_t m = 0; m < meshes.size(); ++m) {
      const Mesh& mesh = meshes[m];
      for (size_t first = 0; mesh.corners == corners && first < mesh.indices.size();
           first += corners) {
        std::string& bytes = writer.Next();
        if (corners == 3) AppendFixed<uint8_t>(bytes, 3);
        for (int k = 0; k < corners; ++k)
          AppendFixed(bytes, welded.indices[m][mesh.indices[first + k]]);
        if (of_patches) AppendFixed<int32_t>(bytes, mesh.patch);
      }
    }
  }
  return writer.Finish();
}

}  // namespace batten::formats
