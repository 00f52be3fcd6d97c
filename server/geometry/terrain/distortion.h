#ifndef SERVER_GEOMETRY_TERRAIN_DISTORTION_H_
#define SERVER_GEOMETRY_TERRAIN_DISTORTION_H_

#include <memory>
#include <vector>

#include "server/geometry/core/patch.h"
#include "server/geometry/terrain/map/globe.h"

namespace batten {

// How far a projection's lengths are from those on the ground, over a box of x and y. Immutable.
class Distortion {
 public:
  // Null if they are within 0.2% throughout, as in UTM and State Plane, whose users take grid
  // lengths for ground lengths. `metres` is the length of a unit of x and y.
  static std::shared_ptr<const Distortion> Measure(const map::Projection& projection,
                                                   const Box& box, double metres);

  // Ground lengths over the projection's. Outside the box, those at its edge.
  Stretch At(double x, double y) const;

 private:
  Distortion(const map::Projection& projection, const Box& box, double metres, int steps);

  Box box_;
  int steps_;
  // At the corners of steps_ x steps_ cells, row by row.
  std::vector<Stretch> table_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_DISTORTION_H_
