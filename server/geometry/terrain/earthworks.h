// Edits of real terrain.

#ifndef SERVER_GEOMETRY_TERRAIN_EARTHWORKS_H_
#define SERVER_GEOMETRY_TERRAIN_EARTHWORKS_H_

#include <memory>
#include <optional>

#include "kernels/base/job.h"
#include "server/geometry/dyadic/fractal.h"
#include "server/geometry/terrain/terrain.h"

namespace batten {

inline constexpr size_t kMaxEditedCells = size_t{1} << 24;
inline constexpr int kMaxTerrainOverlays = 10'000;
inline constexpr size_t kMaxTerrainRoughness = 64;

// TerrainEdit in terrain_edit.proto explains these and the functions below. Errors name its fields.
struct Plot {
  dyadic::Area area;
  std::optional<double> feather;
};

struct Earthwork {
  std::shared_ptr<const Terrain> terrain;
  // How far rounding to the sample type moved a height.
  double max_error = 0;
};

absl::StatusOr<Earthwork> FlattenTerrain(Compute& compute, const Terrain& terrain, const Plot& plot,
                                         std::optional<double> height, Job& job);
absl::StatusOr<Earthwork> SmoothTerrain(Compute& compute, const Terrain& terrain, const Plot& plot,
                                        double width, Job& job);

// Takes the fractal's seed, amplitude, hurst, last_level and area.
absl::StatusOr<Earthwork> RoughenTerrain(const Terrain& terrain, const dyadic::Fractal& fractal);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_EARTHWORKS_H_
