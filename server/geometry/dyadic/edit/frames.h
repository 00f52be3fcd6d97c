// Duchaineau, "Dyadic Splines" (1996), sections 6.3 and 6.5.2, and their forms for surfaces in 7.4.

#ifndef SERVER_GEOMETRY_DYADIC_EDIT_FRAMES_H_
#define SERVER_GEOMETRY_DYADIC_EDIT_FRAMES_H_

#include <memory>
#include <optional>
#include <vector>

#include "server/geometry/core/space_view.h"
#include "server/geometry/dyadic/dyadic.h"

namespace batten::dyadic {

// Its columns are unit vectors. On a surface they are the two tangents, which need not be at right
// angles, and the normal. On a curve they are the tangent, the normal to its left as seen from
// `up`, and their cross product.
using Frame = Eigen::Matrix3d;

// Nothing if the two do not span a plane.
std::optional<Frame> SurfaceFrame(const Vec3& du, const Vec3& dv);
std::optional<Frame> CurveFrame(const Vec3& tangent, const Vec3& up);

// The offset frames of a smooth shape. Those of heights, or of any patch of dimension 1, are the
// identity, and their normal is the first column. Thread-safe.
class Frames {
 public:
  // Returns FailedPrecondition for a volume, or a surface that is not in space. `compute` must
  // outlive it.
  static absl::StatusOr<Frames> Of(Compute& compute, std::shared_ptr<const Dyadic> shape,
                                   const Vec3& up);

  // Smooths the unit tangents over a region once more, to a real level, which restores the order of
  // continuity that differentiating lost. The frames are then of no use outside the region.
  absl::Status SmoothTangents(double level, const Box& region);

  int normal_column() const { return shape_->dimension() == 1 ? 0 : shape_->parameters(); }

  // Returns FailedPrecondition, naming the place, where a tangent vanishes.
  absl::StatusOr<std::vector<Frame>> At(std::span<const double> points) const;

 private:
  Frames(Compute& compute, std::shared_ptr<const Dyadic> shape, Vec3 up);

  // One along each parameter for each point, or zero where it is lost in rounding.
  absl::StatusOr<std::vector<Vec3>> UnitTangents(std::span<const double> points) const;

  Compute* compute_;
  std::shared_ptr<const Dyadic> shape_;
  Vec3 up_;
  // A tangent that would cover no more than this over the whole domain has vanished.
  double least_length_ = 0;
  DyadicPatches smooth_tangents_;
};

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_EDIT_FRAMES_H_
