// Reads STL, PLY, polygon OBJ and GLB. docs/formats.md says what is kept of each.

#ifndef SERVER_FORMATS_MESH_MESH_READER_H_
#define SERVER_FORMATS_MESH_MESH_READER_H_

#include <string>
#include <string_view>
#include <vector>

#include "kernels/base/job.h"
#include "server/base/file.h"
#include "server/geometry/core/triangle_mesh.h"

namespace batten::formats {

// Text STL takes about 250 bytes a triangle, and is the most wordy.
inline constexpr uint64_t kMaxMeshFileBytes = uint64_t{8} << 30;

struct MeshFile {
  // Valid, except that it may have no triangles.
  TriangleMesh mesh;
  // Empty unless the format has them.
  std::string units;
  // What was guessed, and what was left out.
  std::vector<std::string> assumptions;
  std::vector<std::string> warnings;
};

// `ending` is in lower case, such as ".obj".
bool IsMeshFile(std::string_view ending);

// Requires such an ending. Errors name the line, element or JSON property at fault.
absl::StatusOr<MeshFile> ReadMesh(const File& file, std::string_view ending, Job& job);

// Whether an OBJ file has free-form curves or surfaces.
absl::StatusOr<bool> HasFreeform(const File& file, Job& job);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_MESH_READER_H_
