#include "server/geometry/methods/lattice/tile_mesh.h"

#include <algorithm>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "kernels/base/job.h"

namespace batten::micro {
namespace {

// The vertices along an edge, with its ends.
using Chain = absl::InlinedVector<uint32_t, 4>;

// Fills the strip between two chains that run the same way, with `far` on the right. They may share
// their last vertex.
void Stitch(const Chain& near, const Chain& far, int cap, std::vector<TileMesh::Facet>& facets) {
  const size_t near_parts = near.size() - 1;
  const size_t far_parts = far.size() - 1;
  for (size_t i = 0, j = 0; i < near_parts || j < far_parts;) {
    Pace(20);
    Corners corners = {near[i], far[j], 0};
    // The chain whose next edge has its middle first; but neither ends before the other's last
    // edge.
    const bool near_is_last = i + 1 >= near_parts;
    const bool far_is_last = j + 1 >= far_parts;
    bool on_far = (2 * j + 1) * near_parts < (2 * i + 1) * far_parts;
    if (near_is_last != far_is_last) on_far = near_is_last;
    if (i == near_parts || j == far_parts) on_far = i == near_parts;
    corners[2] = on_far ? far[++j] : near[++i];
    if (corners[2] != corners[0] && corners[2] != corners[1] && corners[0] != corners[1])
      facets.push_back({corners, cap});
  }
}

}  // namespace

std::vector<int> TileMesh::Twins(int axis) const {
  std::vector<int> twins(seeds.size(), -1);
  HashMap<std::array<double, 6>, int> waiting;
  for (int vertex = 0; vertex < std::ssize(seeds); ++vertex) {
    Pace(10);
    if ((WallsOf(vertex) >> 2 * axis & 3) == 0) continue;
    Seed moved = seeds[vertex];
    moved.base[axis] = 0;
    const auto [entry, added] = waiting.try_emplace(moved.key(), vertex);
    if (added || seeds[entry->second].base[axis] == seeds[vertex].base[axis]) continue;
    twins[vertex] = entry->second;
    twins[entry->second] = vertex;
  }
  return twins;
}

bool TileMesh::SplitEdges(absl::FunctionRef<std::vector<Seed>(uint32_t, uint32_t)> between) {
  const size_t before = seeds.size();
  HashMap<EdgeKey, Chain> chains;
  const auto chain_of = [&](uint32_t from, uint32_t to) {
    const auto [entry, added] = chains.try_emplace(std::minmax(from, to));
    Chain& chain = entry->second;
    if (added) {
      Pace(1000);
      const auto [first, last] =
          seeds[from].key() < seeds[to].key() ? EdgeKey(from, to) : EdgeKey(to, from);
      chain.push_back(first);
      for (const Seed& seed : between(first, last)) {
        chain.push_back(seeds.size());
        seeds.push_back(seed);
      }
      chain.push_back(last);
    }
    return chain[0] == from ? chain : Chain(chain.rbegin(), chain.rend());
  };
  // Rungs join a triangle's two most divided sides, so a needle's parts grow only in proportion to
  // them.
  for (Facet facet : std::exchange(facets, {})) {
    const auto side = [&](int from, int to) {
      return chain_of(facet.corners[from], facet.corners[to]);
    };
    const std::array sizes = {side(1, 2).size(), side(2, 0).size(), side(0, 1).size()};
    std::ranges::rotate(facet.corners,
                        facet.corners.begin() + (std::ranges::min_element(sizes) - sizes.begin()));
    const std::array sides = {side(0, 1), side(0, 2)};
    const size_t rungs = std::max(sides[0].size(), sides[1].size()) - 1;
    Chain last = {facet.corners[0]};
    for (size_t rung = 1; rung <= rungs; ++rung) {
      const auto end = [&](const Chain& own) {
        return own[(rung * (own.size() - 1) + rungs - 1) / rungs];
      };
      Chain next = chain_of(end(sides[0]), end(sides[1]));
      if (next[0] == last[0]) {
        Stitch({next.rbegin(), next.rend()}, {last.rbegin(), last.rend()}, facet.cap, facets);
      } else {
        Stitch(last, next, facet.cap, facets);
      }
      last = std::move(next);
    }
  }
  for (std::vector<uint32_t>& line : lines) {
    for (const uint32_t vertex : std::exchange(line, {})) {
      const Chain chain = line.empty() ? Chain{vertex, vertex} : chain_of(line.back(), vertex);
      line.insert(line.end(), chain.begin() + 1, chain.end());
    }
  }
  return seeds.size() > before;
}

std::vector<mesh::RimEdge> OpenEdges(const TileMesh& tile, mesh::Walls left_out) {
  HashMap<EdgeKey, mesh::RimEdge> odd;
  for (const auto& [corners, cap] : tile.facets) {
    Pace(200);
    for (int k = 0; k < 3 && (cap < 0 || (left_out >> cap & 1) == 0); ++k) {
      const mesh::RimEdge edge = {corners[k], corners[(k + 1) % 3]};
      const auto [entry, added] = odd.try_emplace(std::minmax(edge[0], edge[1]), edge);
      if (!added) odd.erase(entry);
    }
  }
  std::vector<mesh::RimEdge> edges;
  edges.reserve(odd.size());
  for (const auto& [key, edge] : odd) edges.push_back(edge);
  std::ranges::sort(edges, Paced());
  return edges;
}

}  // namespace batten::micro
