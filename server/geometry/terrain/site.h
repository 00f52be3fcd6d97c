// A fitted height surface as a piece of ground.

#ifndef SERVER_GEOMETRY_TERRAIN_SITE_H_
#define SERVER_GEOMETRY_TERRAIN_SITE_H_

#include <memory>
#include <utility>

#include "server/geometry/core/coverage.h"
#include "server/geometry/terrain/raster.h"

namespace batten {

// Site in site.proto explains it.
struct Site {
  // All but the grid's own size, place and samples.
  GridInfo ground;
  // 0 for the default.
  double cell_size = 0;
  Coverage coverage;
};

// A height surface whose slopes are measured on the ground. With `mask_gaps` it is NaN where it has
// no data.
class SitedSurface final : public Patch {
 public:
  SitedSurface(std::shared_ptr<const Patch> surface, std::shared_ptr<const Site> site,
               bool mask_gaps)
      : surface_(std::move(surface)), site_(std::move(site)), mask_gaps_(mask_gaps) {}

  std::span<const ParameterAxis> axes() const override { return surface_->axes(); }
  int dimension() const override { return 1; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override;
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override;
  Box Bound(const Box& region) const override { return surface_->Bound(region); }
  Stretch GroundStretch(double x, double y) const override {
    return site_->ground.GroundStretch(x, y);
  }

 private:
  void Mask(std::span<const double> points, Buffer& rows) const;

  std::shared_ptr<const Patch> surface_;
  std::shared_ptr<const Site> site_;
  bool mask_gaps_;
};

// A round cell size near `wanted` that gives a box neither very few cells nor very many.
double RoundCellSize(const Box& box, double wanted);

// The surface's heights at the middles of square cells, whose sides lie at multiples of their size,
// within `region`. `cell_size` replaces the site's unless it is 0. `compute` must outlive the
// result.
absl::StatusOr<std::unique_ptr<Raster>> SampleSurface(Compute& compute,
                                                      std::shared_ptr<const Patch> surface,
                                                      std::shared_ptr<const Site> site,
                                                      const Box& region, double cell_size);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_SITE_H_
