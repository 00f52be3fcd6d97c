// What the mesh writers share.

#ifndef SERVER_FORMATS_MESH_MESH_OUTPUT_H_
#define SERVER_FORMATS_MESH_MESH_OUTPUT_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "kernels/base/job.h"
#include "server/base/file.h"
#include "server/geometry/tessellate/mesh.h"

namespace batten::formats {

// Gathers small pieces into large writes, and keeps the first error until the end.
class BufferedWriter {
 public:
  explicit BufferedWriter(File& file) : file_(file) {}

  // The string to append the next piece to.
  std::string& Next() {
    Pace(200);
    if (pending_.size() >= 1 << 20) Flush();
    return pending_;
  }

  absl::Status Finish() {
    Flush();
    return status_;
  }

 private:
  void Flush() {
    if (status_.ok()) status_ = file_.Append(pending_);
    pending_.clear();
  }

  File& file_;
  std::string pending_;
  absl::Status status_;
};

// The vertices of several meshes, with those of patches made one where their positions are equal.
struct WeldedVertices {
  struct Source {
    const double* position;
    // Null on a curve.
    const double* normal;
  };

  // With `keep_creases`, vertices whose normals differ stay apart.
  WeldedVertices(std::span<const Mesh> meshes, bool keep_creases);

  std::vector<Source> vertices;
  // For each mesh, where each of its vertices went.
  std::vector<std::vector<uint32_t>> indices;
};

// The number of primitives with this many corners.
size_t CountPrimitives(std::span<const Mesh> meshes, int corners);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_MESH_OUTPUT_H_
