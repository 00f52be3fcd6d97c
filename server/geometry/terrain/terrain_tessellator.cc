#include "server/geometry/terrain/terrain_tessellator.h"

#include <cmath>
#include <numbers>
#include <unordered_set>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/differential.h"
#include "server/geometry/tessellate/height/graph_mesher.h"
#include "server/geometry/tessellate/height/height_mesher.h"

namespace batten {
namespace {

// From a terrain's x and y to its mesh's.
class Placement {
 public:
  Placement(const GridInfo& ground, std::array<double, 2> middle) {
    if (!ground.geographic) return;
    origin_ = middle;
    const Stretch stretch = ground.GroundStretch(origin_[0], origin_[1]);
    scale_ = {stretch.x, stretch.y};
  }
  Placement(const Terrain& terrain, const Window& window)
      : Placement(terrain.info(), terrain.info().ToMap(window.column + (window.columns - 1) / 2.0,
                                                       window.row + (window.rows - 1) / 2.0)) {}
  Placement(const Site& site, const Box& region)
      : Placement(site.ground, {region[0].At(0.5), region[1].At(0.5)}) {}

  double operator()(const std::array<double, 2>& at, int axis) const {
    return (at[axis] - origin_[axis]) * scale_[axis];
  }
  const std::array<double, 2>& origin() const { return origin_; }

 private:
  std::array<double, 2> origin_{};
  std::array<double, 2> scale_ = {1, 1};
};

class FinishedTessellator final : public Tessellator {
 public:
  FinishedTessellator(Mesh mesh, TessellationSummary summary) : summary_(std::move(summary)) {
    if (!mesh.indices.empty()) meshes_.push_back(std::move(mesh));
  }

  bool done() const override { return meshes_.empty(); }
  absl::StatusOr<std::vector<Mesh>> Next(Job& /*job*/) override {
    return std::exchange(meshes_, {});
  }
  TessellationSummary Summary() const override { return summary_; }

