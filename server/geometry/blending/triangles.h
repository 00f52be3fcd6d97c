// ERBS triangles, and surfaces of them over a triangulation (Lakså, chapter 6).

#ifndef SERVER_GEOMETRY_BLENDING_TRIANGLES_H_
#define SERVER_GEOMETRY_BLENDING_TRIANGLES_H_

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "server/geometry/blending/blending.h"

namespace batten {

// TriangleVertex and BlendingTriangles in blending.proto explain the fields.
struct TriangleVertex {
  Local local;
  std::array<double, 2> parameters{};
  std::vector<uint32_t> neighbours;
  std::vector<double> neighbour_parameters;
};

struct TrianglesDefinition {
  BFunctionSpec function;
  std::vector<TriangleVertex> vertices;
  std::vector<uint32_t> triangles;
};

// Where the surface passes through a valid vertex.
Eigen::Vector3d PointOf(const TriangleVertex& vertex);

// A surface in space of any genus. It is smooth at its vertices and within its triangles, and
// continuous across their edges. Immutable, so thread-safe.
class BlendingTriangles {
 public:
  // Errors name the field, and the vertex or triangle at fault.
  static absl::StatusOr<std::shared_ptr<const BlendingTriangles>> Create(
      TrianglesDefinition definition);

  const TrianglesDefinition& definition() const { return definition_; }
  // One for each triangle.
  const Patches& patches() const { return patches_; }

 private:
  BlendingTriangles() = default;

  TrianglesDefinition definition_;
  Patches patches_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_TRIANGLES_H_
