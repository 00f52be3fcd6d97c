// Checks that a user's triangles can carry a blending surface. Errors start with "triangles".

#ifndef SERVER_GEOMETRY_BLENDING_CONNECTIVITY_H_
#define SERVER_GEOMETRY_BLENDING_CONNECTIVITY_H_

#include <cstdint>
#include <span>

#include "server/geometry/core/half_edges.h"

namespace batten {

// Checks that there are from 1 to `most` whole triangles, each of three different vertices that
// exist.
absl::Status ValidateIndices(std::span<const uint32_t> triangles, size_t vertex_count, size_t most);

struct JoinRules {
  // Ends the message for two triangles that run along their edge the same way.
  const char* clash;
  bool allow_pinched_vertices;
};

// Requires valid indices. Refuses an edge with over two triangles, and whatever the rules forbid.
absl::StatusOr<HalfEdges> LinkTriangles(std::span<const uint32_t> triangles, size_t vertex_count,
                                        const JoinRules& rules);

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_CONNECTIVITY_H_
