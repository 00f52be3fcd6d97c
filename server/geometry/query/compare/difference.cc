#include "server/geometry/query/compare/difference.h"

namespace batten::query {
namespace {

class DifferenceRaster final : public Raster {
 public:
  DifferenceRaster(Compute& compute, const Difference& difference, GridInfo grid)
      : compute_(compute), difference_(difference), grid_(std::move(grid)) {}

  const GridInfo& info() const override { return grid_; }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    const Box& region = difference_.region();
    std::vector<double> points;
    std::vector<size_t> inside;
    for (int row = window.row; row < window.row + window.rows; ++row) {
      for (int column = window.column; column < window.column + window.columns; ++column) {
        const auto [x, y] = grid_.ToMap(column, row);
        if (!region[0].Contains(x) || !region[1].Contains(y)) continue;
        points.insert(points.end(), {x, y});
        inside.push_back(window.IndexOf(column, row));
      }
    }
    std::ranges::fill(samples, NAN);
    if (inside.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Buffer rows, difference_.EvaluatePoints(compute_, points, 0));
    for (size_t i = 0; i < inside.size(); ++i)
      samples[inside[i]] = static_cast<float>(rows.as<double>()[i]);
    return absl::OkStatus();
  }

  bool MayHaveData(const Window& window) const override {
    return !difference_.Bound(grid_.Extent(window, 0.5))[0].empty();
  }

 private:
  Compute& compute_;
  const Difference& difference_;
  GridInfo grid_;
};

}  // namespace

std::shared_ptr<const Patch> HeightsOf(const Figure& ground) {
  if (ground.cells) return ground.patches[0];
  return std::make_shared<SitedSurface>(ground.patches[0], ground.site, ground.masked);
}

Difference::Difference(std::shared_ptr<const Patch> first, std::shared_ptr<const Patch> second,
                       double scale, Outline outline)
    : first_(std::move(first)),
      second_(std::move(second)),
      scale_(scale),
      outline_(std::move(outline)) {
  for (const int axis : {0, 1}) {
    Interval wanted;
    for (const Vec2& corner : outline_.corners()) wanted.Extend(corner[axis]);
    if (wanted.empty()) wanted = first_->Reach(axis);
    region_[axis] = {std::max({wanted.min, first_->Reach(axis).min, second_->Reach(axis).min}),
                     std::min({wanted.max, first_->Reach(axis).max, second_->Reach(axis).max})};
    axes_[axis].breaks = {region_[axis].min, region_[axis].max};
  }
}

std::unique_ptr<Raster> Difference::Sample(Compute& compute, GridInfo grid) const {
  grid.sample_type = SampleType::kFloat32;
  grid.nodata = NAN;
  grid.masked = false;
  grid.height_scale = 1;
  grid.height_offset = 0;
  return std::make_unique<DifferenceRaster>(compute, *this, std::move(grid));
}

absl::StatusOr<Buffer> Difference::EvaluatePoints(Compute& compute, std::span<const double> points,
                                                  int order) const {
  ASSIGN_OR_RETURN(Buffer rows, first_->EvaluatePoints(compute, points, order));
  ASSIGN_OR_RETURN(const Buffer later, second_->EvaluatePoints(compute, points, order));
  const std::span<double> values = rows.as<double>();
  const size_t row_size = kernels::DerivativeCount(2, order);
  std::vector<double> crossings;
  for (size_t i = 0; i < points.size() / 2; ++i) {
    const auto [x, y] = std::pair(points[2 * i], points[2 * i + 1]);
    if (i == 0 || (y != points[2 * i - 1] && !outline_.corners().empty()))
      crossings = outline_.Crossings(y);
    const bool inside = (std::ranges::upper_bound(crossings, x) - crossings.begin()) % 2 == 1;
    for (size_t k = i * row_size; k < (i + 1) * row_size; ++k)
      values[k] = inside ? scale_ * later.as<double>()[k] - values[k] : NAN;
  }
  return rows;
}

Box Difference::Bound(const Box& region) const {
  const Interval before = first_->Bound(region)[0];
  const Interval after = second_->Bound(region)[0];
  if (before.empty() || after.empty()) return {};
  return {Interval{scale_ * after.min - before.max, scale_ * after.max - before.min}};
}

}  // namespace batten::query
