#ifndef SERVER_GEOMETRY_TERRAIN_MAP_PATCHWORK_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_PATCHWORK_H_

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/map/surface.h"

namespace batten {

// Terrains on several grids, as one height surface over the x and y of one CRS. It is NaN where
// none has data. Heights come from each terrain's own spline, and derivatives, up to the second,
// from differences of those.
class Patchwork final : public Patch {
 public:
  // The CRS, unit and datum are those of `first`, which is one of the layers. If others lie too far
  // away for that CRS, x and y are WGS 84 degrees instead.
  Patchwork(std::shared_ptr<const map::Surface> surface, const map::Layer& first);

  const std::shared_ptr<const map::Surface>& surface() const { return surface_; }

  // A grid over all the terrains, as fine as the finest. It may be past the limits of a terrain's.
  const GridInfo& info() const { return info_; }
  // Holds the samples, in the unit of info().
  const Interval& heights() const { return heights_; }
  // The worst of the terrains' errors, and the sum of their cells.
  const TerrainAccuracy& accuracy() const { return accuracy_; }

  // The part of info()'s grid that covers a region; or with a `cell_size` other than 0, square
  // cells of that size.
  absl::StatusOr<GridInfo> GridOver(const Box& region, double cell_size) const;
  // About how many of such a grid's cells have data.
  double CellsWithData(const GridInfo& grid) const;
  // The heights at such a grid's cells. `compute` and this must outlive the result.
  std::unique_ptr<Raster> Resample(Compute& compute, GridInfo grid) const;

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return 1; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override;
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override;
  Box Bound(const Box& region) const override;
  Interval Reach(int axis) const override { return reach_[axis]; }
  Stretch GroundStretch(double x, double y) const override { return info_.GroundStretch(x, y); }
  // Also takes a longitude that is a whole turn away.
  bool Admit(int axis, bool clamp, double& value) const override;

 private:
  class Resampled;

  // A layer's outline in x and y, or nothing if it does not fit this CRS.
  std::optional<std::vector<double>> Outline(const map::Layer& layer,
                                             double middle_longitude) const;
  // Sets all of info_ but its ground. Returns false if a layer does not fit.
  bool LayGrid(const map::Layer& first);
  absl::StatusOr<std::vector<double>> HeightsAt(Compute& compute, std::span<const double> points,
                                                double spacing) const;

  std::shared_ptr<const map::Surface> surface_;
  // Null for degrees.
  std::shared_ptr<const map::Projection> projection_;
  GridInfo info_;
  // The distance between info_'s rows.
  double cell_metres_ = 0;
  // Of each layer, in x and y.
  std::vector<Box> boxes_;
  Interval heights_;
  TerrainAccuracy accuracy_;
  std::array<ParameterAxis, 2> axes_;
  Box reach_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_PATCHWORK_H_
