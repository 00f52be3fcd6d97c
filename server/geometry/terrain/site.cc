#include "server/geometry/terrain/site.h"

#include <cmath>

#include "kernels/base/status.h"

namespace batten {
namespace {

constexpr double kMostUsualCells = 1 << 24;
constexpr double kMostCells = 1 << 30;

class SurfaceRaster final : public Raster {
 public:
  SurfaceRaster(Compute& compute, std::shared_ptr<const Patch> surface,
                std::shared_ptr<const Site> site, GridInfo info)
      : compute_(compute),
        surface_(std::move(surface), std::move(site), true),
        info_(std::move(info)) {}

  const GridInfo& info() const override { return info_; }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    const Box domain = surface_.domain();
    std::vector<double> points;
    points.reserve(2 * window.cells());
    for (int row = window.row; row < window.row + window.rows; ++row) {
      for (int column = window.column; column < window.column + window.columns; ++column) {
        const auto [x, y] = info_.ToMap(column, row);
        points.insert(points.end(), {domain[0].Clamp(x), domain[1].Clamp(y)});
      }
    }
    ASSIGN_OR_RETURN(const Buffer heights, surface_.EvaluatePoints(compute_, points, 0));
    std::ranges::transform(heights.as<double>(), samples.begin(), [&](double height) -> double {
      return info_.sample_type == SampleType::kFloat32 ? static_cast<float>(height) : height;
    });
    return absl::OkStatus();
  }

 private:
  Compute& compute_;
  SitedSurface surface_;
  GridInfo info_;
};

}  // namespace

void SitedSurface::Mask(std::span<const double> points, Buffer& rows) const {
  for (size_t i = 0; i < points.size() / 2; ++i) {
    const size_t size = 2 * rows.as<double>().size() / points.size();
    if (!site_->coverage.Has(points[2 * i], points[2 * i + 1]))
      std::ranges::fill(rows.as<double>().subspan(i * size, size), NAN);
  }
}

absl::StatusOr<Buffer> SitedSurface::EvaluatePoints(Compute& compute,
                                                    std::span<const double> points,
                                                    int order) const {
  ASSIGN_OR_RETURN(Buffer rows, surface_->EvaluatePoints(compute, points, order));
  if (mask_gaps_) Mask(points, rows);
  return rows;
}

absl::StatusOr<Buffer> SitedSurface::EvaluateGrid(Compute& compute, GridValues grid,
                                                  int order) const {
  ASSIGN_OR_RETURN(Buffer rows, surface_->EvaluateGrid(compute, grid, order));
  if (mask_gaps_) Mask(kernels::GridPoints(grid), rows);
  return rows;
}

double RoundCellSize(const Box& box, double wanted) {
  const auto [shorter, longer] = std::minmax({box[0].length(), box[1].length()});
  const double size = std::max({std::min(wanted, shorter / 32), 2 * longer / kMaxGridSide,
                                std::sqrt(shorter * longer / kMostUsualCells)});
  const double power = std::pow(10, std::floor(std::log10(size)));
  const double digits = size / power;
  return power * (digits < 1.4 ? 1 : digits < 3.2 ? 2 : digits < 7 ? 5 : 10);
}

absl::StatusOr<std::unique_ptr<Raster>> SampleSurface(Compute& compute,
                                                      std::shared_ptr<const Patch> surface,
                                                      std::shared_ptr<const Site> site,
                                                      const Box& region, double cell_size) {
  const Box domain = surface->domain();
  if (cell_size == 0) cell_size = site->cell_size;
  if (cell_size == 0)
    cell_size = RoundCellSize(domain, std::max(domain[0].length(), domain[1].length()) / 1000);
  if (!(cell_size > 0 && std::isfinite(cell_size)))
    return InvalidArgument("cell_size is %g; it must be positive and finite", cell_size);
  std::array<Interval, 2> cells;
  for (const int axis : {0, 1}) {
    cells[axis] = {std::ceil(region[axis].min / cell_size - 0.5),
                   std::floor(region[axis].max / cell_size + 0.5)};
  }
  const auto [fewer, more] = std::minmax({cells[0].length(), cells[1].length()});
  if (fewer < 1)
    return InvalidArgument("cell_size is %g, so no cell's middle is in the region", cell_size);
  if (!(more <= kMaxGridSide && fewer * more <= kMostCells)) {
    return TooLarge(
        "cell_size %g gives %g x %g cells; the limits are %d along a side and %.0f in all",
        cell_size, cells[0].length(), cells[1].length(), kMaxGridSide, kMostCells);
  }
  GridInfo info = site->ground;
  info.columns = static_cast<int>(cells[0].length());
  info.rows = static_cast<int>(cells[1].length());
  info.transform = {cells[0].min * cell_size, cell_size, 0,
                    cells[1].max * cell_size, 0,         -cell_size};
  // Floats must keep five digits of the relief.
  const Interval heights = surface->Bound(domain)[0];
  const double magnitude = std::max(-heights.min, heights.max);
  const bool narrow =
      magnitude <= 200 * heights.length() && Interval{1e-20, 1e20}.Contains(magnitude);
  info.sample_type = narrow ? SampleType::kFloat32 : SampleType::kFloat64;
  info.nodata = NAN;
  RETURN_IF_ERROR(Validate(info));
  return std::make_unique<SurfaceRaster>(compute, std::move(surface), std::move(site),
                                         std::move(info));
}

}  // namespace batten
