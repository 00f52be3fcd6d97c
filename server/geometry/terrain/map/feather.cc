#include "server/geometry/terrain/map/feather.h"

#include <cmath>
#include <vector>

#include "kernels/base/status.h"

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

Window WindowAround(std::span<const double> cells, std::span<const double> weights,
                    const Ramp& ramp) {
  std::array<Interval, 2> range;
  for (size_t i = 0; i < cells.size(); ++i) {
    if (weights[i / 2] > 0) range[i % 2].Extend(std::floor(std::ldexp(cells[i], -ramp.level)));
  }
  if (range[0].empty()) return {};
  const int margin = static_cast<int>(ramp.width) + 3;
  return {static_cast<int>(range[0].min) - margin, static_cast<int>(range[1].min) - margin,
          static_cast<int>(range[0].length()) + 2 * margin + 1,
          static_cast<int>(range[1].length()) + 2 * margin + 1};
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

absl::Status Apply(Compute& compute, const Terrain& terrain, std::span<const double> cells,
                   const Ramp& ramp, std::span<double> weights) {
  const Window window = WindowAround(cells, weights, ramp);
  if (window.empty()) return absl::OkStatus();
  std::vector<double> samples(window.cells());
  RETURN_IF_ERROR(terrain.Read(compute, window, samples, ramp.level));
  const std::vector<float> values = RampValues(samples, window, ramp);
  for (size_t i = 0; i < weights.size() && !values.empty(); ++i) {
    if (weights[i] == 0) continue;
    const double x = std::ldexp(cells[2 * i], -ramp.level) - window.column;
    const double y = std::ldexp(cells[2 * i + 1], -ramp.level) - window.row;
    const float* corner = &values[static_cast<size_t>(y) * window.columns + static_cast<size_t>(x)];
    const auto along = [&](const float* pair) {
      return pair[0] + (x - std::floor(x)) * (pair[1] - pair[0]);
    };
    weights[i] *=
        along(corner) + (y - std::floor(y)) * (along(corner + window.columns) - along(corner));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Feather(Compute& compute, const Terrain& terrain, std::span<const double> cells,
                     double width, int level, std::span<double> weights) {
  if (width < std::ldexp(2.0, level)) return absl::OkStatus();
  const int wide_level =
      std::clamp(std::ilogb(width / kRampSamples), level, terrain::kCoarsestLevel);
  const double wide = std::min(std::ldexp(width, -wide_level), 4 * kRampSamples);
  RETURN_IF_ERROR(Apply(compute, terrain, cells, {wide_level, wide, true}, weights));
  return level > 0 ? absl::OkStatus()
                   : Apply(compute, terrain, cells, {0, std::min(width, 4.0), false}, weights);
}

}  // namespace batten::map
