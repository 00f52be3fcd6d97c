#ifndef SERVER_GEOMETRY_CORE_CONTINUED_PATCH_H_
#define SERVER_GEOMETRY_CORE_CONTINUED_PATCH_H_

#include <memory>
#include <span>
#include <utility>

#include "server/geometry/core/patch.h"

namespace batten {

// A patch that runs on past its domain along its tangents, so that it stays smooth and cannot curl
// up as its outer polynomials would. Past a corner, the twist runs on too. Periodic axes still
// wrap.
class ContinuedPatch final : public Patch {
 public:
  // Requires a patch whose domain is a box.
  explicit ContinuedPatch(std::shared_ptr<const Patch> inner) : inner_(std::move(inner)) {}

  std::span<const ParameterAxis> axes() const override { return inner_->axes(); }
  int dimension() const override { return inner_->dimension(); }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override;
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, kernels::GridPoints(grid), order);
  }
  // Of the part within the domain.
  Box Bound(const Box& region) const override { return inner_->Bound(region); }
  Interval Reach(int axis) const override;
  Stretch GroundStretch(double x, double y) const override { return inner_->GroundStretch(x, y); }

 private:
  std::shared_ptr<const Patch> inner_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_CONTINUED_PATCH_H_
