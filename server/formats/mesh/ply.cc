#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/formats/mesh/mesh_output.h"

namespace batten::formats {

absl::Status WritePly(std::span<const Mesh> meshes, File& out) {
  const WeldedVertices welded(meshes, /*keep_creases=*/true);
  BufferedWriter writer(out);
  absl::StrAppendFormat(
      &writer.Next(),
      "ply\nformat binary_little_endian 1.0\ncomment Batten " BATTEN_VERSION
      "\nelement vertex %d\n"
      "property double x\nproperty double y\nproperty double z\n"
      "property float nx\nproperty float ny\nproperty float nz\n"
      "element face %d\nproperty list uchar int vertex_indices\nproperty int patch\n",
      welded.vertices.size(), CountPrimitives(meshes, 3));
  if (const size_t segments = CountPrimitives(meshes, 2); segments > 0) {
    absl::StrAppendFormat(
        &writer.Next(),
        "element edge %d\nproperty int vertex1\nproperty int vertex2\nproperty int patch\n",
        segments);
  }
  writer.Next() += "end_header\n";
  for (const auto& vertex : welded.vertices) {
    std::string& bytes = writer.Next();
    bytes += AsBytes(std::span(vertex.position, 3));
    for (int k = 0; k < 3; ++k) {
      AppendFixed(bytes, vertex.normal == nullptr ? 0 : static_cast<float>(vertex.normal[k]));
    }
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
        AppendFixed<int32_t>(bytes, mesh.patch);
      }
    }
  }
  return writer.Finish();
}

}  // namespace batten::formats
