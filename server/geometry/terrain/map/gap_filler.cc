#include "server/geometry/terrain/map/gap_filler.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "kernels/base/status.h"

namespace batten::map {
namespace {

// A layer's apron is this many times as wide as its heights are large. The first quarter is level,
// and the smoothstep over the rest is 1.5 times as steep as its mean: 1.5 / 15.
constexpr double kApronPerHeight = 20;
constexpr double kLevelShare = 0.25;
// For the highest ground on Earth.
constexpr double kWidestApron = kApronPerHeight * 11'000;
// With more layers in reach than this, each part of the places takes only its nearest.
constexpr size_t kNearestLayers = 8;
constexpr int kPartsAcross = 8;

double ApronMetres(const Layer& layer) {
  const double largest = std::max(-layer.heights().min, layer.heights().max) *
                         MetresPerUnit(layer.terrain().info().units);
  return std::min(std::max(kApronPerHeight * largest, 64 * layer.cell_metres()), kWidestApron);
}

// In metres; 0 inside.
double DistanceToBox(const GlobeBox& box, double longitude, double latitude) {
  const double near = NearestTurn(longitude, box.longitudes.At(0.5));
  return kMetresPerDegree *
         std::hypot((near - box.longitudes.Clamp(near)) * std::cos(latitude * kRadian),
                    latitude - box.latitudes.Clamp(latitude));
}

// The layers to ask, each with the box in which it counts.
std::map<int, GlobeBox> LayersInReach(const Surface& surface, const GlobeBox& box) {
  std::map<int, GlobeBox> reach;
  if (std::cmp_less_equal(surface.layer_count(), kNearestLayers)) {
    for (int i = 0; i < surface.layer_count(); ++i)
      reach[i] = surface.layer(i).bounds().Widened(ApronMetres(surface.layer(i)));
    return reach;
  }
  for (int part = 0; part < kPartsAcross * kPartsAcross; ++part) {
    const auto slice = [](const Interval& whole, int i) {
      return Interval{whole.At(1.0 * i / kPartsAcross), whole.At((i + 1.0) / kPartsAcross)};
    };
    const GlobeBox own{slice(box.longitudes, part % kPartsAcross),
                       slice(box.latitudes, part / kPartsAcross)};
    std::vector<int> found = surface.LayersMeeting(own);
    const size_t wanted = found.size() + kNearestLayers;
    for (int shift = -12; shift <= 0 && found.size() < wanted; ++shift)
      found = surface.LayersMeeting(own.Widened(std::ldexp(kWidestApron, shift)));
    std::ranges::stable_sort(found, {}, [&](int layer) {
      return DistanceToBox(surface.layer(layer).bounds(), own.longitudes.At(0.5),
                           own.latitudes.At(0.5));
    });
    found.resize(std::min({found.size(), wanted, 4 * kNearestLayers}));
    for (const int layer : found) {
      reach[layer].longitudes.Extend(own.longitudes);
      reach[layer].latitudes.Extend(own.latitudes);
    }
  }
  return reach;
}

}  // namespace

absl::Status BridgeGaps(Compute& compute, const Surface& surface, Places& places,
                        const Purpose& purpose, std::span<const uint32_t> missing,
                        std::span<double> heights) {
  std::vector<int> position(places.size(), -1);
  for (size_t i = 0; i < missing.size(); ++i) position[missing[i]] = static_cast<int>(i);
  const std::vector<double> sea = surface.SeaLevel(places, missing, purpose);
  std::vector<double> sums(missing.size());
  std::vector<double> weights(missing.size());

  for (const auto& [index, within] : LayersInReach(surface, places.Bounds())) {
    const Layer& layer = surface.layer(index);
    // There is no detail to place closely.
    Located at = places.Locate(layer, within, 16 * Surface::PrecisionFor(layer, purpose));
    const Window& extent = layer.terrain().extent();
    const double per_apron = layer.cell_metres() / ApronMetres(layer);
    // Cells in degrees narrow towards the poles.
    const GridInfo& info = layer.terrain().info();
    const Stretch stretch =
        info.GroundStretch(layer.terrain().Reach(0).At(0.5), layer.terrain().Reach(1).At(0.5));
    const double aspect = stretch.Length(info.transform[1], info.transform[4]) /
                          stretch.Length(info.transform[2], info.transform[5]);
    std::vector<double> fades;
    at.Filter([&](size_t i) {
      if (position[at.indices[i]] < 0) return false;
      const double column = at.cells[2 * i] - extent.column;
      const double row = at.cells[2 * i + 1] - extent.row;
      const double right = aspect * (column - std::clamp<double>(column, 0, extent.columns));
      const double down = row - std::clamp<double>(row, 0, extent.rows);
      const double t = (1 - std::sqrt(right * right + down * down) * per_apron) / (1 - kLevelShare);
      if (t > 0) fades.push_back(t < 1 ? t * t * (3 - 2 * t) : 1);
      return t > 0;
    });
    if (at.size() == 0) continue;

    ASSIGN_OR_RETURN(
        const std::vector<Bridge::Value> values,
        layer.bridge().At(compute, at.cells, Surface::SamplingFor(layer, purpose).level));
    std::vector<double> own(values.size());
    std::ranges::transform(values, own.begin(), &Bridge::Value::height);
    RETURN_IF_ERROR(surface.Convert(compute, layer, places, at, purpose, own));
    for (size_t i = 0; i < at.size(); ++i) {
      const size_t k = position[at.indices[i]];
      // The rim is half a cell from its samples.
      const double metres = std::max(values[i].distance - 0.5, 0.05) * layer.cell_metres();
      const double weight = fades[i] / (metres * metres);
      sums[k] += weight * fades[i] * (own[i] - sea[k]);
      weights[k] += weight;
    }
  }
  // These heights are made up, so their last digits are not worth a tile's bytes. A step of this
  // share of the spacing does not show in shading.
  constexpr double kStepPerSpacing = 1.0 / 128;
  const double step =
      purpose.filtered ? std::ldexp(1.0, std::min(std::ilogb(kStepPerSpacing * purpose.spacing), 0))
                       : 0;
  for (size_t i = 0; i < missing.size(); ++i) {
    const double height = sea[i] + (weights[i] > 0 ? sums[i] / weights[i] : 0);
    // Adding and taking away so large a number rounds to a multiple of the step.
    heights[missing[i]] = (height + 0x1.8p52 * step) - 0x1.8p52 * step;
  }
  return absl::OkStatus();
}

}  // namespace batten::map
