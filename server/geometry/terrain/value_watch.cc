#include "server/geometry/terrain/value_watch.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/base/status.h"

namespace batten {
namespace {

// Either sign, since depths have been negated.
bool IsUsualNodata(double sample) {
  constexpr std::array kUsual = {0.0,     99.0,      255.0,        999.0,       999.9,   9998.0,
                                 9999.0,  9999.9,    9999.99,      10000.0,     32766.0, 32767.0,
                                 32768.0, 65535.0,   88888.0,      99999.0,     1e5,     999999.0,
                                 1e6,     9999999.0, 2147483647.0, 4294967295.0};
  return std::ranges::any_of(
      kUsual, [&](double usual) { return std::abs(std::abs(sample) - usual) <= 1e-7 * usual; });
}

}  // namespace

absl::Status ValueWatch::Read(const Window& window, std::span<double> samples) const {
  RETURN_IF_ERROR(source_.Read(window, samples));
  const Interval all = RangeOf(samples);
  Interval ordinary = all;
  const double low = IsUsualNodata(all.min) ? all.min : NAN;
  const double high = IsUsualNodata(all.max) ? all.max : NAN;
  if (!std::isnan(low) || !std::isnan(high)) {
    ordinary = {};
    for (const double sample : samples) {
      if (sample != low && sample != high) ordinary.Extend(sample);
    }
  }
  const std::scoped_lock lock(mutex_);
  seen_.Add({all, ordinary});
  return absl::OkStatus();
}

Interval SeenValues::Heights(const GridInfo& info) const {
  Interval heights;
  if (!all.empty()) {
    for (const double sample : {all.min, all.max}) heights.Extend(info.Height(sample));
  }
  return heights;
}

std::optional<double> SeenValues::LikelyNodata(const GridInfo& info) const {
  // Ground has no empty band of heights this wide, though a building may.
  constexpr double kIsolatedMetres = 60;
  const double isolated = kIsolatedMetres / std::abs(info.height_scale) / MetresPerUnit(info.units);
  if (ordinary.empty()) return std::nullopt;
  if (ordinary.min - all.min > isolated) return all.min;
  if (all.max - ordinary.max > isolated) return all.max;
  return std::nullopt;
}

}  // namespace batten
