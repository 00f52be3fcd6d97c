// Paths, as curves in a surface's parameters.

#ifndef SERVER_GEOMETRY_METHODS_MACHINING_PATH_H_
#define SERVER_GEOMETRY_METHODS_MACHINING_PATH_H_

#include <memory>
#include <vector>

#include "server/geometry/brep/face_profile.h"
#include "server/geometry/core/space_view.h"

namespace batten::machining {

// A surface, with the part of its domain that is there. The view must outlive it.
struct Workpiece {
  const SpaceView& view;
  // The loops of a trimmed face; otherwise none.
  std::vector<brep::Ring> rings;
  // Along each parameter: where its formula changes.
  std::array<std::vector<double>, 2> breaks;
};

using Path = std::shared_ptr<const Patch>;

// The longest stretch of the piece on which the parameter `axis` has this value.
absl::StatusOr<Path> LinePath(const Workpiece& piece, int axis, double value);

// The cubic spline through rows of u and v, or through the feet of rows of x, y and z.
absl::StatusOr<Path> PathThrough(const Workpiece& piece, std::span<const double> rows, int columns,
                                 double max_distance);

// An odd number of the path's parameters, at least `least`, that see each span of the path and of
// the surface. Each second one is half way between its neighbours. Returns OutOfRange if the path
// leaves a face's trims.
absl::StatusOr<std::vector<double>> FirstStops(const Workpiece& piece, const Patch& path,
                                               int least);

}  // namespace batten::machining

#endif  // SERVER_GEOMETRY_METHODS_MACHINING_PATH_H_
