// Guaranteed bounds on piecewise polynomials, from samples.

#ifndef SERVER_GEOMETRY_CORE_PIECE_BOUNDS_H_
#define SERVER_GEOMETRY_CORE_PIECE_BOUNDS_H_

#include <vector>

#include "server/geometry/core/block.h"
#include "server/geometry/core/patch_distance.h"

namespace batten {

// Stretches of each parameter. Their products are the pieces of a grid.
using Pieces = std::vector<std::vector<Interval>>;

// The zeros of the Chebyshev polynomial of degree `count`, rising, within (0, 1).
std::vector<double> ChebyshevNodes(int count);

// Cuts a range at the breaks inside it.
void AppendPieces(const Interval& range, std::span<const double> breaks,
                  std::vector<Interval>& pieces);

// A grid's rows as a block whose indices start at 0.
dense::Block AsBlock(const Knots& grid, int width, const Buffer& rows);

// Samples that determine a polynomial on each piece. They are interpolated to three times as many
// Chebyshev nodes, between which a polynomial cannot rise by more than 1 / cos(pi / 6) along an
// axis (Ehlich and Zeller).
class PieceGrid {
 public:
  PieceGrid(const Pieces& pieces, const std::array<int, 3>& degrees);

  // Where to sample: degree + 1 values in each piece.
  const Knots& lines() const { return lines_; }
  dense::Index PieceOf(const dense::Index& sample) const;

  // For each piece, a bound on the length of the function whose samples these are. It is a
  // polynomial, or with the samples of a `denominator` one over that.
  dense::Block MaxNorms(dense::Block samples, const dense::Block* denominator) const;

 private:
  dense::Block Densify(dense::Block samples) const;
  // Of the dense values of one number.
  dense::Block LargestInPieces(dense::Block dense) const;

  std::array<int, 3> degrees_;
  Knots lines_;
  double overshoot_ = 1;
};

// Holds a patch's points over a region of its domain. It is Patch::Bound, narrowed if the patch is
// made of polynomials and the region covers up to a few thousand spans.
absl::StatusOr<Box> RangeOver(Compute& compute, const Patch& patch,
                              const std::optional<PolynomialForm>& form, const Box& region);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_PIECE_BOUNDS_H_
