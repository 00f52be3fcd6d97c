#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_CONTOUR_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_CONTOUR_H_

#include <optional>
#include "server/geometry/methods/implicit/care.h"
#include "server/geometry/methods/implicit/level_set.h"

namespace batten::implicit {

struct Contour {
  Sheet sheet;
  // Of the domain, by 4 x + 2 y + z.
  std::array<bool, 8> corner_inside{};
  // The largest box in which the level set's shape could not be told, and the middle of one in
  // which that is because the gradient vanishes.
  double doubt = 0;
  std::optional<Vec3> singular_place;
};

// A first mesh of a level set, which has its topology but may be far coarser than the tolerance. It
// is manifold, and open only at the walls.
absl::StatusOr<Contour> TraceContour(const LevelSet& level_set, const Care& care);

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_CONTOUR_H_
