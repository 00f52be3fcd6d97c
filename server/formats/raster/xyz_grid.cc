#include "server/formats/raster/raster_file.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <span>
#include <utility>

#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <vector>
#include "absl/status/statusor.h"
#include "kernels/base/status.h"
#include "server/formats/named_file.h"
#include "server/formats/points/table.h"

namespace batten::formats {
namespace {

// How far a point may be from its cell's middle, in cells. Coordinates are often written to few
// digits.
constexpr double kOffGrid = 0.1;
// A survey's outline may leave most of its box empty, but not more than this.
constexpr double kMostCellsPerPoint = 100;
constexpr double kMostXyzCells = 1 << 28;

absl::Status NotAGrid() {
  return InvalidArgument(
      "its points do not lie on a regular grid; `fit` makes a surface from scattered points");
}

struct GridAxis {
  double first = 0;
  double step = 0;
  double count = 0;

  // Nothing if the value is off the grid.
  std::optional<int> IndexOf(double value) const {
    const double index = (value - first) / step;
    if (std::abs(index - std::round(index)) > kOffGrid) return std::nullopt;
    return static_cast<int>(std::lround(index));
  }
};

absl::StatusOr<GridAxis> FindAxis(std::span<const double> points, size_t axis) {
  std::vector<double> values;
  for (size_t i = axis; i < points.size(); i += 3) {
    if (values.empty() || points[i] != values.back()) values.push_back(points[i]);
  }
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
  if (values.size() < 2) return NotAGrid();
  std::vector<double> steps(values.size());
  std::adjacent_difference(values.begin(), values.end(), steps.begin());
  steps.erase(steps.begin());
  // Counting step by step keeps the rounding of one from adding up.
  std::ranges::sort(steps);
  const double usual = steps[(steps.size() - 1) / 2];
  double count = 1;
  for (const double step : steps) count += std::round(step / usual);
  return GridAxis{values[0], (values.back() - values[0]) / (count - 1), count};
}

class XyzRaster final : public Raster {
 public:
  static absl::StatusOr<std::unique_ptr<XyzRaster>> Parse(const std::filesystem::path& path) {
    ASSIGN_OR_RETURN(std::string bytes, ReadWhole(path));
    ASSIGN_OR_RETURN(const Table table,
                     ReadTable(std::move(bytes), {.roles = "xyz", .least = 3, .gaps = true}));
    ASSIGN_OR_RETURN(const GridAxis x, FindAxis(table.values, 0));
    ASSIGN_OR_RETURN(const GridAxis y, FindAxis(table.values, 1));
    const size_t points = table.lines.size();
    if (!(x.count * y.count <=
          std::min(kMostCellsPerPoint * static_cast<double>(points), kMostXyzCells)))
      return NotAGrid();

    auto raster = std::make_unique<XyzRaster>();
    GridInfo& info = raster->info_;
    info = {.columns = static_cast<int>(x.count),
            .rows = static_cast<int>(y.count),
            .transform = {x.first - x.step / 2, x.step, 0, y.first + (y.count - 0.5) * y.step, 0,
                          -y.step},
            .nodata = NAN};
    std::vector<double>& samples = raster->samples_;
    samples.assign(info.window().cells(), NAN);
    for (size_t i = 0; i < points; ++i) {
      const std::optional<int> column = x.IndexOf(table.values[3 * i]);
      const std::optional<int> up = y.IndexOf(table.values[3 * i + 1]);
      if (!column || !up) return NotAGrid();
      double& sample = samples[info.window().IndexOf(*column, info.rows - 1 - *up)];
      if (!std::isnan(sample) && sample != table.values[3 * i + 2])
        return InvalidArgument(
            "line %d gives a second height for one cell; `fit` takes such points", table.lines[i]);
      sample = table.values[3 * i + 2];
    }
    // Scattered points with rounded coordinates lie on a grid too, but few have a neighbour.
    size_t cells = 0;
    size_t joined = 0;
    for (size_t i = 0; i < samples.size(); ++i) {
      if (std::isnan(samples[i])) continue;
      ++cells;
      joined += i + info.columns + 1 < samples.size() &&
                        !std::isnan(samples[i + 1] + samples[i + info.columns])
                    ? 1
                    : 0;
    }
    if (5 * joined < cells) return NotAGrid();
    raster->claim_ =
        ClaimOfHeader(table.names[2], std::span(table.values).subspan(2), 3, info.warnings);
    return raster;
  }

  const GridInfo& info() const override { return info_; }
  const HeightClaim& claim() const { return claim_; }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    for (int row = window.row; row < window.row + window.rows; ++row) {
      std::copy_n(&samples_[info_.window().IndexOf(window.column, row)], window.columns,
                  &samples[window.IndexOf(window.column, row)]);
    }
    return absl::OkStatus();
  }

 private:
  GridInfo info_;
  std::vector<double> samples_;
  HeightClaim claim_;
};

}  // namespace

absl::StatusOr<DescribedRaster> DescribeXyzGrid(const RasterFile& raster,
                                                const RasterOptions& options) {
  const GdalScope gdal;
  ASSIGN_OR_RETURN(const auto grid, XyzRaster::Parse(raster.file.path));
  ASSIGN_OR_RETURN(const OGRSpatialReference crs,
                   options.crs.empty() ? ReadPrj(raster) : OGRSpatialReference());
  ASSIGN_OR_RETURN(FileGround ground, SettleGround(crs, grid->claim(), options));
  DescribedRaster described{{raster.file.name, grid->info()}};
  if (!options.heights.unit.empty()) described.source.info.warnings.clear();
  PutOnGround(ground, described.source.info);
  RETURN_IF_ERROR(Validate(described.source.info));
  described.ground = std::make_shared<const FileGround>(std::move(ground));
  described.source.open = [path = raster.file.path]() -> absl::StatusOr<std::unique_ptr<Raster>> {
    return XyzRaster::Parse(path);
  };
  return described;
}

}  // namespace batten::formats
