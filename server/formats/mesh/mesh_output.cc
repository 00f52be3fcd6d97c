#include "server/formats/mesh/mesh_output.h"

#include <cmath>
#include <functional>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "server/formats/mesh/mesh_files.h"

namespace batten::formats {

FloatFrame::FloatFrame(const Box& bounds, bool may_shift) {
  double size = 0;
  for (const Interval& range : bounds) size = std::max(size, range.length());
  for (int k = 0; k < 3; ++k) {
    // Near the origin a shift would gain under three bits, and would surprise simple readers.
    const double middle = bounds[k].At(0.5);
    if (may_shift && std::abs(middle) > 4 * size) origin[k] = middle;
    const double reach = std::max(bounds[k].max - origin[k], origin[k] - bounds[k].min);
    rounding = std::hypot(rounding, std::ldexp(reach, -24));
  }
}

WeldedVertices::WeldedVertices(std::span<const Mesh> meshes, bool keep_creases) {
  const auto smooth = [](const double* a, const double* b) {
    return a != nullptr && b != nullptr ? a[0] * b[0] + a[1] * b[1] + a[2] * b[2] > 1 - 1e-10
                                        : a == b;
  };
  // The last number counts the different normals at one position.
  absl::flat_hash_map<std::tuple<double, double, double, int>, uint32_t> seen;
  for (const Mesh& mesh : meshes) {
    std::vector<uint32_t>& map = indices.emplace_back();
    for (size_t i = 0; i < mesh.positions.size(); i += 3) {
      const Source source{&mesh.positions[i], mesh.normals.empty() ? nullptr : &mesh.normals[i]};
      if (mesh.parameters.empty()) {
        map.push_back(vertices.size());
        vertices.push_back(source);
      }
      for (int variant = 0; map.size() <= i / 3; ++variant) {
        const auto [entry, added] = seen.try_emplace(
            std::tuple(source.position[0], source.position[1], source.position[2], variant),
            vertices.size());
        if (added) vertices.push_back(source);
        if (added || !keep_creases || smooth(vertices[entry->second].normal, source.normal)) {
          map.push_back(entry->second);
        }
      }
    }
  }
}

size_t CountPrimitives(std::span<const Mesh> meshes, int corners) {
  size_t count = 0;
  for (const Mesh& mesh : meshes) count += mesh.corners == corners ? mesh.primitive_count() : 0;
  return count;
}

}  // namespace batten::formats
