#include "server/geometry/dyadic/edit/smoothing.h"

#include <cmath>
#include <utility>

#include "server/geometry/dyadic/analysis.h"

namespace batten::dyadic {
namespace {

void AddWithin(const Space& space, const Area& area, int layer, const Field& field, double factor,
               Layers& layers) {
  Field within(field.lattice());
  for (const IndexBox& tile : field.Tiles()) {
    Block block = field.Read(tile);
    const Block shares = area.Shares(space, layer, tile);
    for (size_t i = 0; i < block.values.size(); ++i)
      block.values[i] *= factor * shares.values[i / block.width];
    within.Add(block);
  }
  if (!within.empty()) layers.emplace(layer, std::move(within));
}

// The details whose expansion reaches into the area, each once.
IndexBox DetailsOver(const Space& space, int layer, const Area& area) {
  const int axis = space.DoubledBy(layer);
  const kernels::Taps& taps = space.axes[axis].filters().expansion;
  const Run all = space.DetailLattice(layer).indices[axis];
  IndexBox details = area.Functions(space, layer);
  Run& run = details[axis];
  run = {(run.first - taps.last() + 1) >> 1, (run.last - taps.first) >> 1};
  if (run.size() >= all.size()) run = all;
  return details;
}

}  // namespace

absl::StatusOr<Displacements> Canonical(const Dyadic& spline, Job& job) {
  ASSIGN_OR_RETURN(const Layers details, Analyse(spline.space(), spline.sum().layers, job));
  ASSIGN_OR_RETURN(Layers layers, Expand(spline.space(), details));
  return Displacements{spline.space(), std::move(layers)};
}

Layers FineDetail(const Displacements& spline, double level, const Area& area) {
  Layers detail;
  for (const auto& [layer, field] : spline.layers) {
    const double lost = 1 - KeptBySmoothing(level, spline.space.LevelOf(layer));
    if (lost > 0) AddWithin(spline.space, area, layer, field, lost, detail);
  }
  return detail;
}

absl::StatusOr<std::shared_ptr<const Dyadic>> Smoothed(const Dyadic& spline,
                                                       const Displacements& canonical,
                                                       double level) {
  DyadicDefinition smooth{spline.space(), canonical.layers, {}, spline.definition().fractal};
  AddLayers(FineDetail(canonical, level, Area()), -1, smooth.displacements);
  if (smooth.fractal && level != std::ceil(level)) smooth.fractal->fades.push_back({Area(), level});
  return Dyadic::Create(Truncated(std::move(smooth), static_cast<int>(std::ceil(level))));
}

absl::StatusOr<Layers> RoughDetail(Space space, const Roughness& roughness, const Area& area) {
  space.dimension = 1;
  std::map<int, IndexBox> boxes;
  double count = 0;
  for (int layer = 1; layer <= space.LayerOf(static_cast<int>(std::ceil(roughness.to)) + 1);
       ++layer) {
    if (roughness.WeightAt(space.LevelOf(layer) - 1) > 0)
      count += 2 * CountOf(boxes[layer] = DetailsOver(space, layer, area));
  }
  if (count > kMaxControlPoints)
    return TooLarge("to_level %g needs %.3g displacements in this area; the limit is %d",
                    roughness.to, count, kMaxControlPoints);
  Layers details;
  for (const auto& [layer, box] : boxes) {
    const int level = space.LevelOf(layer) - 1;
    const double size = roughness.WeightAt(level) * std::ldexp(roughness.amplitude, -level);
    const Lattice lattice = space.DetailLattice(layer);
    Block block(box, 1);
    ForEachIn(box, [&, layer = layer](Index index) {
      double& value = block.At(index)[0];
      for (int axis = 0; axis < 3; ++axis) index[axis] = Wrap(index[axis], lattice.periods[axis]);
      value = size * roughness.random(layer, index);
    });
    details.emplace(layer, lattice).first->second.Add(block);
  }
  ASSIGN_OR_RETURN(const Layers expanded, Expand(space, details));
  Layers within;
  for (const auto& [layer, field] : expanded) AddWithin(space, area, layer, field, 1, within);
  return within;
}

}  // namespace batten::dyadic
