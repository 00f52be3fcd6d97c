#include "server/geometry/terrain/height_sampler.h"

#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs_table.h"
#include "kernels/terrain/heights.h"
#include "server/base/parallel.h"
#include "server/geometry/dyadic/dyadic.h"

namespace batten::terrain {
namespace {

constexpr size_t kMaxWindowCells = size_t{1} << 20;

// Gives each missing sample that touches data the mean of the straight lines that lead into it, or
// failing that, or without `sloping`, of its neighbours. The result depends on nearby samples
// alone, so windows agree.
void GrowData(int columns, int rows, bool sloping, std::span<double> samples) {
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
        const bool line = sloping && !std::isnan(at[2 * step]);
        sums[line ? 0 : 1] += line ? 2 * at[step] - at[2 * step] : at[step];
        ++counts[line ? 0 : 1];
      }
      const int kind = counts[0] > 0 ? 0 : 1;
      if (counts[kind] > 0) grown.emplace_back(at, sums[kind] / counts[kind]);
    }
  }
  for (const auto& [at, value] : grown) *at = value;
}

// Averages each sample with its two neighbours `stride` away, unless either has no data.
void FilterAlong(size_t stride, double width, std::span<const double> from, std::span<double> to) {
  const double side = (width - 1) / (2 * width);
  for (size_t i = stride; i + stride < from.size(); ++i) {
    const double change = side * (from[i - stride] + from[i + stride] - 2 * from[i]);
    to[i] = from[i] + (std::isnan(change) ? 0 : change);
  }
}

// The samples that the spline needs at some positions, and those that these are made from. Empty if
// all are NaN.
Window WindowAround(std::span<const double> positions) {
  constexpr int kMargin = kFillReach + 1;
  Interval columns;
  Interval rows;
  for (size_t i = 0; i < positions.size(); i += 2) {
    if (std::isnan(positions[i])) continue;
    columns.Extend(positions[i]);
    rows.Extend(positions[i + 1]);
  }
  if (columns.empty()) return {};
  const auto cell = [](double position) { return static_cast<int>(std::floor(position)); };
  return {cell(columns.min) - 1 - kMargin, cell(rows.min) - 1 - kMargin,
          cell(columns.max) - cell(columns.min) + 4 + 2 * kMargin,
          cell(rows.max) - cell(rows.min) + 4 + 2 * kMargin};
}

// Adds the terrain's roughness to the rows at some positions within a window.
absl::Status AddRoughness(Compute& compute, const Terrain& terrain, const Window& window,
                          std::span<const double> positions, int order, double spacing,
                          double factor, std::span<double> rows) {
  const GridInfo& info = terrain.info();
  std::vector<double> places(positions.size());
  for (size_t i = 0; i < places.size(); i += 2)
    std::ranges::copy(info.ToMap(positions[i] + window.column, positions[i + 1] + window.row),
                      &places[i]);
  for (const auto& rough : terrain.edits().roughness)
    RETURN_IF_ERROR(
        AddSurface(compute, *rough, places, order, spacing * info.RowDistance(), factor, rows));
  return absl::OkStatus();
}

// The spline through a window's heights, and the roughness less the spline through that.
absl::StatusOr<Buffer> SampleRough(Compute& compute, const Terrain& terrain, const Window& window,
                                   const kernels::HeightQuery& query, double spacing, Buffer& grid,
                                   const Buffer& buffer) {
  const std::span<const double> positions = buffer.as<double>();
  std::vector<double> needed(2 * window.cells(), NAN);
  for (size_t i = 0; i < positions.size(); i += 2) {
    for (int k = 0; k < 16 && !std::isnan(positions[i]); ++k) {
      const int column = static_cast<int>(positions[i]) - 1 + k % 4;
      const int row = static_cast<int>(positions[i + 1]) - 1 + k / 4;
      const size_t cell = static_cast<size_t>(row) * window.columns + column;
      needed[2 * cell] = column;
      needed[2 * cell + 1] = row;
    }
  }
  RETURN_IF_ERROR(
      AddRoughness(compute, terrain, window, needed, 0, spacing, -1, grid.as<double>()));
  ASSIGN_OR_RETURN(Buffer rows, kernels::SampleHeights(compute, query, grid, buffer));
  RETURN_IF_ERROR(AddRoughness(compute, terrain, window, positions, query.order, spacing, 1,
                               rows.as<double>()));
  return rows;
}

// `buffer` holds positions among the level's samples, within `window`.
absl::StatusOr<Buffer> SampleGroup(Compute& compute, const Terrain& terrain, Buffer buffer,
                                   const Window& window, const Sampling& sampling) {
  const GridInfo& info = terrain.info();
  Buffer grid = compute.Acquire<double>(window.cells());
  const std::span<double> heights = grid.as<double>();
  RETURN_IF_ERROR(terrain.Read(compute, window, heights, sampling.level));
  const bool has_gaps =
      std::ranges::any_of(heights, [](double height) { return std::isnan(height); });

  const std::span<double> positions = buffer.as<double>();
  for (size_t i = 0; i < positions.size(); i += 2) {
    const auto nearest = [&](double position, int cells) {
      return std::min(static_cast<int>(std::trunc(position + 0.5)), (cells - 1) >> sampling.level);
    };
    if (has_gaps && !std::isnan(positions[i]) &&
        std::isnan(heights[window.IndexOf(nearest(positions[i], info.columns),
                                          nearest(positions[i + 1], info.rows))])) {
      positions[i] = NAN;
    }
    positions[i] -= window.column;
    positions[i + 1] -= window.row;
  }
  if (info.height_scale != 1 || info.height_offset != 0) {
    for (double& height : heights) height = info.Height(height);
  }
  if (sampling.filter_width > 1) {
    std::vector<double> across(heights.size(), NAN);
    FilterAlong(1, sampling.filter_width, heights, across);
    FilterAlong(window.columns, sampling.filter_width, across, heights);
  }
  if (has_gaps) ContinueIntoGaps(window.columns, window.rows, info.linear, heights);
  std::array<double, 4> jacobian = info.GridJacobian();
  for (double& slope : jacobian) slope = std::ldexp(slope, -sampling.level);
  const kernels::HeightQuery query{window.columns, sampling.order, jacobian, info.linear};
  if (terrain.edits().roughness.empty() || sampling.level > 0 || sampling.spacing >= 1)
    return kernels::SampleHeights(compute, query, grid, buffer);
  return SampleRough(compute, terrain, window, query, sampling.spacing, grid, buffer);
}

