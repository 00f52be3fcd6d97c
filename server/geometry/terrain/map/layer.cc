#include "server/geometry/terrain/map/layer.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "server/geometry/dyadic/dyadic.h"

namespace batten::map {

absl::StatusOr<Layer> Layer::Create(Source source) {
  Layer layer;
  layer.source_ = std::move(source);
  const Window& extent = layer.terrain().extent();
  const double column = extent.column + (extent.columns - 1) / 2.0;
  const double row = extent.row + extent.rows / 2.0 - 1;
  std::array places = {column, row, column, row + 1};
  layer.ToDegrees(places);
  const double east = (NearestTurn(places[2], places[0]) - places[0]) *
                      std::cos((places[1] + places[3]) / 2 * kRadian);
  layer.cell_metres_ = kMetresPerDegree * std::hypot(east, places[3] - places[1]);
  if (!(layer.cell_metres_ > 0 && std::abs(places[1] + places[3]) <= 180)) {
    return absl::FailedPreconditionError(
        "its coordinates lie outside its CRS; import it again with the right one");
  }
  // A small tile's sides are as good as straight, and a terrain may have very many.
  constexpr double kMetresPerStep = 500;
  const double steps = std::max(extent.columns, extent.rows) * layer.cell_metres_ / kMetresPerStep;
  layer.bounds_ = layer.BoundsOf(extent, 8 * static_cast<int>(std::min(std::ceil(steps / 8), 8.0)));
  layer.heights_ = layer.terrain().HeightRange(extent);
  layer.bridge_ = std::make_shared<const Bridge>(layer.source_.terrain, layer.heights_.At(0.5));
  return layer;
}

double Layer::detail_metres() const {
  const double cell = terrain().info().RowDistance();
  const auto finest = [](const Dyadic& detail) {
    return detail.space().CellSize(detail.sum().LastLayer(), 1);
  };
  double least = relief() != nullptr ? std::min(cell, finest(*relief())) : cell;
  for (const auto& rough : terrain().edits().roughness) least = std::min(least, finest(*rough));
  return cell_metres_ * (least / cell);
}

GlobeBox Layer::BoundsOf(const Window& window, int steps) const {
  std::vector<double> places = {window.column + window.columns / 2.0,
                                window.row + window.rows / 2.0};
  for (int i = 0; i <= steps; ++i) {
    for (int j = 0; j <= steps; j += i % steps == 0 ? 1 : std::min(steps, 8)) {
      places.insert(places.end(), {window.column + 1.0 * i * window.columns / steps - 0.5,
                                   window.row + 1.0 * j * window.rows / steps - 0.5});
    }
  }
  ToDegrees(places);
  GlobeBox box;
  const double middle = std::isnan(places[0]) ? 0 : places[0];
  for (size_t i = 2; i < places.size(); i += 2) {
    box.longitudes.Extend(NearestTurn(places[i], middle));
    box.latitudes.Extend(places[i + 1]);
  }
  // A side may bulge a little between the points tried.
  const bool geographic = terrain().info().geographic;
  for (Interval* range : {&box.longitudes, &box.latitudes}) {
    const double margin = geographic ? 0 : 1e-4 * range->length();
    *range = {range->min - margin, range->max + margin};
  }

  bool goes_round = box.longitudes.length() > 340;
  for (const double pole : {-90.0, 90.0}) {
    std::array cell = {middle, pole};
    ToCells(cell);
    if (geographic || !Interval{-1, 1.0 * window.columns}.Contains(cell[0] - window.column) ||
        !Interval{-1, 1.0 * window.rows}.Contains(cell[1] - window.row))
      continue;
    box.latitudes.Extend(pole);
    goes_round = true;
  }
  box.latitudes = {std::max(box.latitudes.min, -90.0), std::min(box.latitudes.max, 90.0)};
  const double turns = 360 * std::floor((box.longitudes.min + 180) / 360);
  box.longitudes = goes_round ? Interval{-180, 180}
                              : Interval{box.longitudes.min - turns, box.longitudes.max - turns};
  return box;
}

void Layer::ToCells(std::span<double> points) const {
  projection()->Forward(points);
  OwnToCells(points);
}

void Layer::OwnToCells(std::span<double> points) const {
  const GridInfo& info = terrain().info();
  const double middle = terrain().Reach(0).At(0.5);
  for (size_t i = 0; i < points.size(); i += 2) {
    std::ranges::copy(
        info.ToGrid(info.geographic ? NearestTurn(points[i], middle) : points[i], points[i + 1]),
        &points[i]);
  }
}

void Layer::ToOwn(std::span<double> cells) const {
  for (size_t i = 0; i < cells.size(); i += 2)
    std::ranges::copy(terrain().info().ToMap(cells[i], cells[i + 1]), &cells[i]);
}

void Layer::ToDegrees(std::span<double> cells) const {
  ToOwn(cells);
  projection()->Inverse(cells);
}

void Layer::ToCellsOf(const Layer& other, std::span<double> cells) const {
  if (other.projection() == projection()) {
    ToOwn(cells);
    other.OwnToCells(cells);
  } else {
    ToDegrees(cells);
    other.ToCells(cells);
  }
}

}  // namespace batten::map
