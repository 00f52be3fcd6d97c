#include "server/geometry/core/half_edges.h"

#include <algorithm>
#include <numeric>

#include "kernels/base/status.h"
#include "server/geometry/core/disjoint_sets.h"

namespace batten {
namespace {

// About a millisecond's work.
constexpr size_t kVerticesBetweenChecks = 1 << 13;

bool HasVertexTwice(std::span<const uint32_t> triangles, int edge) {
  const uint32_t* corners = &triangles[edge - edge % 3];
  return corners[0] == corners[1] || corners[1] == corners[2] || corners[2] == corners[0];
}

// Calls visit(half_edges) for each edge with all that run along it, by rising vertices. A counting
// sort by the lower vertex leaves only that vertex's few edges to compare.
template <typename Visit>
absl::Status ForEachEdge(std::span<const uint32_t> triangles, size_t vertex_count, Job& job,
                         Visit visit) {
  const auto count = static_cast<int>(triangles.size());
  const auto lower = [&](int edge) {
    return std::min(triangles[edge], triangles[HalfEdges::Next(edge)]);
  };
  const auto upper = [&](int edge) {
    return std::max(triangles[edge], triangles[HalfEdges::Next(edge)]);
  };
  // First where each vertex's half-edges start in `order`, and once they are placed, where they
  // end.
  std::vector<int> ends(vertex_count + 1);
  for (int edge = 0; edge < count; ++edge) {
    if (!HasVertexTwice(triangles, edge)) ++ends[lower(edge) + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  RETURN_IF_ERROR(job.Check());
  std::vector<int> order(ends.back());
  for (int edge = 0; edge < count; ++edge) {
    if (!HasVertexTwice(triangles, edge)) order[ends[lower(edge)]++] = edge;
  }
  auto first = order.begin();
  for (size_t vertex = 0; vertex < vertex_count; ++vertex) {
    if (vertex % kVerticesBetweenChecks == 0) RETURN_IF_ERROR(job.Check());
    const auto end = order.begin() + ends[vertex];
    std::ranges::sort(first, end, {}, [&](int edge) { return std::pair(upper(edge), edge); });
    while (first != end) {
      const auto last =
          std::find_if(first + 1, end, [&](int edge) { return upper(edge) != upper(*first); });
      visit(std::span<const int>(first, last));
      first = last;
    }
  }
  return absl::OkStatus();
}

void NoteFlaw(std::span<const int> half_edges, Flaws& flaws) {
  if (flaws.count++ > 0) return;
  flaws.example.assign(half_edges.begin(),
                       half_edges.begin() + std::min<ptrdiff_t>(std::ssize(half_edges), 3));
}

}  // namespace

HalfEdges HalfEdges::Link(std::span<const uint32_t> triangles, size_t vertex_count) {
  std::vector<int> twins(triangles.size(), kBorder);
  const absl::Status status =
      ForEachEdge(triangles, vertex_count, Job::Current(), [&](std::span<const int> along) {
        if (along.size() != 2 || triangles[along[0]] == triangles[along[1]]) return;
        twins[along[0]] = along[1];
        twins[along[1]] = along[0];
      });
  if (!status.ok()) throw JobStopped(status);
  return {{triangles.begin(), triangles.end()}, std::move(twins)};
}

absl::StatusOr<Joins> SurveyJoins(std::span<const uint32_t> triangles, size_t vertex_count,
                                  Job& job) {
  Joins joins;
  // A triangle's corner is known by the half-edge that leaves it. Two corners at a vertex are in
  // the same fan if a chain of shared edges at that vertex connects them.
  DisjointSets fans(triangles.size());
  RETURN_IF_ERROR(ForEachEdge(triangles, vertex_count, job, [&](std::span<const int> along) {
    for (const int other : along.subspan(1)) {
      const bool same_way = triangles[other] == triangles[along[0]];
      fans.Join(along[0], same_way ? other : HalfEdges::Next(other));
      fans.Join(HalfEdges::Next(along[0]), same_way ? HalfEdges::Next(other) : other);
    }
    if (along.size() == 1) NoteFlaw(along, joins.open_edges);
    if (along.size() == 2 && triangles[along[0]] == triangles[along[1]])
      NoteFlaw(along, joins.clashing_edges);
    if (along.size() > 2) NoteFlaw(along, joins.crowded_edges);
  }));
  // Counts up to two.
  std::vector<uint8_t> fans_at(vertex_count);
  for (int corner = 0; corner < std::ssize(triangles); ++corner) {
    if (corner % (16 * kVerticesBetweenChecks) == 0) RETURN_IF_ERROR(job.Check());
    if (HasVertexTwice(triangles, corner)) {
      if (corner % 3 == 0) ++joins.collapsed_triangles;
      continue;
    }
    uint8_t& seen = fans_at[triangles[corner]];
    if (fans.Find(corner) != corner || seen == 2) continue;
    if (++seen == 2) NoteFlaw({&corner, 1}, joins.pinched_vertices);
  }
  return joins;
}

}  // namespace batten
