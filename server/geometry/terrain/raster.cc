#include "server/geometry/terrain/raster.h"

#include <algorithm>
#include <cmath>

#include "kernels/base/status.h"
#include "server/geometry/terrain/map/globe.h"

namespace batten {

Window Window::Intersect(const Window& other) const {
  const int left = std::max(column, other.column);
  const int top = std::max(row, other.row);
  return {left, top, std::min(column + columns, other.column + other.columns) - left,
          std::min(row + rows, other.row + other.rows) - top};
}

Window Window::Unite(const Window& other) const {
  if (empty() || other.empty()) return empty() ? other : *this;
  const int left = std::min(column, other.column);
  const int top = std::min(row, other.row);
  return {left, top, std::max(column + columns, other.column + other.columns) - left,
          std::max(row + rows, other.row + other.rows) - top};
}

std::vector<Window> Window::Without(const Window& hole) const {
  const Window cut = Intersect(hole);
  if (cut.empty()) return {*this};
  const int right = cut.column + cut.columns;
  const int below = cut.row + cut.rows;
  std::vector<Window> parts = {{column, row, columns, cut.row - row},
                               {column, below, columns, row + rows - below},
                               {column, cut.row, cut.column - column, cut.rows},
                               {right, cut.row, column + columns - right, cut.rows}};
  std::erase_if(parts, [](const Window& part) { return part.empty(); });
  return parts;
}

Stretch GridInfo::GroundStretch(double x, double y) const {
  Stretch own = distortion ? distortion->At(x, y) : Stretch();
  if (geographic) {
    const auto [east, north] = map::DegreeLengths(y);
    own = {east, north};
  }
  return {own.x * ground_scale, own.y * ground_scale, own.shear * ground_scale};
}

GridInfo GridInfo::Cropped(const Window& part) const {
  GridInfo cropped = *this;
  cropped.columns = part.columns;
  cropped.rows = part.rows;
  if (part.column == 0 && part.row == 0) return cropped;
  const auto [x, y] = ToMap(part.column - 0.5, part.row - 0.5);
  cropped.transform[0] = x;
  cropped.transform[3] = y;
  return cropped;
}

Box GridInfo::Extent(const Window& part, double margin) const {
  Box extent;
  for (const double column : {-margin, part.columns - 1 + margin}) {
    for (const double row : {-margin, part.rows - 1 + margin}) {
      const std::array<double, 2> corner = ToMap(part.column + column, part.row + row);
      for (int axis = 0; axis < 2; ++axis) extent[axis].Extend(corner[axis]);
    }
  }
  return extent;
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

absl::Status Validate(const GridInfo& info) {
  if (info.columns < 1 || info.rows < 1) {
    return InvalidArgument("the grid has %d x %d cells", info.columns, info.rows);
  }
  if (!FitsOneGrid(info.columns, info.rows)) {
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
