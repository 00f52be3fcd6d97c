// Guaranteed bounds on a patch and its derivatives, from the convex hulls of Bézier nets.
//
// piece_bounds.h bounds values alone, but for a whole grid of spans at once and so much faster.

#ifndef SERVER_GEOMETRY_CORE_BEZIER_PIECE_H_
#define SERVER_GEOMETRY_CORE_BEZIER_PIECE_H_

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/core/bernstein_net.h"
#include "server/geometry/core/patch.h"

namespace batten {

// How often to differentiate by u, v and w.
using Orders = std::array<int, 3>;

// Holds a derivative of a polynomial on the unit box. `net` has its Bernstein coefficients, with
// the last axis varying fastest; an axis that it lacks has degree 0.
Interval DerivativeHull(std::span<const double> net, const std::array<int, 3>& degrees,
                        const Orders& orders);

// One span of a patch that is made of polynomials, in Bernstein form.
class BezierPiece {
 public:
  // Recovers the net from samples. `span` must have no break inside it, and a length along each
  // parameter. Returns FailedPrecondition if the patch has no data there.
  static absl::StatusOr<BezierPiece> Of(Compute& compute, const Patch& patch,
                                        const PolynomialForm& form, const Box& span);

  // Holds the derivative of each coordinate, by the patch's own parameters, over a part of the
  // span. Rounding is included. The excess over the true range falls with the square of the part's
  // size for a polynomial, and in proportion to it for a ratio. It is infinite if weights differ so
  // much that the denominator's sign is in doubt.
  Box Range(const Orders& orders, const Box& part) const;

  // x, y and z times the denominator, and then that, over the span stretched to the unit box.
  // Coordinates that the patch lacks are 0.
  std::array<BernsteinNet, 4> Homogeneous() const;

 private:
  struct Net {
    BernsteinNet polynomial;
    // How far any coefficient may be from the patch's own.
    double rounding = 0;
  };

  BezierPiece() = default;

  Interval RangeOf(const Net& net, const Orders& orders, const Box& part) const;
  Interval RangeOfRatio(const Net& numerator, const Net& denominator, const Orders& orders,
                        const Box& part) const;

  Box span_;
  int parameters_ = 0;
  std::array<int, 3> degrees_{};
  // Each coordinate, times the denominator if there is one.
  std::vector<Net> numerators_;
  std::optional<Net> denominator_;
};

// BezierPiece::Range over all the spans that a region touches. At a break it holds the derivative
// on whichever sides the region reaches. The time grows with the number of spans.
absl::StatusOr<Box> DerivativeRangeOver(Compute& compute, const Patch& patch,
                                        const PolynomialForm& form, const Box& region,
                                        const Orders& orders, Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_BEZIER_PIECE_H_
