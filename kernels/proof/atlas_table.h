// A surface of any family as quadratics with a known slack, and bounds on its distance from
// triangles.

#ifndef KERNELS_PROOF_ATLAS_TABLE_H_
#define KERNELS_PROOF_ATLAS_TABLE_H_

#include <array>
#include <span>
#include <vector>

#include "kernels/runtime/resident_array.h"

namespace batten::kernels {

// That the surface over a triangle of its parameters is close to a triangle in space. Either may be
// a segment, whose last corner is given twice, or a point.
struct Claim {
  // x, y and z, and one more that means nothing.
  std::array<std::array<double, 4>, 3> corners{};
  std::array<std::array<double, 2>, 3> at{};
  // A bound up to this need not be tight. A larger one is tight to about `precision`, apart from
  // the slack.
  double enough = 0;
  double precision = 0;
};

struct Verdict {
  // No point of that part of the surface is further from the triangle.
  double bound = 0;
  // The parameters of the furthest point that was found.
  std::array<double, 2> at{};
};

// Over a rectangle, the surface is within `slack` of a quadratic.
struct AtlasCell {
  // What multiplies 1, s, t, s^2, s t and t^2, where s = (u - middle[0]) scale[0], and t likewise.
  std::array<std::array<double, 4>, 6> powers{};
  std::array<double, 2> middle{};
  std::array<double, 2> scale{};
  double slack = 0;
};

// A binary tree of cuts whose leaves are cells. Immutable, so thread-safe.
class AtlasTable {
 public:
  // The most cuts above a cell.
  static constexpr int kMostDepth = 128;

  // Starts with node 0. Every node must be either cut or filled.
  class Builder {
   public:
    Builder();
    // Returns the lower and upper children.
    std::array<size_t, 2> Cut(size_t node, int axis, double value);
    // Requires finite numbers.
    void Fill(size_t node, const AtlasCell& cell);

   private:
    friend class AtlasTable;
    std::vector<double> numbers_;
  };

  explicit AtlasTable(Builder builder) : numbers_(std::move(builder.numbers_)) {}

  AtlasCell CellAt(double u, double v) const;

  // Claims must lie within the cells.
  Verdict Judge(const Claim& claim) const;
  // Gives a Verdict for each.
  absl::StatusOr<Buffer> Judge(Compute& compute, std::span<const Claim> claims) const;

 private:
  ResidentArray<double> numbers_;
};

}  // namespace batten::kernels

#endif  // KERNELS_PROOF_ATLAS_TABLE_H_
