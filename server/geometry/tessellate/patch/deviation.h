// Measures how far facets are from their surface, in both directions.
//
// The measure is by sampling, not by bounds on derivatives, which overstate the distance several
// times. A sample takes a point of the facet to its nearest point on the surface, and the surface
// point with the same weights to the facet.

#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_DEVIATION_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_DEVIATION_H_

#include <span>
#include <vector>

#include "server/geometry/tessellate/facet.h"
#include "server/geometry/tessellate/patch/face.h"

namespace batten::mesh {

// The largest distance found on a facet, and the weights of the point where it is.
struct Deviation {
  double distance = 0;
  Vec3 weights = Vec3::Constant(1.0 / 3);
};

// Samples the middle of each facet and of its sides. This finds most facets that are too coarse,
// but cannot clear one.
absl::StatusOr<std::vector<Deviation>> Glance(const Face& face, std::span<const Facet> facets,
                                              double tolerance);

// Samples a lattice on each facet and every crossing of the face's lines in it, then climbs from
// the highest samples to the peaks. Peaks below `floor` are not climbed, nor those of a facet that
// is already past `tolerance`. The result includes a margin for the last step of the climb.
absl::StatusOr<std::vector<Deviation>> Inspect(const Face& face, std::span<const Facet> facets,
                                               double tolerance, double floor);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_DEVIATION_H_
