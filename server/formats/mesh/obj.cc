#include <cmath>

#include "absl/strings/str_cat.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/formats/mesh/mesh_output.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

void AppendLine(std::string& text, const char* keyword, const double* values, int count) {
  text += keyword;
  for (int i = 0; i < count; ++i) {
    text += ' ';
    AppendNumber(text, values[i]);
  }
  text += '\n';
}

// Each vertex has the same number in the lists of positions, texture coordinates and normals.
absl::Status WriteAsGiven(const Mesh& mesh, File& out) {
  const std::vector<const VertexValues*> colour = FindAll(mesh.values, kColourNames);
  const std::vector<const VertexValues*> texture = FindAll(mesh.values, kTextureNames);
  BufferedWriter writer(out);
  writer.Next() += "# Batten " BATTEN_VERSION "\n";
  for (size_t i = 0; i < mesh.vertex_count(); ++i) {
    std::array<double, 6> numbers{};
    std::copy_n(&mesh.positions[3 * i], 3, numbers.begin());
    for (size_t k = 0; k < colour.size(); ++k) numbers[3 + k] = colour[k]->Brightness(i);
    AppendLine(writer.Next(), "v", numbers.data(), colour.empty() ? 3 : 6);
    // OBJ cannot say that a vertex has none.
    for (size_t k = 0; k < texture.size(); ++k)
      numbers[k] = std::isfinite(texture[k]->numbers[i]) ? texture[k]->numbers[i] : 0;
    if (!texture.empty()) AppendLine(writer.Next(), "vt", numbers.data(), 2);
    if (!mesh.normals.empty()) AppendLine(writer.Next(), "vn", &mesh.normals[3 * i], 3);
  }
  for (size_t first = 0; first < mesh.indices.size(); first += 3) {
    std::string& text = writer.Next();
    text += 'f';
    for (const uint32_t index : std::span(mesh.indices).subspan(first, 3)) {
      absl::StrAppend(&text, " ", index + 1);
      if (!texture.empty()) absl::StrAppend(&text, "/", index + 1);
      if (!mesh.normals.empty()) absl::StrAppend(&text, texture.empty() ? "//" : "/", index + 1);
    }
    text += '\n';
  }
  return writer.Finish();
}

}  // namespace

absl::Status WriteObj(std::span<const Mesh> meshes, File& out) {
  if (meshes[0].parameters.empty()) return WriteAsGiven(meshes[0], out);
  const WeldedVertices welded(meshes, /*keep_creases=*/false);
  BufferedWriter writer(out);
  writer.Next() += "# Batten " BATTEN_VERSION "\n";
  for (const auto& vertex : welded.vertices) AppendLine(writer.Next(), "v", vertex.position, 3);
  size_t first_normal = 1;  // OBJ counts from 1. Parameters are numbered as normals are.
  for (size_t m = 0; m < meshes.size(); ++m) {
    const Mesh& mesh = meshes[m];
    const bool surface = mesh.corners == 3;
    absl::StrAppend(&writer.Next(), "g patch", mesh.patch, "\n");
    for (size_t i = 0; surface && i < mesh.vertex_count(); ++i) {
      AppendLine(writer.Next(), "vt", &mesh.parameters[i * mesh.parameter_count()],
                 static_cast<int>(mesh.parameter_count()));
      AppendLine(writer.Next(), "vn", &mesh.normals[3 * i], 3);
    }
    for (size_t first = 0; first < mesh.indices.size(); first += mesh.corners) {
      std::string& text = writer.Next();
      text += surface ? 'f' : 'l';
      for (const uint32_t index : std::span(mesh.indices).subspan(first, mesh.corners)) {
        absl::StrAppend(&text, " ", welded.indices[m][index] + 1);
        if (surface) absl::StrAppend(&text, "/", first_normal + index, "/", first_normal + index);
      }
      text += '\n';
    }
    first_normal += mesh.normals.size() / 3;
  }
  return writer.Finish();
}

}  // namespace batten::formats
