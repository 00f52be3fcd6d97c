#include "server/kinds/ground/layers.h"

#include <string>
#include <utility>

#include "kernels/base/status.h"
#include "server/formats/raster/geodesy.h"
#include "server/kinds/description.h"
#include "server/kinds/ground/terrain_set.h"
#include "server/kinds/sites.h"

namespace batten {

absl::StatusOr<map::Layer::Source> OnEarth(std::shared_ptr<const Terrain> terrain, int member) {
  map::Layer::Source source{.terrain = std::move(terrain), .member = member};
  const GridInfo& info = source.terrain->info();
  ASSIGN_OR_RETURN(source.projection, formats::OpenProjection(info.crs));
  if (!info.geoid.empty()) {
    ASSIGN_OR_RETURN(source.geoid, formats::OpenGeoid(info.geoid));
  }
  return source;
}

absl::Status AddLayers(Compute& compute, const std::filesystem::path& scratch, const Model& model,
                       int member, std::vector<map::Layer>& layers) {
  if (GroundOf(model) == nullptr) return kNotGround.status();
  RETURN_IF_ERROR(Require(model, &Abilities::map));
  std::vector<std::shared_ptr<const Terrain>> terrains;

  if (model.content->patchwork()) {
    for (const TerrainSet::Grid& grid : model.content->terrain_set()->grids())
      terrains.push_back(grid.terrain);
  } else {
    ASSIGN_OR_RETURN(terrains.emplace_back(), (model.has_fractal() ? LevelGround : TerrainOf)(
                                                  compute, scratch, model, Job::Current()));
  }
  for (auto& terrain : terrains) {
    ASSIGN_OR_RETURN(map::Layer::Source source, OnEarth(std::move(terrain), member));
    if (model.has_fractal()) source.relief = model.content->levels()->front();
    ASSIGN_OR_RETURN(map::Layer layer, map::Layer::Create(std::move(source)));
    layers.push_back(std::move(layer));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const Patchwork>> JoinGrids(const TerrainSet& set, bool misplaced) {
  const Terrain& first = *set.grids()[0].terrain;
  std::shared_ptr<const map::Projection> nowhere;
  if (misplaced || !formats::IsOnEarth(first.info().crs)) {
    Box box;
    for (const TerrainSet::Grid& grid : set.grids()) {
      for (const int axis : {0, 1}) box[axis].Extend(grid.terrain->Reach(axis));
    }
    nowhere = std::make_shared<const map::NowhereProjection>(box);
  }
  std::vector<map::Layer> layers;
  for (const TerrainSet::Grid& grid : set.grids()) {
    map::Layer::Source source{grid.terrain, nowhere};
    if (!nowhere) {
      ASSIGN_OR_RETURN(source.projection, formats::OpenProjection(grid.terrain->info().crs));
      // A terrain must open on a server that lacks its geoid. Its maps then say so.
      if (const std::string& geoid = grid.terrain->info().geoid; !geoid.empty())
        source.geoid = formats::OpenGeoid(geoid).value_or(nullptr);
    }
    ASSIGN_OR_RETURN(map::Layer layer, map::Layer::Create(std::move(source)));
    layers.push_back(std::move(layer));
  }
  const map::Layer frame = layers[0];
  ASSIGN_OR_RETURN(auto geoid, formats::OpenGeoid());
  return std::make_shared<const Patchwork>(
      std::make_shared<const map::Surface>(std::move(layers), map::Stacking(), std::move(geoid)),
      frame);
}

}  // namespace batten
