#ifndef SERVER_GEOMETRY_TERRAIN_MAP_BRIDGE_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_BRIDGE_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/terrain.h"

namespace batten::map {

// Heights for the places where a terrain has none: a membrane that is held at the rims of its data.
// So a hole in a plane is filled by that plane, a lake stays level, and nothing overshoots. It is
// worked out in squares as they are needed, and each place always gets the same height.
// Thread-safe.
class Bridge {
 public:
  struct Value {
    // In the terrain's unit.
    double height = 0;
    // Roughly how many cells away the data is.
    double distance = 0;
  };

  // `base` is any height within the terrain's range.
  Bridge(std::shared_ptr<const Terrain> terrain, double base);

  // At finite (column, row) pairs. It meets the samples of `level`.
  absl::StatusOr<std::vector<Value>> At(Compute& compute, std::span<const double> cells,
                                        int level) const;

 private:
  class Solver;

  std::shared_ptr<const Terrain> terrain_;
  double base_;
  // Its key in the caches that all bridges share.
  uint64_t id_;
};

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_BRIDGE_H_
