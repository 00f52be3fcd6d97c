// Proofs for the faces and curves of patches.

#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_PROOF_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_PROOF_H_

#include <span>

#include "server/geometry/tessellate/criteria.h"
#include "server/geometry/tessellate/patch/edge_sampler.h"
#include "server/geometry/tessellate/proof/surface_proof.h"

namespace batten::mesh {

// These return Unimplemented, with the reason, where there can be no proof.

// `ring` is the face's border, counter-clockwise. It must come first among the mesh's vertices.
absl::StatusOr<SurfaceProof> StartProof(const Face& face, std::span<const ProofVertex> ring,
                                        const Criteria& criteria, Job& job);

// Returns a bound on the distance between a curve and its polyline, both ways. It first adds points
// to the polyline wherever that would be past the tolerance.
absl::StatusOr<double> ProveCurve(const Face& curve, const Criteria& criteria, EdgeSamples& samples,
                                  Job& job);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_FACE_PROOF_H_
