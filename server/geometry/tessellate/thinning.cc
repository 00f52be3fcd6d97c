#include "server/geometry/tessellate/thinning.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/hash_tables.h"

namespace batten {
namespace {

// A few milliseconds' work.
constexpr size_t kThinningBatch = 1 << 16;
// A cell's three indices then fit in 63 bits.
constexpr int kCellIndexBits = 21;
// A result is taken once it uses this share of the budget, or after so many tries.
constexpr double kAmpleShare = 0.75;
constexpr int kMostRefinements = 4;

// For each vertex, the one that stands for its cell: that nearest to the mean of those there.
absl::StatusOr<std::vector<uint32_t>> ChooseLeaders(const TriangleMesh& mesh, const Vec3& corner,
                                                    double cell_size, Job& job) {
  struct Cell {
    Vec3 sum = Vec3::Zero();
    uint32_t count = 0;
    uint32_t leader = 0;
  };
  std::vector<Cell> cells;
  HashMap<uint64_t, uint32_t> cell_at;
  std::vector<uint32_t> chosen(mesh.vertex_count());
  for (uint32_t vertex = 0; vertex < chosen.size(); ++vertex) {
    if (vertex % kThinningBatch == 0) RETURN_IF_ERROR(job.Check());
    const Vec3 offset = mesh.position(vertex) - corner;
    uint64_t key = 0;
    for (const double coordinate : offset)
      key = key << kCellIndexBits | static_cast<uint64_t>(coordinate / cell_size);
    chosen[vertex] = cell_at.try_emplace(key, cells.size()).first->second;
    if (chosen[vertex] == cells.size()) cells.push_back({.leader = vertex});
    cells[chosen[vertex]].sum += offset;
    ++cells[chosen[vertex]].count;
  }
  for (uint32_t vertex = 0; vertex < chosen.size(); ++vertex) {
    Cell& cell = cells[chosen[vertex]];
    const Vec3 mean = corner + cell.sum / cell.count;
    if ((mesh.position(vertex) - mean).squaredNorm() <
        (mesh.position(cell.leader) - mean).squaredNorm())
      cell.leader = vertex;
  }
  for (uint32_t& entry : chosen) entry = cells[entry].leader;
  return chosen;
}

absl::StatusOr<ThinnedMesh> MergeVertices(const TriangleMesh& mesh,
                                          std::span<const uint32_t> leaders, Job& job) {
  using Corners = std::array<uint32_t, 3>;
  ThinnedMesh thinned;
  HashSet<Corners> faces;
  HashSet<std::pair<uint32_t, uint32_t>> edges;
  std::vector<bool> covered(leaders.size());
  // Whole triangles first, then edges, then points, so that each is kept only if none before covers
  // it.
  for (const int distinct : {3, 2, 1}) {
    for (size_t first = 0; first < mesh.triangles.size(); first += 3) {
      if (first % kThinningBatch == 0) RETURN_IF_ERROR(job.Check());
      const Corners corners = {leaders[mesh.triangles[first]], leaders[mesh.triangles[first + 1]],
                               leaders[mesh.triangles[first + 2]]};
      Corners sorted = corners;
      std::ranges::sort(sorted);
      const auto [a, b, c] = sorted;
      if (1 + (a != b ? 1 : 0) + (b != c ? 1 : 0) != distinct) continue;
      if (distinct == 3   ? !faces.insert(sorted).second
          : distinct == 2 ? edges.contains({a, c})
                          : covered[a])
        continue;
      edges.insert({{a, b}, {b, c}, {a, c}});
      covered[a] = covered[b] = covered[c] = true;
      thinned.triangles.insert(thinned.triangles.end(), corners.begin(), corners.end());
    }
  }
  double squared = 0;
  for (const uint32_t vertex : mesh.triangles)
    squared =
        std::max(squared, (mesh.position(vertex) - mesh.position(leaders[vertex])).squaredNorm());
  thinned.max_error = std::sqrt(squared);
  return thinned;
}

// A surface of area A meets about 1.5 A / h^2 cubes of side h, over all directions. Each gives a
// vertex, and so two triangles.
double FirstCellSize(const TriangleMesh& mesh, size_t triangles) {
  double area = 0;
  for (size_t first = 0; first < mesh.triangles.size(); first += 3) {
    const auto corner = [&](size_t k) { return mesh.position(mesh.triangles[first + k]); };
    area += (corner(1) - corner(0)).cross(corner(2) - corner(0)).norm() / 2;
  }
  return std::sqrt(3 * area / static_cast<double>(triangles));
}

}  // namespace

absl::StatusOr<ThinnedMesh> Thin(const TriangleMesh& mesh, size_t most_triangles, Job& job) {
  const Box bounds = BoundsOf(mesh);
  const Vec3 corner(bounds[0].min, bounds[1].min, bounds[2].min);
  const double extent =
      std::max({bounds[0].length(), bounds[1].length(), bounds[2].length(), 1e-300});
  const double finest = std::ldexp(extent, 1 - kCellIndexBits);
  // The coarsest size that was over the budget, and the finest that was within it.
  Interval sizes{0, INFINITY};
  double size = std::max(FirstCellSize(mesh, most_triangles), finest);
  ThinnedMesh best;
  for (int refinements = 0; refinements < kMostRefinements;) {
    ASSIGN_OR_RETURN(const std::vector<uint32_t> leaders, ChooseLeaders(mesh, corner, size, job));
    ASSIGN_OR_RETURN(ThinnedMesh trial, MergeVertices(mesh, leaders, job));
    const double share =
        static_cast<double>(trial.triangles.size()) / 3 / static_cast<double>(most_triangles);
    (share <= 1 ? sizes.max : sizes.min) = size;
    if (share <= 1) best = std::move(trial);
    if (share <= 1 && (share >= kAmpleShare || size == finest)) break;
    if (!best.triangles.empty()) ++refinements;
    // The count goes with 1 / size^2. Aiming below the budget makes each size that is over it grow
    // by a share, and one cell always fits, so this ends.
    size = std::max(size * std::sqrt(share / std::midpoint(kAmpleShare, 1.0)), finest);
    if (size <= sizes.min || size >= sizes.max) size = std::sqrt(sizes.min * sizes.max);
  }
  return best;
}

}  // namespace batten
