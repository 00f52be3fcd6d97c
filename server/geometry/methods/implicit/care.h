#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_CARE_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_CARE_H_

#include <span>

#include "server/geometry/core/box_tree.h"

namespace batten::implicit {

// How fine a first mesh is made, as shares of the tolerance. Where it is finer than the tolerance,
// little is left to refinement.
class Care {
 public:
  Care(double rim_share, double trouble_share, std::span<const Box3> troubles)
      : rim_share_(rim_share), trouble_share_(trouble_share), troubles_(troubles) {}

  // Below 1 where refinement has stalled before.
  double ShareIn(const Box3& box) const { return troubles_.AnyMeets(box) ? trouble_share_ : 1; }
  // For rims in the walls.
  double rim_share() const { return rim_share_; }

 private:
  double rim_share_;
  double trouble_share_;
  BoxTree troubles_;
};

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_CARE_H_
