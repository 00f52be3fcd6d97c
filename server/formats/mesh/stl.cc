#include "kernels/base/bytes.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/formats/mesh/mesh_output.h"
#include "server/geometry/core/space_view.h"

namespace batten::formats {

absl::Status WriteStl(std::span<const Mesh> meshes, File& out) {
  BufferedWriter writer(out);
  // The header must not start with "solid", which marks the text form.
  writer.Next() = "Batten " BATTEN_VERSION;
  writer.Next().resize(80, ' ');
  AppendFixed<uint32_t>(writer.Next(), CountPrimitives(meshes, 3));
  for (const Mesh& mesh : meshes) {
    for (size_t first = 0; first < mesh.indices.size(); first += 3) {
      const auto corner = [&](size_t k) {
        return Vec3(&mesh.positions[size_t{3} * mesh.indices[first + k]]);
      };
      const Vec3 normal = (corner(1) - corner(0)).cross(corner(2) - corner(0)).normalized();
      std::string& bytes = writer.Next();
      for (const Vec3& vector : {normal, corner(0), corner(1), corner(2)}) {
        for (const double value : vector) AppendFixed(bytes, static_cast<float>(value));
      }
      AppendFixed<uint16_t>(bytes, 0);
    }
  }
  return writer.Finish();
}

}  // namespace batten::formats
