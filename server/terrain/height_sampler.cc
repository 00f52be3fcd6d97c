#include "server/terrain/height_sampler.h"

#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "kernels/base/parallel.h"
#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs_table.h"
#include "kernels/terrain/heights.h"

namespace batten::terrain {
namespace {

// A point's position in the grid, and its row in the answer.
struct Query {
  double column;
  double row;
  size_t index;
};

// Gives each missing sample that touches data the mean of the straight lines that lead into it, or
// failing that of its neighbours. The result depends on nearby samples alone, so windows agree.
void GrowData(int columns, int rows, std::span<double> samples) {
  const std::array<int, 8> steps = {-columns - 1, -columns, -columns + 1, -1, 1,
                                    columns - 1,  columns,  columns + 1};
  std::vector<std::pair<double*, double>> grown;
  for (int row = 2; row < rows - 2; ++row) {
    for (int column = 2; column < columns - 2; ++column) {
      double* at = &samples[static_cast<size_t>(row) * columns + column];
      if (!std::isnan(*at)) continue;
      std::array<double, 2> sums{};
      std::array<int, 2> counts{};
      for (const ptrdiff_t step : steps) {
        if (std::isnan(at[step])) continue;
        const bool line = !std::isnan(at[2 * step]);
        sums[line ? 0 : 1] += line ? 2 * at[step] - at[2 * step] : at[step];
        ++counts[line ? 0 : 1];
      }
      const int kind = counts[0] > 0 ? 0 : 1;
      if (counts[kind] > 0) grown.emplace_back(at, sums[kind] / counts[kind]);
    }
  }
  for (const auto& [at, value] : grown) *at = value;
}

// The samples that the spline needs at the queries, with `margin` more on every side.
Window WindowAround(std::span<const Query> queries, int margin) {
  Interval columns;
  Interval rows;
  for (const Query& query : queries) {
    columns.Extend(query.column);
    rows.Extend(query.row);
  }
  const auto cell = [](double position) { return static_cast<int>(std::floor(position)); };
  return {cell(columns.min) - 1 - margin, cell(rows.min) - 1 - margin,
          cell(columns.max) - cell(columns.min) + 4 + 2 * margin,
          cell(rows.max) - cell(rows.min) + 4 + 2 * margin};
}

absl::Status SampleGroup(Compute& compute, const Terrain& terrain, std::span<const Query> queries,
                         int order, std::span<double> out) {
  const GridInfo& info = terrain.info();
  const Window window = WindowAround(queries, kFillReach);
  Buffer grid = compute.Acquire<double>(window.cells());
  const std::span<double> heights = grid.as<double>();
  RETURN_IF_ERROR(terrain.Read(compute, window, heights));

  Buffer buffer = compute.Acquire<double>(2 * queries.size());
  const std::span<double> positions = buffer.as<double>();
  for (size_t i = 0; i < queries.size(); ++i) {
    const auto nearest = [](double position, int cells) {
      return std::clamp(static_cast<int>(std::floor(position + 0.5)), 0, cells - 1);
    };
    const bool missing = std::isnan(heights[window.IndexOf(nearest(queries[i].column, info.columns),
                                                           nearest(queries[i].row, info.rows))]);
    positions[2 * i] = missing ? NAN : queries[i].column - window.column;
    positions[2 * i + 1] = queries[i].row - window.row;
  }
  if (info.height_scale != 1 || info.height_offset != 0) {
    for (double& height : heights) height = info.Height(height);
  }
  // Every sample that the spline needs is within two cells of the nearest one.
  if (std::ranges::any_of(heights, [](double height) { return std::isnan(height); })) {
    for (int ring = 0; ring < 2; ++ring) GrowData(window.columns, window.rows, heights);
  }
  ASSIGN_OR_RETURN(
      const Buffer rows,
      kernels::SampleHeights(compute, {window.columns, order, info.GridJacobian()}, grid, buffer));
  const size_t row_size = kernels::DerivativeCount(2, order);
  for (size_t i = 0; i < queries.size(); ++i) {
    for (size_t k = 0; k < row_size; ++k) {
      out[queries[i].index * row_size + k] = rows.as<double>()[i * row_size + k];
    }
  }
  return absl::OkStatus();
}

// A sample's own x and y come back from the inverse transform a rounding off; it should still give
// exactly its height.
double Snapped(double position) {
  const double whole = std::floor(position + 0.5);
  return std::abs(position - whole) < 1e-8 ? whole : position;
}

}  // namespace

absl::StatusOr<Buffer> SampleTerrain(Compute& compute, const Terrain& terrain,
                                     std::span<const double> points, int order) {
  const GridInfo& info = terrain.info();
  const size_t count = points.size() / 2;
  Buffer out = compute.Acquire<double>(count * kernels::DerivativeCount(2, order));
  std::ranges::fill(out.as<double>(), NAN);

  constexpr double kEdge = 0.5 + 1e-6;
  const Interval columns{-kEdge, info.columns - 1 + kEdge};
  const Interval rows{-kEdge, info.rows - 1 + kEdge};
  const std::array<double, 4> jacobian = info.GridJacobian();
  std::map<int, std::vector<Query>> by_block;
  auto group = by_block.end();
  for (size_t i = 0; i < count; ++i) {
    const double x = points[2 * i] - info.transform[0];
    const double y = points[2 * i + 1] - info.transform[3];
    const Query query{Snapped(jacobian[0] * x + jacobian[1] * y - 0.5),
                      Snapped(jacobian[2] * x + jacobian[3] * y - 0.5), i};
    if (!columns.Contains(query.column) || !rows.Contains(query.row)) continue;
    const int block =
        terrain.layout().BlockAt(static_cast<int>(query.column), static_cast<int>(query.row));
    if (group == by_block.end() || group->first != block) group = by_block.try_emplace(block).first;
    group->second.push_back(query);
  }
  std::vector<std::span<const Query>> groups;
  groups.reserve(by_block.size());
  for (const auto& [block, queries] : by_block) groups.emplace_back(queries);
  RETURN_IF_ERROR(ParallelFor(groups.size(), [&](size_t i) {
    return SampleGroup(compute, terrain, groups[i], order, out.as<double>());
  }));
  return out;
}

}  // namespace batten::terrain