// For positions too far apart to share a window.
absl::StatusOr<Buffer> SampleByArea(Compute& compute, const Terrain& terrain,
                                    std::span<const double> positions, const Sampling& sampling) {
  const size_t row_size = kernels::DerivativeCount(2, sampling.order);
  Buffer out = compute.Acquire<double>(positions.size() / 2 * row_size);
  std::ranges::fill(out.as<double>(), NAN);
  std::map<int, std::vector<size_t>> by_area;
  auto area = by_area.end();
  for (size_t i = 0; i < positions.size() / 2; ++i) {
    if (std::isnan(positions[2 * i])) continue;
    const int key = terrain.layout().BlockAt(static_cast<int>(positions[2 * i]),
                                             static_cast<int>(positions[2 * i + 1]));
    if (area == by_area.end() || area->first != key) area = by_area.try_emplace(key).first;
    area->second.push_back(i);
  }
  std::vector<std::span<const size_t>> groups;
  groups.reserve(by_area.size());
  for (const auto& [key, members] : by_area) groups.emplace_back(members);
  RETURN_IF_ERROR(ParallelFor(groups.size(), [&](size_t group) -> absl::Status {
    const std::span<const size_t> members = groups[group];
    Buffer own = compute.Acquire<double>(2 * members.size());
    for (size_t i = 0; i < members.size(); ++i)
      std::copy_n(&positions[2 * members[i]], 2, &own.as<double>()[2 * i]);
    const Window window = WindowAround(own.as<double>());
    ASSIGN_OR_RETURN(const Buffer rows,
                     SampleGroup(compute, terrain, std::move(own), window, sampling));
    for (size_t i = 0; i < members.size(); ++i) {
      std::copy_n(&rows.as<double>()[i * row_size], row_size,
                  &out.as<double>()[members[i] * row_size]);
    }
    return absl::OkStatus();
  }));
  return out;
}

}  // namespace

void ContinueIntoGaps(int columns, int rows, bool linear, std::span<double> heights) {
  // Every sample that the spline needs is within two cells of the nearest one.
  for (int ring = 0; ring < 2; ++ring) GrowData(columns, rows, !linear, heights);
}

absl::Status AddSurface(Compute& compute, const Dyadic& surface, std::span<const double> places,
                        int order, double spacing, double factor, std::span<double> rows) {
  const Box domain = surface.domain();
  std::vector<double> points;
  std::vector<size_t> inside;
  for (size_t i = 0; i < places.size() / 2; ++i) {
    const auto [x, y] = std::pair(places[2 * i], places[2 * i + 1]);
    if (!domain[0].Contains(x) || !domain[1].Contains(y)) continue;
    points.insert(points.end(), {x, y});
    inside.push_back(i);
  }
  if (inside.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Buffer heights,
                   spacing > 0 ? surface.EvaluateSpaced(compute, points, order, spacing)
                               : surface.EvaluatePoints(compute, points, order));
  const size_t row_size = kernels::DerivativeCount(2, order);
  for (size_t i = 0; i < inside.size(); ++i) {
    for (size_t k = 0; k < row_size; ++k)
      rows[inside[i] * row_size + k] += factor * heights.as<double>()[i * row_size + k];
  }
  return absl::OkStatus();
}

absl::StatusOr<Buffer> SampleCells(Compute& compute, const Terrain& terrain,
                                   std::span<const double> positions, const Sampling& sampling) {
  constexpr double kEdge = 0.5 + 1e-6;
  const Interval columns{-kEdge, terrain.info().columns - 1 + kEdge};
  const Interval rows{-kEdge, terrain.info().rows - 1 + kEdge};
  const double turn = terrain.info().GoesRound() ? terrain.info().columns : 0;
  const double shrink = std::ldexp(1.0, -sampling.level);
  Buffer buffer = compute.Acquire<double>(positions.size());
  const std::span<double> own = buffer.as<double>();
  for (size_t i = 0; i < positions.size(); i += 2) {
    double column = positions[i];
    if (turn > 0 && !columns.Contains(column)) column -= std::copysign(turn, column);
    const bool inside = columns.Contains(column) && rows.Contains(positions[i + 1]);
    own[i] = inside ? column * shrink : NAN;
    own[i + 1] = inside ? positions[i + 1] * shrink : 0;
  }
  const Window window = WindowAround(own);
  if (window.empty() || window.cells() > std::min(8 * positions.size() + 4096, kMaxWindowCells)) {
    return SampleByArea(compute, terrain, own, sampling);
  }
  return SampleGroup(compute, terrain, std::move(buffer), window, sampling);
}

}  // namespace batten::terrain
