// Deals with the parts of a triangle's region that lie outside its trimmed face; see
// surface_proof.cc.

#ifndef SERVER_GEOMETRY_TESSELLATE_PROOF_SPILL_H_
#define SERVER_GEOMETRY_TESSELLATE_PROOF_SPILL_H_

#include <span>

#include "kernels/base/job.h"
#include "server/geometry/tessellate/proof/border_line.h"

namespace batten::mesh {

// False only if a triangle lies in the face.
bool MaySpill(const BorderLine& border, const ParameterTriangle& ear);

// Bounds the distance to the face from those points of a mesh that rely on parts outside it.
class SpillGauge {
 public:
  // A bound up to `enough` need not be tight. The other arguments must outlive this.
  SpillGauge(const Atlas& atlas, const BorderLine& border, double enough, Job& job)
      : atlas_(atlas), border_(border), enough_(enough), job_(job) {}

  double bound() const { return bound_; }

  // Takes in a part of a triangle's region if `side` is -1, and otherwise of that side's path.
  absl::Status Add(const ParameterTriangle& part, const SpaceTriangle& triangle, int side);

 private:
  // `segments` holds all those that may cross the polygon, which is convex.
  absl::Status Divide(std::span<const Vec2> polygon, std::span<const int> segments);
  void AddOutside(const ParameterTriangle& part);
  BorderLine::Reach ReachOf(const ParameterTriangle& piece) const;

  const Atlas& atlas_;
  const BorderLine& border_;
  double enough_;
  Job& job_;
  double bound_ = 0;
  // Those of the latest call.
  SpaceTriangle triangle_;
  int side_ = -1;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PROOF_SPILL_H_
