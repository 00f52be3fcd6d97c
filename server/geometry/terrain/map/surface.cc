#include "server/geometry/terrain/map/surface.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/dyadic/dyadic.h"
#include "server/geometry/terrain/map/blender.h"
#include "server/geometry/terrain/map/gap_filler.h"

namespace batten::map {
namespace {

// Points are placed to within this share of their spacing.
constexpr double kPlacement = 0.002;
constexpr size_t kMostAreas = 256;

std::vector<Layer> FromTheTop(std::vector<Layer> layers, bool as_listed) {
  std::ranges::reverse(layers);
  // Surveys of one cell size measure a little differently from place to place. So a layer is as
  // fine as the next finer one unless their cells differ by 4%.
  std::vector<double> sizes;
  sizes.reserve(layers.size());
  for (const Layer& layer : layers) sizes.push_back(layer.cell_metres());
  std::ranges::sort(sizes);
  std::vector<double> steps;
  for (size_t i = 1; i < sizes.size(); ++i) {
    if (sizes[i] > 1.04 * sizes[i - 1]) steps.push_back(sizes[i]);
  }
  std::ranges::stable_sort(layers, {}, [&](const Layer& layer) {
    return std::pair(as_listed ? -layer.member() : 0,
                     std::ranges::upper_bound(steps, layer.cell_metres()) - steps.begin());
  });
  return layers;
}

Box3 BoxOfDegrees(const Interval& longitudes, const Interval& latitudes) {
  return {Eigen::Vector3d(longitudes.min, latitudes.min, 0),
          Eigen::Vector3d(longitudes.max, latitudes.max, 0)};
}

BoxTree TreeOfLayers(std::span<const Layer> layers) {
  std::vector<Box3> boxes(2 * layers.size());
  for (size_t i = 0; i < layers.size(); ++i) {
    size_t next = 2 * i;
    for (const Interval& piece : layers[i].bounds().Pieces())
      boxes[next++] = BoxOfDegrees(piece, layers[i].bounds().latitudes);
  }
  return BoxTree(boxes);
}

// Adds at most `most` areas that hold all those given.
void AddMerged(std::span<Area> given, size_t most, std::vector<Area>& areas) {
  if (given.size() <= most) {
    areas.insert(areas.end(), given.begin(), given.end());
    return;
  }
  Area all = given[0];
  for (const Area& area : given) {
    all.bounds.longitudes.Extend(area.bounds.longitudes);
    all.bounds.latitudes.Extend(area.bounds.latitudes);
    all.cell_metres = std::min(all.cell_metres, area.cell_metres);
    all.detail_metres = std::min(all.detail_metres, area.detail_metres);
  }
  if (most == 1) {
    areas.push_back(all);
    return;
  }
  const bool wide = all.bounds.longitudes.length() > all.bounds.latitudes.length();
  std::ranges::sort(given, {}, [&](const Area& area) {
    return (wide ? area.bounds.longitudes : area.bounds.latitudes).At(0.5);
  });
  AddMerged(given.first(given.size() / 2), most / 2, areas);
  AddMerged(given.subspan(given.size() / 2), most / 2, areas);
}

}  // namespace

Surface::Surface(std::vector<Layer> layers, const Stacking& stacking,
                 std::shared_ptr<const Geoid> geoid)
    : layers_(FromTheTop(std::move(layers), stacking.as_listed)),
      fill_(stacking.fill),
      geoid_(std::move(geoid)),
      tree_(TreeOfLayers(layers_)) {
  std::set<double> sizes;
  std::vector<Area> each;
  for (const Layer& layer : layers_) {
    blends_ = blends_ || layer.member() != layers_[0].member();
    sizes.insert(layer.cell_metres());
    each.push_back({layer.bounds(), layer.cell_metres(), layer.detail_metres()});
  }
  AddMerged(each, kMostAreas, areas_);
  for (const Layer& layer : layers_) {
    const double cell = layer.cell_metres();
    const auto coarser = sizes.upper_bound(1.1 * cell);
    const Window& extent = layer.terrain().extent();
    const double usual = std::max(16.0, coarser == sizes.end() ? 0 : 2 * *coarser / cell);
    feather_cells_.push_back(stacking.feather
                                 ? *stacking.feather / cell
                                 : std::min(usual, std::min(extent.columns, extent.rows) / 8.0));
  }
}

Surface::Surface(std::unique_ptr<const LayerIndex> index, std::vector<Area> areas,
                 std::shared_ptr<const Geoid> geoid)
    : index_(std::move(index)),
      geoid_(std::move(geoid)),
      tree_(TreeOfLayers({})),
      areas_(std::move(areas)) {}

std::vector<int> Surface::LayersMeeting(const GlobeBox& box) const {
  std::vector<int> layers;
  if (box.longitudes.empty() || box.latitudes.empty()) return layers;
  // With a turn either way, since longitudes 180 and -180 are one.
  for (const double turn : {-360.0, 0.0, 360.0}) {
    const Interval longitudes{box.longitudes.min + turn, box.longitudes.max + turn};
    if (index_) {
      std::ranges::copy(index_->Meeting({longitudes, box.latitudes}), std::back_inserter(layers));
      continue;
    }
    for (const int found : tree_.Meeting(BoxOfDegrees(longitudes, box.latitudes)))
      layers.push_back(found / 2);
  }
  std::ranges::sort(layers);
  layers.erase(std::ranges::unique(layers).begin(), layers.end());
  return layers;
}

terrain::Sampling Surface::SamplingFor(const Layer& layer, const Purpose& purpose) {
  const double cells = std::max(purpose.spacing / layer.cell_metres(), 1.0);
  // Coarse levels are single samples, not means, so a pixel averages a few from a finer level.
  const int level =
      std::clamp(std::ilogb(purpose.filtered ? cells / 1.5 : cells), 0, terrain::kCoarsestLevel);
  return {.level = level,
          .filter_width = purpose.filtered ? std::min(std::ldexp(cells, -level), 3.0) : 1,
          .spacing = purpose.spacing / layer.cell_metres()};
}

double Surface::PrecisionFor(const Layer& layer, const Purpose& purpose) {
  return kPlacement * purpose.spacing / layer.cell_metres();
}

absl::Status Surface::Convert(Compute& compute, const Layer& layer, Places& places,
                              const Located& at, const Purpose& purpose,
                              std::span<double> heights) const {
  const GridInfo& info = layer.terrain().info();
  if (const Dyadic* relief = layer.relief()) {
    const Box domain = relief->domain();
    // The outer cells may reach a little past the relief.
    std::vector<double> within(at.cells.size());
    for (size_t i = 0; i < within.size(); i += 2) {
      const auto [x, y] = info.ToMap(at.cells[i], at.cells[i + 1]);
      within[i] = std::isnan(heights[i / 2]) ? NAN : domain[0].Clamp(x);
      within[i + 1] = domain[1].Clamp(y);
    }
    RETURN_IF_ERROR(terrain::AddSurface(compute, *relief, within, 0,
                                        SamplingFor(layer, purpose).spacing * info.RowDistance(), 1,
                                        heights));
  }
  if (const double metres = MetresPerUnit(info.units); metres != 1) {
    for (double& height : heights) height *= metres;
  }
  if (info.ellipsoidal == purpose.ellipsoidal) return absl::OkStatus();

  const std::vector<double> degrees = places.Degrees(at.indices);
  const std::vector<double> sea =
      (layer.geoid() != nullptr ? *layer.geoid() : *geoid_).Heights(degrees);
  for (size_t i = 0; i < heights.size(); ++i) {
    // A bridge may reach past a regional geoid.
    const double own = std::isnan(sea[i]) ? geoid_->Heights({&degrees[2 * i], 2})[0] : sea[i];
    heights[i] += purpose.ellipsoidal ? own : -own;
  }
  return absl::OkStatus();
}

std::vector<double> Surface::SeaLevel(Places& places, std::span<const uint32_t> indices,
                                      const Purpose& purpose) const {
  return purpose.ellipsoidal ? geoid_->Heights(places.Degrees(indices))
                             : std::vector<double>(indices.size());
}

absl::StatusOr<std::vector<double>> Surface::Sample(Compute& compute, Places& places,
                                                    const Purpose& purpose) const {
  ASSIGN_OR_RETURN(std::vector<double> heights, BlendLayers(compute, *this, places, purpose));
  if (purpose.gaps == Purpose::Gaps::kEmpty || (purpose.gaps == Purpose::Gaps::kFilled && !fill_))
    return heights;
  std::vector<uint32_t> missing;
  for (uint32_t i = 0; i < heights.size(); ++i) {
    if (std::isnan(heights[i])) missing.push_back(i);
  }
  if (missing.empty()) return heights;
  if (!fill_) {
    RETURN_IF_ERROR(BridgeGaps(compute, *this, places, purpose, missing, heights));
    return heights;
  }
  const std::vector<double> sea = SeaLevel(places, missing, purpose);
  for (size_t i = 0; i < missing.size(); ++i) heights[missing[i]] = sea[i] + *fill_;
  return heights;
}

}  // namespace batten::map
