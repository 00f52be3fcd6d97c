#include "server/geometry/terrain/map/layer.h"

#include <array>
#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/dyadic/dyadic.h"

namespace batten::map {
namespace {

// Boxes of a grid with no more points than this are projected point by point.
constexpr size_t kExactPoints = 16;

// The weights of the values at 0, 1/2 and 1 in the parabola through them.
std::array<double, 3> ParabolaWeights(double t) {
  return {(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)};
}

// Fills in a grid's cell positions, box by box: by a biquadratic through nine projected points
// where four more agree with it, and otherwise by halves.
class GridLocator {
 public:
  GridLocator(const Layer& layer, std::span<const double> longitudes,
              std::span<const double> latitudes, double precision, std::span<double> cells)
      : layer_(layer),
        longitudes_(longitudes),
        latitudes_(latitudes),
        precision_(precision),
        cells_(cells) {}

  void Fill(const Window& box) {
    if (box.cells() <= kExactPoints) {
      Project(box);
    } else if (!Interpolate(box)) {
      const bool wide = box.columns >= box.rows;
      const int half = (wide ? box.columns : box.rows) / 2;
      Fill({box.column, box.row, wide ? half : box.columns, wide ? box.rows : half});
      Fill(wide ? Window{box.column + half, box.row, box.columns - half, box.rows}
                : Window{box.column, box.row + half, box.columns, box.rows - half});
    }
  }

 private:
  std::span<double> Row(const Window& box, int row) const {
    return cells_.subspan(2 * (row * longitudes_.size() + box.column), size_t{2} * box.columns);
  }

  void Project(const Window& box) const {
    for (int row = box.row; row < box.row + box.rows; ++row) {
      const std::span<double> points = Row(box, row);
      for (int i = 0; i < box.columns; ++i) {
        points[2 * i] = longitudes_[box.column + i];
        points[2 * i + 1] = latitudes_[row];
      }
      layer_.ToCells(points);
    }
  }

  bool Interpolate(const Window& box) const {
    static constexpr std::array<std::array<double, 2>, 13> kProbes = {{{0, 0},
                                                                       {0.5, 0},
                                                                       {1, 0},
                                                                       {0, 0.5},
                                                                       {0.5, 0.5},
                                                                       {1, 0.5},
                                                                       {0, 1},
                                                                       {0.5, 1},
                                                                       {1, 1},
                                                                       {0.21, 0.21},
                                                                       {0.79, 0.21},
                                                                       {0.21, 0.79},
                                                                       {0.79, 0.79}}};
    const std::array<double, 2> from = {longitudes_[box.column], latitudes_[box.row]};
    const std::array<double, 2> size = {longitudes_[box.column + box.columns - 1] - from[0],
                                        latitudes_[box.row + box.rows - 1] - from[1]};
    std::array<double, 2 * kProbes.size()> probes;
    for (size_t i = 0; i < probes.size(); ++i)
      probes[i] = from[i % 2] + kProbes[i / 2][i % 2] * size[i % 2];
    layer_.ToCells(probes);

    // The three (column, row) pairs of the parabola along one latitude.
    const auto line_at = [&](double t) {
      const std::array<double, 3> w = ParabolaWeights(t);
      std::array<double, 6> line;
      for (size_t i = 0; i < 6; ++i)
        line[i] = w[0] * probes[i] + w[1] * probes[6 + i] + w[2] * probes[12 + i];
      return line;
    };
    const auto along = [](const std::array<double, 6>& line, const std::array<double, 3>& w,
                          size_t k) {
      return w[0] * line[k] + w[1] * line[2 + k] + w[2] * line[4 + k];
    };
    for (size_t i = 18; i < probes.size(); ++i) {
      const auto [s, t] = kProbes[i / 2];
      if (!(std::abs(along(line_at(t), ParabolaWeights(s), i % 2) - probes[i]) <= precision_))
        return false;
    }
    const auto share = [&](double value, int axis) {
      return size[axis] == 0 ? 0 : (value - from[axis]) / size[axis];
    };
    std::vector<std::array<double, 3>> weights(box.columns);
    for (int i = 0; i < box.columns; ++i)
      weights[i] = ParabolaWeights(share(longitudes_[box.column + i], 0));
    for (int row = box.row; row < box.row + box.rows; ++row) {
      const std::array<double, 6> line = line_at(share(latitudes_[row], 1));
      const std::span<double> cells = Row(box, row);
      for (size_t i = 0; i < weights.size(); ++i) {
        cells[2 * i] = along(line, weights[i], 0);
        cells[2 * i + 1] = along(line, weights[i], 1);
      }
    }
    return true;
  }

