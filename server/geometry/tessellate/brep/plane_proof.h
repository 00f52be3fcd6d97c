#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_PLANE_PROOF_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_PLANE_PROOF_H_

#include <optional>
#include <span>

#include "server/geometry/tessellate/brep/outline.h"
#include "server/geometry/tessellate/proof/surface_proof.h"

namespace batten::mesh {

// Bounds the distance between a plane face and its mesh in closed form, both ways. Returns nothing
// if a triangle is turned over, or if the bound is past `enough`. Requires sides that all have
// ends, and triangles that span them.
std::optional<double> ProvePlane(const brep::Brep& model, int face,
                                 std::span<const TracedSide> sides,
                                 std::span<const ProofVertex> vertices,
                                 std::span<const std::array<int, 3>> triangles, double enough);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_PLANE_PROOF_H_
