#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_TRIMMED_PROOF_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_TRIMMED_PROOF_H_

#include <memory>
#include <span>
#include <vector>

#include "server/geometry/tessellate/brep/outline.h"
#include "server/geometry/tessellate/proof/surface_proof.h"

namespace batten::mesh {

// SurfaceProof for a face of a CAD model, with its trims. Where they do not meet, the face is taken
// to end on the straight lines between them.
class TrimmedProof {
 public:
  // `tolerance` is in the part's coordinates. `fineness` is 1 or kFineProof. The arguments must
  // outlive this.
  TrimmedProof(Compute& compute, const brep::Brep& model, int face, const Borders& borders,
               const Outline& outline, double tolerance, double fineness);

  // As SurfaceProof::Prove. The outline's points must come first.
  absl::StatusOr<SurfaceProof::Outcome> Prove(std::span<const ProofVertex> vertices,
                                              std::span<const std::array<int, 3>> triangles,
                                              Job& job);

 private:
  absl::Status Start(std::span<const ProofVertex> vertices, Job& job);

  Compute& compute_;
  const brep::Brep& model_;
  int face_;
  const Borders& borders_;
  const Outline& outline_;
  double tolerance_;
  double fineness_;
  // One for each loop that is too small to have any. They come before the mesh's own.
  std::vector<ProofVertex> loop_vertices_;
  double stray_ = 0;
  std::unique_ptr<SurfaceProof> proof_;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_TRIMMED_PROOF_H_
