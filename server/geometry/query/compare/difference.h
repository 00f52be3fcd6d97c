#ifndef SERVER_GEOMETRY_QUERY_COMPARE_DIFFERENCE_H_
#define SERVER_GEOMETRY_QUERY_COMPARE_DIFFERENCE_H_

#include <memory>

#include "server/geometry/query/measure/ground_sums.h"

namespace batten::query {

// The heights of a terrain or height surface, which are NaN in its gaps.
std::shared_ptr<const Patch> HeightsOf(const Figure& ground);

// The second ground's heights less the first's, over the same x and y, where both have data within
// an outline.
class Difference final : public Patch {
 public:
  // `scale` takes the second's heights to the unit of the first's.
  Difference(std::shared_ptr<const Patch> first, std::shared_ptr<const Patch> second, double scale,
             Outline outline);

  // The box where all three overlap, whose ranges may be empty. It is the domain otherwise.
  const Box& region() const { return region_; }
  const Outline& outline() const { return outline_; }

  // Its values at the cells of a grid. `compute` and this must outlive the result.
  std::unique_ptr<Raster> Sample(Compute& compute, GridInfo grid) const;

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return 1; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override;
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, kernels::GridPoints(grid), order);
  }
  Box Bound(const Box& region) const override;
  Stretch GroundStretch(double x, double y) const override { return first_->GroundStretch(x, y); }

 private:
  std::shared_ptr<const Patch> first_;
  std::shared_ptr<const Patch> second_;
  double scale_;
  Outline outline_;
  Box region_;
  std::array<ParameterAxis, 2> axes_;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_COMPARE_DIFFERENCE_H_
