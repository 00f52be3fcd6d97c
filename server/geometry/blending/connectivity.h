// How triangles join. Half-edge 3 t + k runs from corner k of triangle t to its next corner.

#ifndef SERVER_GEOMETRY_BLENDING_CONNECTIVITY_H_
#define SERVER_GEOMETRY_BLENDING_CONNECTIVITY_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"

namespace batten {

inline size_t NextHalfEdge(size_t edge) { return edge - edge % 3 + (edge + 1) % 3; }
inline size_t PreviousHalfEdge(size_t edge) { return edge - edge % 3 + (edge + 2) % 3; }

// Checks that there are from 1 to `most` whole triangles, each of three different vertices that
// exist. Errors, here and below, start with "triangles".
absl::Status ValidateIndices(std::span<const uint32_t> triangles, size_t vertex_count, size_t most);

// Returns each half-edge's twin, or -1 on the border. Refuses an edge with over two triangles, and
// one along which two run the same way, for which `clash` ends the message.
absl::StatusOr<std::vector<int32_t>> FindTwins(std::span<const uint32_t> triangles,
                                               const char* clash);

// Refuses a vertex whose triangles are not one fan.
absl::Status ValidateFans(std::span<const uint32_t> triangles, std::span<const int32_t> twins,
                          size_t vertex_count);

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_CONNECTIVITY_H_
