#include "server/geometry/terrain/raster.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "kernels/base/status.h"
#include "server/geometry/terrain/map/globe.h"

namespace batten {

Window Window::Intersect(const Window& other) const {
  const int left = std::max(column, other.column);
  const int top = std::max(row, other.row);
  return {left, top, std::min(column + columns, other.column + other.columns) - left,
          std::min(row + rows, other.row + other.rows) - top};
}

std::array<double, 2> GridInfo::GroundScale(double y) const {
  if (!geographic) return {ground_scale, ground_scale};
  const auto [east, north] = map::DegreeLengths(y);
  return {east * ground_scale, north * ground_scale};
}

bool GridInfo::GoesRound() const {
  // Files often state their cell size to few digits.
  return geographic && transform[2] == 0 && transform[4] == 0 &&
         std::abs(360 / std::abs(transform[1]) - columns) < 0.1;
}

std::array<double, 2> GridInfo::ToMap(double column, double row) const {
  const auto& t = transform;
  return {t[0] + (column + 0.5) * t[1] + (row + 0.5) * t[2],
          t[3] + (column + 0.5) * t[4] + (row + 0.5) * t[5]};
}

std::array<double, 4> GridInfo::GridJacobian() const {
  const auto& t = transform;
  const double area = t[1] * t[5] - t[2] * t[4];
  return {t[5] / area, -t[2] / area, -t[4] / area, t[1] / area};
}

std::array<double, 2> GridInfo::ToGrid(double x, double y) const {
  const std::array<double, 4> j = GridJacobian();
  x -= transform[0];
  y -= transform[3];
  return {j[0] * x + j[1] * y - 0.5, j[2] * x + j[3] * y - 0.5};
}

double MetresPerUnit(const std::string& units) {
  static const std::map<std::string, double> lengths = {
      {"cm", 0.01},  {"ft", 0.3048}, {"in", 0.0254},          {"km", 1000},
      {"mm", 0.001}, {"um", 1e-6},   {"us-ft", 1200.0 / 3937}};
  const auto found = lengths.find(units);
  return found == lengths.end() ? 1 : found->second;
}

absl::Status Validate(const GridInfo& info) {
  if (info.columns < 1 || info.rows < 1) {
    return InvalidArgument("the grid has %d x %d cells", info.columns, info.rows);
  }
  if (std::max(info.columns, info.rows) > kMaxGridSide ||
      int64_t{info.columns} * info.rows > kMaxGridCells) {
    return TooLarge("the grid claims %d x %d cells; the limits are %d along a side and %d in all",
                    info.columns, info.rows, kMaxGridSide, kMaxGridCells);
  }
  const auto usable = [](double value) { return std::abs(value) < 1e50; };
  if (!std::ranges::all_of(info.transform, usable) ||
      !std::ranges::all_of(info.GridJacobian(), usable)) {
    return InvalidArgument("the grid's georeferencing is not finite, or gives its cells no area");
  }
  if (!usable(info.height_offset) || !usable(info.height_scale) || !usable(1 / info.height_scale) ||
      !usable(info.ground_scale) || info.ground_scale <= 0) {
    return InvalidArgument("the grid's scale (%g), offset (%g) or unit is unusable",
                           info.height_scale, info.height_offset);
  }
  if (std::ranges::count(kSampleTypes, info.sample_type) == 0) {
    return InvalidArgument("the grid's sample type is unknown");
  }
  return absl::OkStatus();
}

}  // namespace batten
