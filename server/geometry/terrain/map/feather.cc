#include "server/geometry/terrain/map/feather.h"

#include <cmath>
#include <vector>

#include <algorithm>
#include "kernels/base/status.h"
#include "server/geometry/terrain/map/rims.h"

namespace batten::map {
namespace {

// A ramp is at least this many samples wide at the level where it is measured.
constexpr double kRampSamples = 6;

struct Ramp {
  int level;
  // In samples of that level.
  double width;
  // Whether a missing sample counts only if it is part of a larger gap.
  bool large_gaps_only;
};

// Gives a value to each missing sample that is covered, and near enough to the data to matter.
absl::Status FillCovered(const Window& window, const Ramp& ramp, const Cover& cover,
                         std::span<double> samples) {
  const int reach = static_cast<int>(ramp.width) + 2;
  // Steps to the nearest data along rows and columns, of which there are at most 2^0.5 times the
  // distance.
  std::vector<int> steps(samples.size());
  for (size_t i = 0; i < samples.size(); ++i) steps[i] = std::isnan(samples[i]) ? 2 * reach : 0;
  for (const size_t stride : {size_t{1}, static_cast<size_t>(window.columns)}) {
    for (size_t i = stride; i < steps.size(); ++i)
      steps[i] = std::min(steps[i], steps[i - stride] + 1);
    for (size_t i = steps.size() - 1; i >= stride; --i)
      steps[i - stride] = std::min(steps[i - stride], steps[i] + 1);
  }
  const double spacing = std::ldexp(1.0, ramp.level);
  std::vector<size_t> asked;
  std::vector<double> cells;
  for (int row = window.row; row < window.row + window.rows; ++row) {
    for (int column = window.column; column < window.column + window.columns; ++column) {
      const size_t i = window.IndexOf(column, row);
      if (steps[i] == 0 || 2 * steps[i] > 3 * reach) continue;
      asked.push_back(i);
      cells.insert(cells.end(), {column * spacing, row * spacing});
    }
  }
  if (!asked.empty()) RETURN_IF_ERROR(cover(cells, spacing));
  for (size_t i = 0; i < asked.size(); ++i) {
    if (std::isnan(cells[2 * i])) samples[asked[i]] = 0;
  }
  return absl::OkStatus();
}

// The ramp's value at each sample of a window, or nothing if it is 1 throughout.
std::vector<float> RampValues(std::span<const double> samples, const Window& window,
                              const Ramp& ramp) {
  const int reach = static_cast<int>(ramp.width) + 1;
  const int columns = window.columns;
  const auto missing = [&](size_t i) { return std::isnan(samples[i]) ? 1 : 0; };
  // First the distance to a gap along each row, then the least over the rows near by.
  std::vector<int> along(samples.size(), reach);
  bool any = false;
  for (size_t i = columns; i + columns < samples.size(); ++i) {
    if (missing(i) == 0) continue;
    if (ramp.large_gaps_only &&
        missing(i - 1) + missing(i + 1) + missing(i - columns) + missing(i + columns) < 2)
      continue;
    along[i] = 0;
    any = true;
  }
  if (!any) return {};
  for (size_t i = 1; i < along.size(); ++i) along[i] = std::min(along[i], along[i - 1] + 1);
  for (size_t i = along.size() - 1; i > 0; --i) along[i - 1] = std::min(along[i - 1], along[i] + 1);
  std::vector<float> values(samples.size());
  for (size_t i = static_cast<size_t>(reach) * columns;
       i + static_cast<size_t>(reach) * columns < values.size(); ++i) {
    int squared = reach * reach;
    for (int down = -reach; down <= reach; ++down) {
      const int across = along[i + static_cast<ptrdiff_t>(down) * columns];
      squared = std::min(squared, across * across + down * down);
    }
    // The true edge may be anywhere up to the next sample, diagonally too.
    const double t = std::clamp((std::sqrt(squared) - 1.42) / (ramp.width - 1.42), 0.0, 1.0);
    values[i] = static_cast<float>(t * t * (3 - 2 * t));
  }
  return values;
}

absl::Status ApplyRamp(Compute& compute, const Terrain& terrain, std::span<const double> cells,
                       const Ramp& ramp, const Cover& cover, std::span<double> weights) {
  const double shrink = std::ldexp(1.0, -ramp.level);
  for (const auto& [members, window] :
       GroupCells(cells, ramp.level, static_cast<int>(ramp.width) + 3)) {
    std::vector<double> samples(window.cells());
    RETURN_IF_ERROR(terrain.Read(compute, window, samples, ramp.level));
    if (cover) RETURN_IF_ERROR(FillCovered(window, ramp, cover, samples));
    const std::vector<float> values = RampValues(samples, window, ramp);
    if (values.empty()) continue;
    for (const size_t i : members) {
      const double x = cells[2 * i] * shrink - window.column;
      const double y = cells[2 * i + 1] * shrink - window.row;
      const float* corner =
          &values[static_cast<size_t>(y) * window.columns + static_cast<size_t>(x)];
      const auto along = [&](const float* pair) {
        return pair[0] + (x - std::floor(x)) * (pair[1] - pair[0]);
      };
      weights[i] *=
          along(corner) + (y - std::floor(y)) * (along(corner + window.columns) - along(corner));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<double>> Feather(Compute& compute, const Terrain& terrain,
                                            std::span<const double> cells, double width, int level,
                                            const Cover& cover) {
  std::vector<double> weights(cells.size() / 2, 1);
  if (width < std::ldexp(2.0, level)) return weights;
  const int wide_level =
      std::clamp(std::ilogb(width / kRampSamples), level, terrain::kCoarsestLevel);
  const double wide = std::min(std::ldexp(width, -wide_level), 4 * kRampSamples);
  RETURN_IF_ERROR(ApplyRamp(compute, terrain, cells, {wide_level, wide, true}, cover, weights));
  if (level == 0)
    RETURN_IF_ERROR(
        ApplyRamp(compute, terrain, cells, {0, std::min(width, 4.0), false}, cover, weights));
  return weights;
}

}  // namespace batten::map
