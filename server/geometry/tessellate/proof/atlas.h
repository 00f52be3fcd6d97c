#ifndef SERVER_GEOMETRY_TESSELLATE_PROOF_ATLAS_H_
#define SERVER_GEOMETRY_TESSELLATE_PROOF_ATLAS_H_

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "kernels/proof/atlas_table.h"
#include "server/geometry/core/enclosure.h"
#include "server/geometry/core/space_view.h"

namespace batten::mesh {

// Three corners. A segment has its last one twice, and a point its only one thrice.
using ParameterTriangle = std::array<Vec2, 3>;
using SpaceTriangle = std::array<Vec3, 3>;

// What a proof needs to know of a curve or surface.
struct Enclosable {
  // A curve's second range has no length.
  Rectangle range;
  // Whether it has only the part of that where u + v <= 1.
  bool triangular = false;
  // Those strictly inside the range, rising.
  std::array<std::vector<double>, 2> breaks;
  // Gets rectangles with no break inside.
  std::function<absl::StatusOr<std::vector<Enclosure>>(std::span<const Rectangle>)> enclose;
};

// A surface cut into cells so small that a quadratic stands in for it on each, with a guaranteed
// slack. Whatever its family, proofs see only this. Immutable, so thread-safe.
class Atlas {
 public:
  // The shares in criteria.h are taken of `distance`. Returns Unimplemented, with the reason, for a
  // surface that cannot be enclosed.
  static absl::StatusOr<Atlas> Create(const Enclosable& surface, double distance, Job& job);

  const Rectangle& range() const { return range_; }
  bool triangular() const { return triangular_; }
  double distance() const { return distance_; }
  const kernels::AtlasTable& table() const { return table_; }

  Vec2 Clamp(const Vec2& at) const;
  // The quadratic's point and first derivatives. Good for choosing, but it proves nothing.
  Jet Sketch(const Vec2& at) const;
  // No less than the distance from the surface at `at` to a point.
  double BoundDistance(const Vec2& at, const Vec3& point) const;

  // A bound up to `enough` need not be tight.
  kernels::Claim ClaimOf(const ParameterTriangle& at, const SpaceTriangle& target,
                         double enough) const;
  kernels::Verdict Judge(const ParameterTriangle& at, const SpaceTriangle& target,
                         double enough) const {
    return table_.Judge(ClaimOf(at, target, enough));
  }

 private:
  Atlas(const Enclosable& surface, double distance, kernels::AtlasTable table)
      : range_(surface.range),
        triangular_(surface.triangular),
        distance_(distance),
        table_(std::move(table)) {}

  Rectangle range_;
  bool triangular_;
  double distance_;
  kernels::AtlasTable table_;
};

// How far the surface over a rectangle can be from its enclosure's quadratic, as a length. That
// includes what the rounding of parameters does there.
double SlackOver(const Enclosure& enclosure, const Rectangle& rectangle);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PROOF_ATLAS_H_