 private:
  std::vector<Mesh> meshes_;
  TessellationSummary summary_;
};

absl::Status CheckRequest(const Window& window, const TessellationOptions& options) {
  RETURN_IF_ERROR(Validate(options));
  if (options.angle_tolerance)
    return InvalidArgument("angle_tolerance does not apply to a terrain");
  if (std::min(window.columns, window.rows) < 2)
    return InvalidArgument("the region has fewer than 2 x 2 samples");
  if (window.cells() > kMaxTessellatedCells ||
      std::max(window.columns, window.rows) > kMaxHeightMeshSide) {
    return TooLarge(
        "region has %d x %d cells; the limits for one mesh are %d along a side and %d in all",
        window.columns, window.rows, kMaxHeightMeshSide, kMaxTessellatedCells);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<double>> ReadHeights(Compute& compute, const Terrain& terrain,
                                                const Window& window) {
  // In strips rather than blocks, since the window may cross the seam of a global grid.
  constexpr int kStripRows = 512;
  const int strips = (window.rows + kStripRows - 1) / kStripRows;
  std::vector<double> heights(window.cells());
  RETURN_IF_ERROR(ParallelFor(strips, [&](size_t i) -> absl::Status {
    const int row = window.row + static_cast<int>(i) * kStripRows;
    const Window strip = window.Intersect({window.column, row, window.columns, kStripRows});
    const auto samples =
        std::span(heights).subspan(window.IndexOf(window.column, row), strip.cells());
    RETURN_IF_ERROR(terrain.Read(compute, strip, samples));
    for (double& sample : samples) sample = terrain.info().Height(sample);
    return absl::OkStatus();
  }));
  return heights;
}

// In the terrain's own x and y, and without normals.
Mesh Lift(const GridInfo& info, const Window& window, std::span<const double> heights,
          HeightMesh flat) {
  Mesh mesh{.indices = std::move(flat.indices)};
  for (const auto [column, row] : flat.vertices) {
    const auto [x, y] = info.ToMap(window.column + column, window.row + row);
    mesh.parameters.insert(mesh.parameters.end(), {x, y});
    mesh.positions.insert(mesh.positions.end(),
                          {x, y, heights[static_cast<size_t>(row) * window.columns + column]});
  }
  // Rows usually run southwards, which turns the triangles over.
  if (info.transform[1] * info.transform[5] < info.transform[2] * info.transform[4]) {
    for (size_t i = 0; i < mesh.indices.size(); i += 3)
      std::swap(mesh.indices[i + 1], mesh.indices[i + 2]);
  }
  return mesh;
}

void Survey(const Mesh& mesh, TessellationSummary& summary) {
  // Around an inner vertex, the neighbours that edges lead to are those that edges come from.
  std::vector<uint32_t> unmatched(mesh.vertex_count());
  double least_cosine = 1;
  for (size_t i = 0; i < mesh.indices.size(); ++i) {
    const size_t from = mesh.indices[i];
    const size_t to = mesh.indices[i - i % 3 + (i + 1) % 3];
    unmatched[from] ^= to;
    unmatched[to] ^= from;
    least_cosine =
        std::min(least_cosine, Vec3(&mesh.normals[3 * from]).dot(Vec3(&mesh.normals[3 * to])));
  }
  std::unordered_set<uint64_t> open;
  for (size_t i = 0; i < mesh.indices.size(); ++i) {
    const auto [low, high] = std::minmax(mesh.indices[i], mesh.indices[i - i % 3 + (i + 1) % 3]);
    if (unmatched[low] == 0 && unmatched[high] == 0) continue;
    if (const uint64_t edge = uint64_t{low} << 32 | high; open.erase(edge) == 0) open.insert(edge);
  }
  summary.open_edges = std::ssize(open);
  summary.triangles = static_cast<int64_t>(mesh.primitive_count());
  summary.max_angle = std::acos(std::max(least_cosine, -1.0)) * 180 / std::numbers::pi;
}

// The summary before meshing, and the most triangles.
absl::StatusOr<std::pair<TessellationSummary, int64_t>> Begin(const Box& box,
                                                              const TessellationOptions& options) {
  const double diagonal = std::hypot(box[0].length(), box[1].length(), box[2].length());
  const double tolerance = options.tolerance.value_or(
      std::clamp(1e-2 * box[2].length(), 1e-6 * diagonal, 1e-3 * diagonal));
  RETURN_IF_ERROR(CheckRounding(tolerance, options.rounding));
  if (options.max_triangles == 1)
    return InvalidArgument("max_triangles is 1, but heights need at least 2");
  return std::pair(
      TessellationSummary{.tolerance = tolerance},
      options.max_triangles > 0 ? std::min(options.max_triangles, kMaxTriangles) : kMaxTriangles);
}

// MeshGraph's bound comes from heights that are each a few dozen operations off, and from places
// that are rounded where triangles are cut. A place that is off moves the surface by no more than
// that itself, in space.
double RoundingOfBound(const Refined& surface, const Box& region) {
  const Interval heights = surface.Bound(region)[0];
  return 0x1p-46 * std::max(-heights.min, heights.max) +
         0x1p-50 * std::max({-region[0].min, region[0].max, -region[1].min, region[1].max});
}

// Moves a mesh to its place, gives it the surface's normals, and completes its summary.
absl::StatusOr<std::unique_ptr<Tessellator>> Finish(Compute& compute, const Patch& surface,
                                                    const GridInfo& ground, const Placement& place,
                                                    Mesh mesh, int64_t budget,
                                                    TessellationSummary summary) {
  summary.tolerance_met = summary.max_error <= summary.tolerance;
  if (!summary.tolerance_met) {
    summary.warnings.push_back(absl::StrFormat(
        "refinement stopped within %d triangles, or at the precision of the heights", budget));
  }
  if (ground.geographic) {
    summary.warnings.push_back(
        absl::StrFormat("x and y are in %s east and north of longitude %.9g, latitude %.9g",
                        ground.units, place.origin()[0], place.origin()[1]));
  }
  ASSIGN_OR_RETURN(const Buffer slopes, surface.EvaluatePoints(compute, mesh.parameters, 1));
  for (size_t i = 0; i < mesh.vertex_count(); ++i) {
    const std::array at = {mesh.parameters[2 * i], mesh.parameters[2 * i + 1]};
    for (const int axis : {0, 1}) mesh.positions[3 * i + axis] = place(at, axis);
    const double* row = &slopes.as<double>()[3 * i];
    const auto [east, north] = ground.GroundStretch(at[0], at[1]).Inverse().Apply(row[1], row[2]);
    const Vec3 normal = Vec3(-east, -north, 1).normalized();
    mesh.normals.insert(mesh.normals.end(), normal.begin(), normal.end());
  }
  Survey(mesh, summary);
  return std::make_unique<FinishedTessellator>(std::move(mesh), std::move(summary));
}

}  // namespace

Box TerrainMeshBounds(const Terrain& terrain, const Window& window) {
  const Placement place(terrain, window);
  Box box;
  for (const int column : {window.column, window.column + window.columns - 1}) {
    for (const int row : {window.row, window.row + window.rows - 1}) {
      for (int axis = 0; axis < 2; ++axis)
        box[axis].Extend(place(terrain.info().ToMap(column, row), axis));
    }
  }
  box[2] = terrain.HeightRange(window);
  if (box[2].empty()) box[2] = {0, 0};
  return box;
}

absl::StatusOr<std::unique_ptr<Tessellator>> TessellateTerrain(Compute& compute,
                                                               const Terrain& terrain,
                                                               const Window& window,
                                                               const TessellationOptions& options,
                                                               Job& job) {
  RETURN_IF_ERROR(CheckRequest(window, options));
  ASSIGN_OR_RETURN(auto begun, Begin(TerrainMeshBounds(terrain, window), options));
  auto& [summary, budget] = begun;
  ASSIGN_OR_RETURN(const std::vector<double> heights, ReadHeights(compute, terrain, window));
  ASSIGN_OR_RETURN(HeightMesh flat, MeshHeights(window.columns, heights,
                                                {.tolerance = summary.tolerance - options.rounding,
                                                 .max_triangles = budget},
                                                job));
  summary.max_error = flat.max_error + options.rounding;
  if (options.prove) {
    summary.warnings.push_back(
        UnprovedWarning("a terrain's is taken at every stored sample, but not between them"));
  }
  return Finish(compute, terrain, terrain.info(), Placement(terrain, window),
                Lift(terrain.info(), window, heights, std::move(flat)), budget, std::move(summary));
}

Box HeightMeshBounds(const Refined& surface, const Site& site, const Box& region) {
  const Placement place(site, region);
  Box box;
  for (const int axis : {0, 1})
    box[axis] = {place({region[0].min, region[1].min}, axis),
                 place({region[0].max, region[1].max}, axis)};
  box[2] = surface.Bound(region)[0];
  return box;
}

absl::StatusOr<std::unique_ptr<Tessellator>> TessellateHeights(
    Compute& compute, const Refined& surface, const Site& site, const Box& region, bool mask_gaps,
    const TessellationOptions& options, Job& job) {
  RETURN_IF_ERROR(Validate(options));
  if (!(region[0].length() > 0 && region[1].length() > 0))
    return InvalidArgument("the region has no area");
  ASSIGN_OR_RETURN(auto begun, Begin(HeightMeshBounds(surface, site, region), options));
  auto& [summary, budget] = begun;
  const double rounding = options.rounding + RoundingOfBound(surface, region);
  ASSIGN_OR_RETURN(GraphMesh graph,
                   MeshGraph(surface,
                             {region, std::max(summary.tolerance - rounding, summary.tolerance / 4),
                              budget, mask_gaps ? &site.coverage : nullptr},
                             job));
  summary.max_error = graph.max_error + rounding;
  summary.error_proved = true;
  return Finish(compute, surface, site.ground, Placement(site, region), std::move(graph.mesh),
                budget, std::move(summary));
}

}  // namespace batten
