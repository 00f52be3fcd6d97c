#include "server/formats/mesh/mesh_output.h"

#include <cmath>
#include <functional>
#include <tuple>
#include <utility>

#include "server/base/hash_tables.h"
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
  // The vertices at one position form a chain, from the latest back. Only a few are tried, or the
  // tip of a fan would take quadratic time; one that is missed only costs a copy.
  constexpr int kMostTried = 16;
  constexpr int64_t kNone = -1;
  HashMap<std::tuple<double, double, double>, int64_t> latest;
  std::vector<int64_t> earlier;
  for (const Mesh& mesh : meshes) {
    std::vector<uint32_t>& map = indices.emplace_back();
    for (size_t i = 0; i < mesh.positions.size(); i += 3) {
      const Source source{&mesh.positions[i], mesh.normals.empty() ? nullptr : &mesh.normals[i]};
      int64_t found = kNone;
      if (!mesh.parameters.empty()) {
        const std::tuple place(source.position[0], source.position[1], source.position[2]);
        int64_t& last = latest.try_emplace(place, kNone).first->second;
        found = last;
        for (int tried = 1;
             found != kNone && keep_creases && !smooth(vertices[found].normal, source.normal);
             ++tried)
          found = tried < kMostTried ? earlier[found] : kNone;
        if (found == kNone) {
          earlier.resize(vertices.size());
          earlier.push_back(std::exchange(last, std::ssize(vertices)));
        }
      }
      map.push_back(found == kNone ? vertices.size() : found);
      if (found == kNone) vertices.push_back(source);
    }
  }
}

size_t CountPrimitives(std::span<const Mesh> meshes, int corners) {
  size_t count = 0;
  for (const Mesh& mesh : meshes) count += mesh.corners == corners ? mesh.primitive_count() : 0;
  return count;
}

}  // namespace batten::formats
