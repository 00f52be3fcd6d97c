#include "kernels/base/bytes.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/formats/mesh/mesh_output.h"
#include "server/geometry/core/space_view.h"

namespace batten::formats {

std::string StlHeader(size_t triangles) {
  // It must not start with "solid", which marks the text form.
  std::string header = "Batten " BATTEN_VERSION;
  header.resize(80, ' ');
  AppendFixed<uint32_t>(header, triangles);
  return header;
}

void AppendStlTriangle(const Mesh& mesh, size_t triangle, std::string& bytes) {
  const auto corner = [&](size_t k) {
    return Vec3(&mesh.positions[size_t{3} * mesh.indices[3 * triangle + k]]);
  };
  const Vec3 normal = (corner(1) - corner(0)).cross(corner(2) - corner(0)).normalized();
  Eigen::Matrix<float, 3, 4> numbers;
  numbers << normal.cast<float>(), corner(0).cast<float>(), corner(1).cast<float>(),
      corner(2).cast<float>();
  bytes += AsBytes(std::span(numbers.data(), 12));
  AppendFixed<uint16_t>(bytes, 0);
}

absl::Status WriteStl(std::span<const Mesh> meshes, File& out) {
  BufferedWriter writer(out);
  writer.Next() = StlHeader(CountPrimitives(meshes, 3));
  for (const Mesh& mesh : meshes) {
    for (size_t triangle = 0; triangle < mesh.primitive_count(); ++triangle)
      AppendStlTriangle(mesh, triangle, writer.Next());
  }
  return writer.Finish();
}

}  // namespace batten::formats