  const Layer& layer_;
  std::span<const double> longitudes_;
  std::span<const double> latitudes_;
  double precision_;
  std::span<double> cells_;
};

// The runs of values for which `inside` holds, as {first, count}.
template <typename Predicate>
std::vector<std::array<int, 2>> RunsWhere(std::span<const double> values, Predicate inside) {
  std::vector<std::array<int, 2>> runs;
  for (int i = 0; std::cmp_less(i, values.size()); ++i) {
    if (!inside(values[i])) continue;
    if (runs.empty() || runs.back()[0] + runs.back()[1] != i) runs.push_back({i, 0});
    ++runs.back()[1];
  }
  return runs;
}

}  // namespace

absl::StatusOr<Layer> Layer::Create(std::shared_ptr<const Terrain> terrain,
                                    std::shared_ptr<const Projection> projection,
                                    std::shared_ptr<const Dyadic> relief) {
  const GridInfo& info = terrain->info();
  const auto [x, y] = info.ToMap((info.columns - 1) / 2.0, info.rows / 2.0 - 1);
  std::array places = {x, y, x + info.transform[2], y + info.transform[5]};
  projection->Inverse(places);
  Layer layer;
  layer.terrain_ = std::move(terrain);
  layer.projection_ = std::move(projection);
  layer.relief_ = std::move(relief);
  const double east = (NearestTurn(places[2], places[0]) - places[0]) *
                      std::cos((places[1] + places[3]) / 2 * kRadian);
  layer.cell_metres_ = kMetresPerDegree * std::hypot(east, places[3] - places[1]);
  if (!(layer.cell_metres_ > 0 && std::abs(places[1] + places[3]) <= 180)) {
    return absl::FailedPreconditionError(
        "its coordinates lie outside its CRS; import it again with the right one");
  }
  layer.FindBounds(places[0]);
  return layer;
}

double Layer::detail_metres() const {
  const double cell = terrain_->info().RowDistance();
  const auto finest = [](const Dyadic& detail) {
    return detail.space().CellSize(detail.sum().LastLayer(), 1);
  };
  double least = relief_ ? std::min(cell, finest(*relief_)) : cell;
  for (const auto& rough : terrain_->edits().roughness) least = std::min(least, finest(*rough));
  return cell_metres_ * (least / cell);
}

void Layer::FindBounds(double middle_longitude) {
  constexpr int kSteps = 64;
  const GridInfo& info = terrain_->info();
  std::vector<double> places;
  for (int i = 0; i <= kSteps; ++i) {
    for (int j = 0; j <= kSteps; j += i % kSteps == 0 ? 1 : 8) {
      std::ranges::copy(
          info.ToMap(1.0 * i * info.columns / kSteps - 0.5, 1.0 * j * info.rows / kSteps - 0.5),
          std::back_inserter(places));
    }
  }
  projection_->Inverse(places);
  for (size_t i = 0; i < places.size(); i += 2) {
    bounds_.longitudes.Extend(NearestTurn(places[i], middle_longitude));
    bounds_.latitudes.Extend(places[i + 1]);
  }
  // A side may bulge a little between the points tried.
  for (Interval* range : {&bounds_.longitudes, &bounds_.latitudes}) {
    const double margin = info.geographic ? 0 : 1e-4 * range->length();
    *range = {range->min - margin, range->max + margin};
  }
  bool goes_round = bounds_.longitudes.length() > 340;
  for (const double pole : {-90.0, 90.0}) {
    std::array cell = {middle_longitude, pole};
    ToCells(cell);
    if (info.geographic || !Interval{-1, 1.0 * info.columns}.Contains(cell[0]) ||
        !Interval{-1, 1.0 * info.rows}.Contains(cell[1]))
      continue;
    bounds_.latitudes.Extend(pole);
    goes_round = true;
  }
  bounds_.latitudes = {std::max(bounds_.latitudes.min, -90.0),
                       std::min(bounds_.latitudes.max, 90.0)};
  const double turns = 360 * std::floor((bounds_.longitudes.min + 180) / 360);
  bounds_.longitudes =
      goes_round ? Interval{-180, 180}
                 : Interval{bounds_.longitudes.min - turns, bounds_.longitudes.max - turns};
}

void Layer::ToCells(std::span<double> points) const {
  projection_->Forward(points);
  const GridInfo& info = terrain_->info();
  const double middle = terrain_->Reach(0).At(0.5);
  for (size_t i = 0; i < points.size(); i += 2) {
    std::ranges::copy(
        info.ToGrid(info.geographic ? NearestTurn(points[i], middle) : points[i], points[i + 1]),
        &points[i]);
  }
}

std::vector<double> Layer::Locate(std::span<const double> longitudes,
                                  std::span<const double> latitudes, double precision) const {
  const auto across = RunsWhere(longitudes, [&](double x) {
    return bounds_.longitudes.Contains(NearestTurn(x, bounds_.longitudes.At(0.5)));
  });
  const auto down = RunsWhere(latitudes, [&](double y) { return bounds_.latitudes.Contains(y); });
  if (across.empty() || down.empty()) return {};
  std::vector<double> cells(2 * longitudes.size() * latitudes.size(), NAN);
  GridLocator locator(*this, longitudes, latitudes, precision, cells);
  for (const auto [row, rows] : down) {
    for (const auto [column, columns] : across) locator.Fill({column, row, columns, rows});
  }
  return cells;
}

}  // namespace batten::map
