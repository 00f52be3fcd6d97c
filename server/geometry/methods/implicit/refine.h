#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_REFINE_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_REFINE_H_

#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/methods/implicit/level_set.h"

namespace batten::implicit {

struct Refinement {
  // The largest distance found from the mesh to the level set.
  double max_error = 0;
  std::vector<mesh::RimEdge> rim;
  // Of the triangles that still miss the tolerance.
  std::vector<Box3> misses;
};

// Halves the longest edges of triangles that miss the tolerance, and keeps the mesh Delaunay.
// Returns ResourceExhausted past kMaxMeshTriangles.
absl::StatusOr<Refinement> Refine(const LevelSet& level_set, Sheet& sheet, Job& job);

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_REFINE_H_
