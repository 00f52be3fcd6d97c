// Heights along a path of (x, y) pairs, which is straight in x and y between them. The result has a
// row (distance, x, y, height) for each of `count` evenly spaced points from end to end, or with a
// count of 0 for each of the path's own.

#ifndef SERVER_GEOMETRY_TERRAIN_PROFILE_H_
#define SERVER_GEOMETRY_TERRAIN_PROFILE_H_

#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/terrain/map/surface.h"

namespace batten {

inline constexpr int kMaxProfilePoints = 100'000;

// In the terrain's own CRS and unit of height. A point outside it is an OutOfRange error.
absl::StatusOr<std::vector<double>> TerrainProfile(Compute& compute, const Patch& terrain,
                                                   std::span<const double> path, int count);

// In longitude, latitude and metres.
absl::StatusOr<std::vector<double>> GlobeProfile(Compute& compute, const map::Surface& surface,
                                                 std::span<const double> path, int count,
                                                 bool ellipsoidal, map::Purpose::Gaps gaps,
                                                 Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_PROFILE_H_
