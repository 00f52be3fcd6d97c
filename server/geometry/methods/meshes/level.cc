#include "server/geometry/methods/meshes/level.h"

#include <algorithm>
#include <numeric>
#include <utility>
#include "kernels/base/status.h"
#include "server/base/parallel.h"

namespace batten::meshes {
namespace {

constexpr size_t kEdgeBatch = 3 << 14;

// Child k of a triangle runs from its corner k, and child 3 joins the middles.
int FirstHalf(int edge) { return 4 * edge - edge % 3; }
int SecondHalf(int edge) { return FirstHalf(HalfEdges::Next(edge)) + 2; }

}  // namespace

Level Level::OfFans(Compute& compute, std::span<const int> origins, std::span<const int> twins,
                    std::vector<int>& sources) {
  Level level{{compute.Acquire<int>(origins.size()), compute.Copy(twins)}};
  const std::span<int> own = level.links.origins.as<int>();
  std::ranges::fill(own, -1);
  std::vector<int> leaving;
  const auto add_fan = [&](int first) {
    for (int edge = first; edge >= 0 && own[edge] < 0; edge = level.Around(edge))
      own[edge] = static_cast<int>(leaving.size());
    leaving.push_back(first);
    sources.push_back(origins[first]);
  };
  for (const bool border : {true, false}) {
    for (int edge = 0; edge < std::ssize(origins); ++edge) {
      Pace(10);
      if (own[edge] < 0 && (twins[edge] < 0) == border) add_fan(edge);
    }
  }
  // The vertices keep their order.
  std::vector<int> order(leaving.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, Paced(), [&](int fan) { return sources[fan]; });
  std::vector<int> places(order.size());
  level.links.leaving = compute.Acquire<int>(order.size());
  for (int place = 0; place < std::ssize(order); ++place) {
    places[order[place]] = place;
    level.links.leaving.as<int>()[place] = leaving[order[place]];
    sources[place] = origins[leaving[order[place]]];
  }
  for (int& vertex : own) vertex = places[vertex];
  level.links.pinned = compute.Acquire<char>(order.size());
  std::ranges::fill(level.links.pinned.as<char>(), 0);
  return level;
}

int Level::InnerValence(int vertex) const {
  const int first = Leaving(vertex);
  if (Twin(first) < 0) return 0;
  int valence = 1;
  for (int edge = Around(first); edge != first; edge = Around(edge)) ++valence;
  return valence;
}

absl::StatusOr<Level> Level::Split(Compute& compute, Buffer& parents) const {
  const int vertices = links.vertex_count();
  const std::span<const int> old_twins = links.twins.as<int>();
  Buffer numbers = compute.Acquire<int>(edge_count());
  const std::span<int> middles = numbers.as<int>();
  parents =
      compute.Acquire<int>((edge_count() + std::ranges::count(old_twins, HalfEdges::kBorder)) / 2);
  for (int edge = 0, count = 0; edge < edge_count(); ++edge) {
    if (old_twins[edge] > edge) continue;
    middles[edge] = vertices + count;
    parents.as<int>()[count++] = edge;
  }
  Level fine{.width = width};
  ASSIGN_OR_RETURN(fine.points, LoopPoints(compute, links, parents, points, width));
  fine.links = {compute.Acquire<int>(size_t{4} * edge_count()),
                compute.Acquire<int>(size_t{4} * edge_count()),
                compute.Acquire<int>(vertices + parents.as<int>().size()),
                compute.Copy(links.pinned.as<char>())};
  const std::span<int> origins = fine.links.origins.as<int>();
  const std::span<int> twins = fine.links.twins.as<int>();
  const std::span<int> leaving = fine.links.leaving.as<int>();
  const auto middle = [&](int edge) { return middles[std::max(edge, old_twins[edge])]; };
  RETURN_IF_ERROR(ParallelBatches(edge_count(), kEdgeBatch, [&](size_t from, size_t to) {
    for (auto edge = static_cast<int>(from); std::cmp_less(edge, to); ++edge) {
      const int twin = old_twins[edge];
      const int half = FirstHalf(edge);
      const int centre = 4 * (edge - edge % 3) + 9 + (edge + 2) % 3;
      origins[half] = From(edge);
      origins[half + 1] = middle(edge);
      origins[half + 2] = origins[centre] = middle(HalfEdges::Previous(edge));
      twins[half] = twin < 0 ? twin : SecondHalf(twin);
      twins[SecondHalf(edge)] = twin < 0 ? twin : FirstHalf(twin);
      twins[half + 1] = centre;
      twins[centre] = half + 1;
      if (twin < edge) leaving[middles[edge]] = SecondHalf(edge);
    }
    return absl::OkStatus();
  }));
  std::ranges::transform(links.leaving.as<int>(), leaving.begin(), FirstHalf);
  return fine;
}

}  // namespace batten::meshes
