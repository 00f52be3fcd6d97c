// Finds where a surface packs a feature between knots that are far closer than those around them.
//
// Refinement from outside cannot home in on such a feature: no sample shows the way, and triangles
// that straddle it are needles. Within a face of its own its parameters are even, and it is easy.

#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_KNOT_CLUSTERS_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_KNOT_CLUSTERS_H_

#include <functional>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten::mesh {

struct KnotCluster {
  Interval range;
  // About the least distance in space between two of its knot lines.
  double thinness = 0;
};

// Those along one axis with a feature that matters at this distance. `across` holds values of the
// other parameter that see all its spans.
absl::StatusOr<std::vector<KnotCluster>> FindKnotClusters(
    const SpaceView& surface, int axis, const std::function<std::vector<double>()>& across,
    double distance);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_KNOT_CLUSTERS_H_
