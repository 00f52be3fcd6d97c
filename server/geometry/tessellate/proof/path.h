#ifndef SERVER_GEOMETRY_TESSELLATE_PROOF_PATH_H_
#define SERVER_GEOMETRY_TESSELLATE_PROOF_PATH_H_

#include <vector>

#include "server/geometry/tessellate/proof/atlas.h"

namespace batten::mesh {

// A polyline in the parameters that stands for a side of a triangle.
struct Path {
  // Between its ends.
  std::vector<Vec2> nodes;
  // How far the surface over it can be from the side.
  kernels::Verdict verdict;
};

// Follows a polyline as it is. `nodes` includes its ends.
Path FollowPath(const Atlas& atlas, std::span<const Vec2> nodes, const Vec3& from, const Vec3& to,
                double enough);

// Starts from such a polyline, and bends it wherever the surface over it is further than `enough`
// from the side only because it veers off sideways, as it does if the parameters are uneven.
Path SteerPath(const Atlas& atlas, std::span<const Vec2> nodes, const Vec3& from, const Vec3& to,
               double enough);

inline void KeepWorse(kernels::Verdict& worst, const kernels::Verdict& other) {
  if (other.bound > worst.bound) worst = other;
}

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PROOF_PATH_H_
