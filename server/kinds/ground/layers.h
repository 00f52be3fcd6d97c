// Puts models on the globe.

#ifndef SERVER_KINDS_GROUND_LAYERS_H_
#define SERVER_KINDS_GROUND_LAYERS_H_

#include <filesystem>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/map/patchwork.h"
#include "server/kinds/model.h"

namespace batten {

// Opens a terrain's projection and geoid.
absl::StatusOr<map::Layer::Source> OnEarth(std::shared_ptr<const Terrain> terrain, int member);

// Adds a layer for each grid of a terrain or height surface. Returns FailedPrecondition, saying
// why, if it has no place on a map.
absl::Status AddLayers(Compute& compute, const std::filesystem::path& scratch, const Model& model,
                       int member, std::vector<map::Layer>& layers);

// The grids of one terrain as one surface, whether or not they lie on the Earth.
absl::StatusOr<std::shared_ptr<const Patchwork>> JoinGrids(const TerrainSet& set, bool misplaced);

}  // namespace batten

#endif  // SERVER_KINDS_GROUND_LAYERS_H_
