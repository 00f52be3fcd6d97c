#include "server/geometry/terrain/map/rims.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "kernels/base/status.h"

namespace batten::map {
namespace {

// Two grids that were cut along one line leave a crack of up to a cell's diagonal.
constexpr double kCrackSamples = 1.5;
constexpr int kCrackReach = 2;

Window WindowOfMembers(std::span<const double> cells, std::span<const uint32_t> members, int level,
                       int margin) {
  std::array<Interval, 2> range;
  for (const size_t member : members) {
    for (const int axis : {0, 1}) range[axis].Extend(cells[2 * member + axis]);
  }
  const auto sample = [&](double cell) {
    return static_cast<int>(std::floor(std::ldexp(cell, -level)));
  };
  return Window{sample(range[0].min), sample(range[1].min),
                sample(range[0].max) - sample(range[0].min) + 2,
                sample(range[1].max) - sample(range[1].min) + 2}
      .Grown(margin);
}

}  // namespace

std::vector<CellGroup> GroupCells(std::span<const double> cells, int level, int margin) {
  constexpr size_t kMostCells = size_t{1} << 20;
  constexpr int kAreaBits = 7;
  CellGroup all;
  for (uint32_t i = 0; i < cells.size() / 2; ++i) {
    if (!std::isnan(cells[2 * size_t{i}])) all.members.push_back(i);
  }
  if (all.members.empty()) return {};
  all.window = WindowOfMembers(cells, all.members, level, margin);
  if (all.window.cells() <= std::min(kMostCells, 16 * all.members.size() + (1 << 2 * kAreaBits)))
    return {std::move(all)};

  std::map<std::pair<double, double>, std::vector<uint32_t>> areas;
  const double shrink = std::ldexp(1.0, -level - kAreaBits);
  for (const size_t member : all.members) {
    areas[{std::floor(cells[2 * member + 1] * shrink), std::floor(cells[2 * member] * shrink)}]
        .push_back(member);
  }
  std::vector<CellGroup> groups;
  groups.reserve(areas.size());
  for (auto& [area, members] : areas) {
    const Window window = WindowOfMembers(cells, members, level, margin);
    groups.push_back({std::move(members), window});
  }
  return groups;
}

absl::Status MoveToData(Compute& compute, const Terrain& terrain, int level,
                        std::span<double> cells, std::span<double> bulks) {
  const double spacing = std::ldexp(1.0, level);
  const double beyond = (kCrackSamples + 1) * spacing;
  const GridInfo& info = terrain.info();
  for (size_t i = 0; i < cells.size(); i += 2) {
    if (!Interval{-beyond, info.columns + beyond}.Contains(cells[i]) ||
        !Interval{-beyond, info.rows + beyond}.Contains(cells[i + 1]))
      cells[i] = NAN;
  }
  for (const auto& [members, window] : GroupCells(cells, level, kCrackReach)) {
    std::vector<double> samples(window.cells());
    RETURN_IF_ERROR(terrain.Read(compute, window, samples, level));
    const bool any =
        std::ranges::any_of(samples, [](double sample) { return !std::isnan(sample); });
    for (const size_t member : members) {
      const double x = cells[2 * member] / spacing;
      const double y = cells[2 * member + 1] / spacing;
      cells[2 * member] = NAN;
      double least = kCrackSamples * kCrackSamples;
      double count = 0;
      const Window near =
          Window{static_cast<int>(std::floor(x + 0.5)), static_cast<int>(std::floor(y + 0.5)), 1, 1}
              .Grown(kCrackReach);
      for (int row = near.row; any && row < near.row + near.rows; ++row) {
        for (int column = near.column; column < near.column + near.columns; ++column) {
          if (std::isnan(samples[window.IndexOf(column, row)])) continue;
          if (!bulks.empty()) {
            bulks[2 * member] += (column * spacing - bulks[2 * member]) / ++count;
            bulks[2 * member + 1] += (row * spacing - bulks[2 * member + 1]) / count;
          }
          // Just inside the sample's cell, and the grid.
          constexpr double kHalf = 0.499;
          const auto inside = [&](double at, int sample, int count) {
            return std::clamp(std::clamp(at, sample - kHalf, sample + kHalf) * spacing, -kHalf,
                              count - 1 + kHalf);
          };
          const double to_x = inside(x, column, info.columns);
          const double to_y = inside(y, row, info.rows);
          const double squared = std::pow(to_x / spacing - x, 2) + std::pow(to_y / spacing - y, 2);
          if (squared >= least) continue;
          least = squared;
          cells[2 * member] = to_x;
          cells[2 * member + 1] = to_y;
        }
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace batten::map
