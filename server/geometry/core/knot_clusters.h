// Finds where a surface packs a feature between knots that are far closer than those around them.
//
// Refinement from outside cannot home in on such a feature: no sample shows the way, and triangles
// that straddle it are needles. Between its own knot lines its parameters are even, and it is easy.

#ifndef SERVER_GEOMETRY_CORE_KNOT_CLUSTERS_H_
#define SERVER_GEOMETRY_CORE_KNOT_CLUSTERS_H_

#include <functional>
#include <span>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten {

struct KnotCluster {
  Interval range;
  // How far the surface runs through it, where it is much faster there than beside it.
  double length = 0;
  // About the least distance in space between two of its knot lines.
  double thinness = 0;
};

// Takes values along the axis. Returns rows of the surface's points at them, with rows enough to
// see every span of the other axis.
using RowSampler = std::function<absl::StatusOr<std::vector<Vec3>>(std::span<const double>)>;

// Those along one axis, whose `breaks` include its ends. Most surfaces need no samples.
absl::StatusOr<std::vector<KnotCluster>> FindKnotClusters(std::span<const double> breaks,
                                                          const RowSampler& sample);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_KNOT_CLUSTERS_H_
