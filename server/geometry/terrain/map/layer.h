#ifndef SERVER_GEOMETRY_TERRAIN_MAP_LAYER_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_LAYER_H_

#include <memory>
#include <span>
#include <vector>

#include "server/geometry/terrain/map/globe.h"
#include "server/geometry/terrain/terrain.h"

namespace batten::map {

// A terrain in its place on the globe. Immutable.
class Layer {
 public:
  // Returns FailedPrecondition if the terrain's middle has no place on the Earth. `relief` may be
  // null; it is added to the terrain's heights, in as much detail as each zoom shows.
  static absl::StatusOr<Layer> Create(std::shared_ptr<const Terrain> terrain,
                                      std::shared_ptr<const Projection> projection,
                                      std::shared_ptr<const Dyadic> relief = nullptr);

  const Terrain& terrain() const { return *terrain_; }
  const Projection& projection() const { return *projection_; }
  // Holds all its cells.
  const GlobeBox& bounds() const { return bounds_; }
  // The distance between rows, at its middle.
  double cell_metres() const { return cell_metres_; }
  const Dyadic* relief() const { return relief_.get(); }
  // The same for its finest relief or roughness, if that is less.
  double detail_metres() const;

  // The (column, row) of each point of a grid, with longitude varying fastest; NaN outside the
  // bounds, and empty if all are. Most are interpolated, to within about `precision` cells, since
  // projecting is slow.
  std::vector<double> Locate(std::span<const double> longitudes, std::span<const double> latitudes,
                             double precision) const;

  // The same for (longitude, latitude) pairs, in place and exactly.
  void ToCells(std::span<double> points) const;

 private:
  Layer() = default;

  void FindBounds(double middle_longitude);

  std::shared_ptr<const Terrain> terrain_;
  std::shared_ptr<const Projection> projection_;
  std::shared_ptr<const Dyadic> relief_;
  GlobeBox bounds_;
  double cell_metres_ = 0;
};

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_LAYER_H_
