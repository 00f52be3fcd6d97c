#ifndef SERVER_GEOMETRY_CORE_TRIANGLE_MESH_H_
#define SERVER_GEOMETRY_CORE_TRIANGLE_MESH_H_

#include <cstdint>
#include <string>
#include <vector>

#include "server/base/hash_tables.h"
#include "server/geometry/core/half_edges.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/core/vertex_values.h"

namespace batten {

inline constexpr size_t kMaxMeshTriangles = 20'000'000;
// Enough for triangles that share none.
inline constexpr size_t kMaxMeshVertices = 3 * kMaxMeshTriangles;
inline constexpr size_t kMaxNamedValues = 64;
// Coordinates, normals and values together: 4 GiB of doubles.
inline constexpr size_t kMaxMeshNumbers = size_t{1} << 29;

// Triangles as a user gave them. They need not form a surface, and several vertices may be at one
// position, as where normals or values jump.
struct TriangleMesh {
  // Three for each vertex.
  std::vector<double> positions;
  // The same, or none. They need not be of unit length; zero stands for no normal.
  std::vector<double> normals;
  std::vector<VertexValues> values;
  // Three vertices each, counter-clockwise from outside.
  std::vector<uint32_t> triangles;

  size_t vertex_count() const { return positions.size() / 3; }
  size_t triangle_count() const { return triangles.size() / 3; }
  Vec3 position(size_t vertex) const { return Vec3(&positions[3 * vertex]); }
};

// Returns ResourceExhausted if these counts are past the limits above. `columns` are the numbers at
// each vertex.
absl::Status CheckMeshSize(size_t vertices, size_t triangles, size_t columns = 3);

// Whether values may have this name. It must survive in a PLY header, beside the coordinates.
bool IsValuesName(std::string_view name);

// Errors name the field and index at fault.
absl::Status Validate(const TriangleMesh& mesh);

// What follows requires a valid mesh.

Box BoundsOf(const TriangleMesh& mesh);

// How the triangles join once vertices at exactly the same position are taken as one.
absl::StatusOr<Joins> SurveyJoins(const TriangleMesh& mesh, Job& job);

// Makes vertices at exactly the same position one, in their order. Drops the normals and values.
void Weld(TriangleMesh& mesh);

// The mesh's normals at unit length. A vertex without one takes the mean of its triangles', by
// area.
std::vector<double> UnitNormals(const TriangleMesh& mesh);

// Finds vertices by their exact position.
class PositionIndex {
 public:
  // `positions` must outlive the index. It may grow, but the vertices that were indexed must stay.
  explicit PositionIndex(const std::vector<double>& positions)
      : vertices_(0, Hash{&positions}, Equal{&positions}) {}

  // The first vertex asked about that is where this one is. If that is this one, it is now indexed.
  uint32_t FirstAt(uint32_t vertex) { return *vertices_.insert(vertex).first; }

 private:
  struct Hash {
    const std::vector<double>* positions;
    size_t operator()(uint32_t vertex) const {
      const double* at = &(*positions)[size_t{3} * vertex];
      return absl::HashOf(at[0], at[1], at[2]);
    }
  };
  struct Equal {
    const std::vector<double>* positions;
    bool operator()(uint32_t a, uint32_t b) const {
      return Vec3(&(*positions)[size_t{3} * a]) == Vec3(&(*positions)[size_t{3} * b]);
    }
  };

  HashSet<uint32_t, Hash, Equal> vertices_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_TRIANGLE_MESH_H_
