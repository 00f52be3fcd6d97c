#include "server/geometry/blending/connectivity.h"

#include "kernels/base/status.h"

namespace batten {

absl::Status ValidateIndices(std::span<const uint32_t> triangles, size_t vertex_count,
                             size_t most) {
  if (triangles.empty() || triangles.size() % 3 != 0)
    return InvalidArgument("triangles has %d numbers; it needs three for each triangle",
                           triangles.size());
  if (triangles.size() / 3 > most)
    return TooLarge("triangles: there are %d; the limit is %d", triangles.size() / 3, most);
  for (int i = 0; i < std::ssize(triangles); ++i) {
    if (triangles[i] >= vertex_count) {
      return InvalidArgument("triangles: triangle %d has the vertex %d, but there are only %d",
                             i / 3, triangles[i], vertex_count);
    }
    if (triangles[i] == triangles[HalfEdges::Next(i)])
      return InvalidArgument("triangles: triangle %d is degenerate; it has vertex %d twice", i / 3,
                             triangles[i]);
  }
  return absl::OkStatus();
}

absl::StatusOr<HalfEdges> LinkTriangles(std::span<const uint32_t> triangles, size_t vertex_count,
                                        const JoinRules& rules) {
  ASSIGN_OR_RETURN(const Joins joins, SurveyJoins(triangles, vertex_count, Job::Current()));
  const auto edge = [&](int along) {
    return absl::StrFormat("the edge between vertices %d and %d", triangles[along],
                           triangles[HalfEdges::Next(along)]);
  };
  if (const std::vector<int>& along = joins.crowded_edges.example; !along.empty()) {
    return InvalidArgument("triangles: %s is not manifold; triangles %d, %d and %d share it",
                           edge(along[0]), along[0] / 3, along[1] / 3, along[2] / 3);
  }
  if (const std::vector<int>& along = joins.clashing_edges.example; !along.empty()) {
    return InvalidArgument("triangles: at %s, triangles %d and %d %s", edge(along[0]), along[0] / 3,
                           along[1] / 3, rules.clash);
  }
  if (const std::vector<int>& from = joins.pinched_vertices.example;
      !from.empty() && !rules.allow_pinched_vertices) {
    return InvalidArgument(
        "triangles: vertex %d is not manifold; triangle %d meets others only there",
        triangles[from[0]], from[0] / 3);
  }
  return HalfEdges::Link(triangles, vertex_count);
}

}  // namespace batten
