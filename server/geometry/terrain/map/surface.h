#ifndef SERVER_GEOMETRY_TERRAIN_MAP_SURFACE_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_SURFACE_H_

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "server/geometry/terrain/map/layer.h"

namespace batten::map {

// What a grid of heights is wanted for.
struct Purpose {
  // The distance between its points in metres, which sets the level of detail to read. 0 reads all.
  double spacing = 0;
  // Whether each height stands for the ground around it, as a pixel's does, rather than for a
  // point.
  bool filtered = false;
  // Above the ellipsoid, or else above sea level.
  bool ellipsoidal = false;
};

// Heights in metres over the whole globe: layers from the finest down, each feathered into those
// below it, over a constant fill. The last layer is not feathered. Immutable, so thread-safe.
class Surface {
 public:
  // Among equally fine layers the later lies on top. `feather` is in metres; by default, for each
  // layer, 16 of its cells or 2 of the next coarser layer's if that is more, but at most an eighth
  // of its shorter side. `fill` is above sea level. Requires at least one layer.
  Surface(std::vector<Layer> layers, std::optional<double> feather, double fill,
          std::shared_ptr<const Geoid> geoid);

  const std::vector<Layer>& layers() const { return layers_; }

  // Heights on a grid, with longitude varying fastest. The same arguments always give the same
  // bits.
  absl::StatusOr<std::vector<double>> Sample(Compute& compute, std::span<const double> longitudes,
                                             std::span<const double> latitudes,
                                             const Purpose& purpose) const;

 private:
  // A layer's heights at `cells` in its own units, and how much each counts.
  struct Contribution {
    Buffer heights;
    std::vector<double> weights;
  };

  absl::StatusOr<Contribution> SampleLayer(Compute& compute, size_t layer,
                                           std::span<const double> cells,
                                           const Purpose& purpose) const;

  std::vector<Layer> layers_;
  std::vector<double> feather_cells_;
  double fill_;
  std::shared_ptr<const Geoid> geoid_;
};

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_SURFACE_H_
