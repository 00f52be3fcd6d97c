#ifndef SERVER_FORMATS_MESH_GLB_BUILDER_H_
#define SERVER_FORMATS_MESH_GLB_BUILDER_H_

#include <array>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <span>
#include <string>

#include "kernels/base/ledger.h"
#include "server/base/file.h"
#include "server/geometry/tessellate/mesh.h"

namespace batten::formats {

// Lays out the arrays of a binary glTF 2.0 file. The caller adds nodes to root().
class GlbBuilder {
 public:
  // With `compress`, arrays are coded by EXT_meshopt_compression. That rounds normals to about
  // 1e-4, and reorders triangles and vertices.
  explicit GlbBuilder(bool compress) : compress_(compress) {}

  nlohmann::json& root() { return root_; }

  struct Frame {
    // A position p is written as (p - origin) * scale.
    std::array<double, 3> origin{};
    double scale = 1;
    bool with_parameters = true;
  };

  // Joins meshes with the same number of corners into one primitive, which has no material yet.
  nlohmann::json AddPrimitive(std::span<const Mesh* const> meshes, const Frame& frame);

  // Returns its index. It is kept as text, which takes a tenth of the room.
  size_t AddMesh(const nlohmann::json& mesh);
  size_t mesh_count() const { return mesh_count_; }

  // The index of the material with a linear colour, by default grey.
  size_t MaterialFor(const std::optional<std::array<float, 4>>& colour);

  absl::Status Write(File& out);

 private:
  // Returns the accessor. `coding` holds the fields of the extension for the `coded` bytes.
  size_t AddArray(std::string_view bytes, std::string_view coded, nlohmann::json coding, int target,
                  int component, size_t count, int width);
  size_t AddFloats(const std::vector<float>& values, int width, bool unit_vectors = false);
  size_t AddIndices(const std::vector<uint32_t>& indices, size_t vertices, bool triangles);

  // For the destruction of the JSON; see json.h.
  MustAllocate with_json_;
  bool compress_;
  nlohmann::json root_;
  std::map<std::array<float, 4>, size_t> materials_;
  std::string meshes_;
  size_t mesh_count_ = 0;
  std::string binary_;
  // The size of the arrays once decoded.
  size_t plain_size_ = 0;
};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_GLB_BUILDER_H_
