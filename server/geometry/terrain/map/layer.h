#ifndef SERVER_GEOMETRY_TERRAIN_MAP_LAYER_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_LAYER_H_

#include <memory>
#include <span>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/map/bridge.h"
#include "server/geometry/terrain/map/globe.h"
#include "server/geometry/terrain/terrain.h"

namespace batten::map {

// A terrain in its place on the globe. Immutable.
class Layer {
 public:
  struct Source {
    std::shared_ptr<const Terrain> terrain;
    std::shared_ptr<const Projection> projection;
    // Null for EGM96.
    std::shared_ptr<const Geoid> geoid;
    // If not null, it is added to the terrain's heights, in as much detail as each zoom shows.
    std::shared_ptr<const Dyadic> relief;
    // Layers of one member of a stack do not blend into each other.
    int member = 0;
  };

  // Returns FailedPrecondition if the terrain's middle has no place on the Earth.
  static absl::StatusOr<Layer> Create(Source source);

  const Terrain& terrain() const { return *source_.terrain; }
  const std::shared_ptr<const Projection>& projection() const { return source_.projection; }
  const Geoid* geoid() const { return source_.geoid.get(); }
  const Dyadic* relief() const { return source_.relief.get(); }
  int member() const { return source_.member; }
  const Bridge& bridge() const { return *bridge_; }

  // Holds all its cells.
  const GlobeBox& bounds() const { return bounds_; }
  // The same for a window of them.
  GlobeBox BoundsOf(const Window& window, int steps) const;
  // Of its samples, in their own unit.
  const Interval& heights() const { return heights_; }

  // The distance between rows, at its middle.
  double cell_metres() const { return cell_metres_; }
  // The same for its finest relief or roughness, if that is less.
  double detail_metres() const;

  // Converts pairs in place: from (longitude, latitude), or from x and y in its CRS, to
  // (column, row); and from those to (longitude, latitude).
  void ToCells(std::span<double> points) const;
  void OwnToCells(std::span<double> points) const;
  void ToDegrees(std::span<double> cells) const;

  // The same from its own cells to those of another.
  void ToCellsOf(const Layer& other, std::span<double> cells) const;

 private:
  Layer() = default;

  void ToOwn(std::span<double> cells) const;

  Source source_;
  std::shared_ptr<const Bridge> bridge_;
  GlobeBox bounds_;
  Interval heights_;
  double cell_metres_ = 0;
};

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_LAYER_H_
