#include "server/geometry/terrain/mosaic.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/patch.h"

namespace batten {
namespace {

// In cells. Georeferencing written as text is rarely exact.
constexpr double kAlignment = 0.01;

class Mosaic final : public Raster {
 public:
  Mosaic(GridInfo info, std::vector<MosaicPart> parts, std::vector<Window> places)
      : info_(std::move(info)), parts_(std::move(parts)), places_(std::move(places)) {}

  const GridInfo& info() const override { return info_; }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    std::ranges::fill(samples, NAN);
    std::vector<double> own;
    for (size_t i = 0; i < parts_.size(); ++i) {
      const Window shared = places_[i].Intersect(window);
      if (shared.empty()) continue;
      own.resize(shared.cells());
      RETURN_IF_ERROR(
          parts_[i].raster->Read({shared.column - places_[i].column, shared.row - places_[i].row,
                                  shared.columns, shared.rows},
                                 own));
      for (int row = shared.row; row < shared.row + shared.rows; ++row) {
        const double* from = &own[shared.IndexOf(shared.column, row)];
        double* to = &samples[window.IndexOf(shared.column, row)];
        for (int k = 0; k < shared.columns; ++k) to[k] = std::isnan(from[k]) ? to[k] : from[k];
      }
    }
    return absl::OkStatus();
  }

 private:
  GridInfo info_;
  std::vector<MosaicPart> parts_;
  std::vector<Window> places_;
};

// Where a part's cells lie in the grid of `first`.
absl::StatusOr<Window> Place(const GridInfo& part, const GridInfo& first) {
  if (part.crs != first.crs) return InvalidArgument("its CRS differs");
  if (part.units != first.units || part.height_scale != first.height_scale ||
      part.height_offset != first.height_offset) {
    return InvalidArgument("its height unit, scale or offset differs");
  }
  // Tiles either side of the antimeridian adjoin.
  const double turn = first.geographic ? 360 * std::round((first.ToMap(first.columns / 2.0, 0)[0] -
                                                           part.ToMap(part.columns / 2.0, 0)[0]) /
                                                          360)
                                       : 0;
  const bool is_small = std::abs(first.transform[1]) * first.columns < 45;
  const auto position = [&](int column, int row) {
    const auto [x, y] = part.ToMap(column, row);
    return first.ToGrid(is_small ? x + turn : x, y);
  };
  const auto [left, top] = position(0, 0);
  if (!(std::max(std::abs(left), std::abs(top)) < kMaxGridSide)) {
    return TooLarge("it lies over %d cells away", kMaxGridSide);
  }
  const Window place{static_cast<int>(std::lround(left)), static_cast<int>(std::lround(top)),
                     part.columns, part.rows};
  for (const auto& [column, row] : {std::pair(0, 0), {part.columns, 0}, {0, part.rows}}) {
    const auto [at_column, at_row] = position(column, row);
    if (std::hypot(at_column - place.column - column, at_row - place.row - row) > kAlignment) {
      return InvalidArgument("its cells differ in size or do not line up; resample it first");
    }
  }
  return place;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Raster>> MakeMosaic(std::vector<MosaicPart> parts) {
  if (parts.size() == 1) return std::move(parts[0].raster);
  const GridInfo& first = parts[0].raster->info();
  GridInfo info = first;
  std::vector<Window> places;
  Interval columns;
  Interval rows;
  for (const MosaicPart& part : parts) {
    const GridInfo& own = part.raster->info();
    ASSIGN_OR_RETURN(const Window place,
                     Within(absl::StrFormat("%s cannot join %s: ", part.name, parts[0].name),
                            Place(own, first)));
    places.push_back(place);
    columns.Extend({1.0 * place.column, 1.0 * place.column + place.columns});
    rows.Extend({1.0 * place.row, 1.0 * place.row + place.rows});
    if (own.sample_type != info.sample_type) info.sample_type = SampleType::kFloat64;
    // One part's nodata value may be another's height.
    if (own.nodata != info.nodata) info.nodata.reset();
    info.masked = info.masked || own.masked;
  }
  for (Window& place : places) {
    place.column -= static_cast<int>(columns.min);
    place.row -= static_cast<int>(rows.min);
  }
  info.columns = static_cast<int>(columns.length());
  info.rows = static_cast<int>(rows.length());
  const auto [x, y] = first.ToMap(columns.min - 0.5, rows.min - 0.5);
  info.transform[0] = x;
  info.transform[3] = y;
  // Integers have no NaN to mark the cells that no part covers.
  info.masked = info.masked || (!info.nodata && IsInteger(info.sample_type));
  info.assumptions.push_back(
      absl::StrFormat("%d files are one mosaic; the later wins where they overlap", parts.size()));
  RETURN_IF_ERROR(Validate(info));
  return std::make_unique<Mosaic>(std::move(info), std::move(parts), std::move(places));
}

}  // namespace batten
