#include "server/geometry/tessellate/mesh.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <span>
#include <utility>

#include "kernels/base/job.h"
#include "server/geometry/core/patch.h"

namespace batten {
namespace {

class Splitter {
 public:
  Splitter(const Mesh& mesh, size_t most_primitives)
      : mesh_(mesh), most_(most_primitives), new_index_(mesh.vertex_count(), kUnused) {}

  // Halves the primitives across their longest extent until each part is small enough.
  void Split(std::span<uint32_t> primitives, std::vector<Mesh>& parts) {
    Pace(50 * std::ssize(primitives));
    if (primitives.size() <= most_) {
      std::ranges::sort(primitives);
      parts.push_back(Extract(primitives));
      return;
    }
    Box box;
    for (const uint32_t primitive : primitives) {
      for (int k = 0; k < 3; ++k) box[k].Extend(Coordinate(primitive, k));
    }
    const auto axis = std::ranges::max_element(box, {}, &Interval::length) - box.begin();
    const size_t half = primitives.size() / 2;
    std::ranges::nth_element(primitives, primitives.begin() + static_cast<ptrdiff_t>(half), {},
                             [&](uint32_t primitive) { return Coordinate(primitive, axis); });
    Split(primitives.first(half), parts);
    Split(primitives.subspan(half), parts);
  }

 private:
  static constexpr uint32_t kUnused = std::numeric_limits<uint32_t>::max();

  double Coordinate(size_t primitive, size_t axis) const {
    return mesh_.positions[size_t{3} * mesh_.indices[primitive * mesh_.corners] + axis];
  }

  Mesh Extract(std::span<const uint32_t> primitives) {
    Mesh part{
        .patch = mesh_.patch, .block = mesh_.block, .node = mesh_.node, .corners = mesh_.corners};
    std::vector<uint32_t> used;
    for (const size_t primitive : primitives) {
      for (int corner = 0; corner < mesh_.corners; ++corner) {
        const uint32_t vertex = mesh_.indices[primitive * mesh_.corners + corner];
        if (new_index_[vertex] == kUnused) {
          new_index_[vertex] = static_cast<uint32_t>(used.size());
          used.push_back(vertex);
        }
        part.indices.push_back(new_index_[vertex]);
      }
    }
    for (const auto attribute : {&Mesh::positions, &Mesh::normals, &Mesh::parameters}) {
      const size_t width = (mesh_.*attribute).size() / mesh_.vertex_count();
      for (const uint32_t vertex : used) {
        const double* values = (mesh_.*attribute).data() + vertex * width;
        (part.*attribute).insert((part.*attribute).end(), values, values + width);
      }
    }
    for (const VertexValues& values : mesh_.values) {
      std::vector<double>& numbers =
          part.values.emplace_back(VertexValues{values.name, values.type}).numbers;
      for (const uint32_t vertex : used) numbers.push_back(values.numbers[vertex]);
    }
    for (const uint32_t vertex : used) new_index_[vertex] = kUnused;
    return part;
  }

  const Mesh& mesh_;
  size_t most_;
  std::vector<uint32_t> new_index_;
};

}  // namespace

void Append(const Mesh& source, Mesh& target) {
  const auto offset = static_cast<uint32_t>(target.vertex_count());
  for (const auto attribute : {&Mesh::positions, &Mesh::normals, &Mesh::parameters}) {
    (target.*attribute)
        .insert((target.*attribute).end(), (source.*attribute).begin(), (source.*attribute).end());
  }
  for (const uint32_t index : source.indices) target.indices.push_back(offset + index);
}

std::vector<Mesh> Split(Mesh mesh, size_t most_primitives) {
  std::vector<Mesh> parts;
  if (mesh.primitive_count() <= most_primitives) {
    parts.push_back(std::move(mesh));
    return parts;
  }
  std::vector<uint32_t> primitives(mesh.primitive_count());
  std::iota(primitives.begin(), primitives.end(), 0);
  Splitter(mesh, most_primitives).Split(primitives, parts);
  return parts;
}

}  // namespace batten
