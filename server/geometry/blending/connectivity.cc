#include "server/geometry/blending/connectivity.h"

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"

namespace batten {

absl::Status ValidateIndices(std::span<const uint32_t> triangles, size_t vertex_count,
                             size_t most) {
  if (triangles.empty() || triangles.size() % 3 != 0)
    return InvalidArgument("triangles has %d numbers; it needs three for each triangle",
                           triangles.size());
  if (triangles.size() / 3 > most)
    return TooLarge("triangles: there are %d; the limit is %d", triangles.size() / 3, most);
  for (size_t i = 0; i < triangles.size(); ++i) {
    if (triangles[i] >= vertex_count) {
      return InvalidArgument("triangles: triangle %d has the vertex %d, but there are only %d",
                             i / 3, triangles[i], vertex_count);
    }
    if (triangles[i] == triangles[NextHalfEdge(i)])
      return InvalidArgument("triangles: triangle %d is degenerate; it has vertex %d twice", i / 3,
                             triangles[i]);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<int32_t>> FindTwins(std::span<const uint32_t> triangles,
                                               const char* clash) {
  std::vector<std::pair<uint64_t, int32_t>> edges(triangles.size());
  for (size_t i = 0; i < edges.size(); ++i) {
    const auto [low, high] = std::minmax(triangles[i], triangles[NextHalfEdge(i)]);
    edges[i] = {uint64_t{low} << 32 | high, static_cast<int32_t>(i)};
  }
  std::ranges::sort(edges);
  std::vector<int32_t> twins(triangles.size(), -1);
  for (size_t i = 0; i + 1 < edges.size(); ++i) {
    if (edges[i].first != edges[i + 1].first) continue;
    const int32_t one = edges[i].second;
    const int32_t other = edges[i + 1].second;
    const auto edge = [&] {
      return absl::StrFormat("the edge between vertices %d and %d", triangles[one],
                             triangles[NextHalfEdge(one)]);
    };
    if (i + 2 < edges.size() && edges[i + 2].first == edges[i].first) {
      return InvalidArgument("triangles: %s is not manifold; triangles %d, %d and %d share it",
                             edge(), one / 3, other / 3, edges[i + 2].second / 3);
    }
    if (triangles[one] == triangles[other])
      return InvalidArgument("triangles: at %s, triangles %d and %d %s", edge(), one / 3, other / 3,
                             clash);
    twins[one] = other;
    twins[other] = one;
  }
  return twins;
}

absl::Status ValidateFans(std::span<const uint32_t> triangles, std::span<const int32_t> twins,
                          size_t vertex_count) {
  std::vector<bool> seen_edges(triangles.size());
  std::vector<bool> seen_vertices(vertex_count);
  // Open fans first, from their ends; what is left are closed ones.
  for (const bool open : {true, false}) {
    for (int32_t start = 0; std::cmp_less(start, triangles.size()); ++start) {
      if (seen_edges[start] || (open && twins[start] >= 0)) continue;
      if (seen_vertices[triangles[start]]) {
        return InvalidArgument(
            "triangles: vertex %d is not manifold; triangle %d meets others only there",
            triangles[start], start / 3);
      }
      seen_vertices[triangles[start]] = true;
      for (int32_t edge = start; edge >= 0 && !seen_edges[edge];
           edge = twins[PreviousHalfEdge(edge)]) {
        seen_edges[edge] = true;
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace batten
