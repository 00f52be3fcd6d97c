#ifndef SERVER_GEOMETRY_CORE_COMMON_ZEROS_H_
#define SERVER_GEOMETRY_CORE_COMMON_ZEROS_H_

#include <span>
#include <vector>

#include "server/geometry/core/bernstein_net.h"
#include "server/geometry/core/space_view.h"

namespace batten {

// Finds where polynomials in u and v all vanish, by halving until a hull leaves out 0. It misses no
// zero, and may take for one a place where all come within rounding of it.
class CommonZeros {
 public:
  struct Zero {
    Vec2 at;
    // Whether it stands for a curve or region of zeros, or for several that are very close.
    bool extended = false;
  };

  // The nets are over `piece`, stretched to the unit square. `rounding` bounds their error.
  void Search(std::span<const BernsteinNet> nets, const Rectangle& piece, double rounding);

  // Of all the pieces, with those that touch as one.
  std::vector<Zero> Joined() const;

 private:
  struct Found {
    Vec2 at;
    Rectangle cell;
  };

  void Divide(const std::vector<BernsteinNet>& nets, const Rectangle& cell, int depth,
              double rounding);

  std::vector<Found> found_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_COMMON_ZEROS_H_
