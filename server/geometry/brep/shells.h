#ifndef SERVER_GEOMETRY_BREP_SHELLS_H_
#define SERVER_GEOMETRY_BREP_SHELLS_H_

#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/brep/definition.h"

namespace batten::brep {

// Replaces the marked shells by the connected sets of their faces, and turns the faces of each to
// agree with most of them. A closed one is solid.
absl::Status RebuildShells(Definition& model, const std::vector<bool>& marked);

// Turns over each closed solid shell that clearly faces inward, unless it may be another's cavity.
absl::Status TurnSolidsOutward(Definition& model);

// For each shell: the one that it is a cavity of, or else itself.
absl::StatusOr<std::vector<int>> FindOuterShells(const Definition& model);

// For the shells of one solid: turns the largest outward, and its cavities inward.
absl::Status OrientSolid(Definition& model);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_SHELLS_H_
