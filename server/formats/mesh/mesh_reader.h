// Reads the vertices and faces of mesh files.

#ifndef SERVER_FORMATS_MESH_MESH_READER_H_
#define SERVER_FORMATS_MESH_MESH_READER_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace batten::formats {

inline constexpr size_t kMaxMeshFileItems = 20'000'000;

struct TriangleSoup {
  // Finite (x, y, z).
  std::vector<double> points;
  std::vector<uint32_t> triangles;

  // These return an error for a point that is not finite, for a face of under three corners, and
  // past kMaxMeshFileItems. A polygon becomes a fan.
  absl::Status AddPoint(std::span<const double, 3> point);
  absl::Status AddFace(std::span<const uint32_t> corners);
};

// `ending` is in lower case, such as ".obj".
bool IsMeshFile(std::string_view ending);

// Reads OBJ, PLY or STL. Vertices at one position become one, and otherwise keep their order.
absl::StatusOr<TriangleSoup> ReadMesh(std::string bytes, std::string_view ending);

// The faces' indices are not yet checked.
absl::StatusOr<TriangleSoup> ReadPly(std::string bytes);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_MESH_READER_H_
