#include "server/geometry/terrain/map/surface.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/dyadic/dyadic.h"
#include "server/geometry/terrain/height_sampler.h"
#include "server/geometry/terrain/map/feather.h"

namespace batten::map {
namespace {

// Points are placed to within this share of their spacing.
constexpr double kPlacement = 0.002;

terrain::Sampling SamplingFor(const Layer& layer, const Purpose& purpose) {
  const double cells = std::max(purpose.spacing / layer.cell_metres(), 1.0);
  // Coarse levels are single samples, not means, so a pixel averages a few from a finer level.
  const int level =
      std::clamp(std::ilogb(purpose.filtered ? cells / 1.5 : cells), 0, terrain::kCoarsestLevel);
  return {.level = level,
          .filter_width = purpose.filtered ? std::min(std::ldexp(cells, -level), 3.0) : 1,
          .spacing = purpose.spacing / layer.cell_metres()};
}

}  // namespace

Surface::Surface(std::vector<Layer> layers, std::optional<double> feather, double fill,
                 std::shared_ptr<const Geoid> geoid)
    : layers_(std::move(layers)), fill_(fill), geoid_(std::move(geoid)) {
  std::ranges::reverse(layers_);
  // Surveys of one cell size measure a little differently from place to place.
  std::ranges::stable_sort(layers_, {}, [](const Layer& layer) {
    return std::lround(16 * std::log2(layer.cell_metres()) + 0.25);
  });
  for (size_t i = 0; i + 1 < layers_.size(); ++i) {
    const double cell = layers_[i].cell_metres();
    const auto coarser = std::ranges::find_if(
        layers_, [&](const Layer& other) { return other.cell_metres() > 1.1 * cell; });
    const GridInfo& info = layers_[i].terrain().info();
    const double usual =
        std::max(16.0, coarser == layers_.end() ? 0 : 2 * coarser->cell_metres() / cell);
    feather_cells_.push_back(feather ? *feather / cell
                                     : std::min(usual, std::min(info.columns, info.rows) / 8.0));
  }
  feather_cells_.push_back(0);
}

absl::StatusOr<Surface::Contribution> Surface::SampleLayer(Compute& compute, size_t layer,
                                                           std::span<const double> cells,
                                                           const Purpose& purpose) const {
  const Terrain& terrain = layers_[layer].terrain();
  const terrain::Sampling sampling = SamplingFor(layers_[layer], purpose);
  Contribution own;
  ASSIGN_OR_RETURN(own.heights, terrain::SampleCells(compute, terrain, cells, sampling));
  if (const Dyadic* relief = layers_[layer].relief()) {
    const Box domain = relief->domain();
    // The outer cells may reach a little past the relief.
    std::vector<double> within(cells.size());
    for (size_t i = 0; i < cells.size(); i += 2) {
      const auto [x, y] = terrain.info().ToMap(cells[i], cells[i + 1]);
      within[i] = std::isnan(own.heights.as<double>()[i / 2]) ? NAN : domain[0].Clamp(x);
      within[i + 1] = domain[1].Clamp(y);
    }
    RETURN_IF_ERROR(terrain::AddSurface(compute, *relief, within, 0,
                                        sampling.spacing * terrain.info().RowDistance(), 1,
                                        own.heights.as<double>()));
  }
  own.weights.resize(cells.size() / 2);
  std::ranges::transform(own.heights.as<double>(), own.weights.begin(),
                         [](double height) { return std::isnan(height) ? 0.0 : 1.0; });
  RETURN_IF_ERROR(
      Feather(compute, terrain, cells, feather_cells_[layer], sampling.level, own.weights));
  return own;
}

absl::StatusOr<std::vector<double>> Surface::Sample(Compute& compute,
                                                    std::span<const double> longitudes,
                                                    std::span<const double> latitudes,
                                                    const Purpose& purpose) const {
  const size_t count = longitudes.size() * latitudes.size();
  std::vector<double> heights(count);
  std::vector<double> unclaimed(count, 1);
  // The share of each height that is measured from the ellipsoid.
  std::vector<double> ellipsoidal;
  for (size_t layer = 0; layer < layers_.size(); ++layer) {
    std::vector<double> cells = layers_[layer].Locate(
        longitudes, latitudes, kPlacement * purpose.spacing / layers_[layer].cell_metres());
    if (cells.empty()) continue;
    for (size_t i = 0; i < count; ++i) cells[2 * i] = unclaimed[i] > 0 ? cells[2 * i] : NAN;
    ASSIGN_OR_RETURN(const Contribution own, SampleLayer(compute, layer, cells, purpose));
    const GridInfo& info = layers_[layer].terrain().info();
    const double metres = MetresPerUnit(info.units);
    if (info.ellipsoidal) ellipsoidal.resize(count);
    for (size_t i = 0; i < count; ++i) {
      const double share = unclaimed[i] * own.weights[i];
      if (share == 0) continue;
      heights[i] += share * metres * own.heights.as<double>()[i];
      unclaimed[i] -= share;
      if (info.ellipsoidal) ellipsoidal[i] += share;
    }
  }
  for (size_t i = 0; i < count; ++i) heights[i] += unclaimed[i] * fill_;
  if (!purpose.ellipsoidal && ellipsoidal.empty()) return heights;
  for (size_t i = 0; const double latitude : latitudes) {
    for (const double longitude : longitudes) {
      const double share =
          (purpose.ellipsoidal ? 1 : 0) - (ellipsoidal.empty() ? 0 : ellipsoidal[i]);
      heights[i++] += share * geoid_->At(longitude, latitude);
    }
  }
  return heights;
}

}  // namespace batten::map
