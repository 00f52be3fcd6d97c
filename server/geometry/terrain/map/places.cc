#include "server/geometry/terrain/map/places.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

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

std::vector<double> PairsAt(std::span<const double> pairs, std::span<const uint32_t> indices) {
  std::vector<double> chosen;
  chosen.reserve(2 * indices.size());
  for (const size_t i : indices) chosen.insert(chosen.end(), {pairs[2 * i], pairs[2 * i + 1]});
  return chosen;
}

}  // namespace

GlobeBox GlobeGrid::Bounds() {
  const Interval across = RangeOf(longitudes_);
  const double turns = 360 * std::floor((across.min + 180) / 360);
  return {{across.min - turns, across.max - turns}, RangeOf(latitudes_)};
}

std::vector<double> GlobeGrid::Degrees(std::span<const uint32_t> indices) {
  std::vector<double> degrees(2 * indices.size());
  const auto columns = static_cast<uint32_t>(longitudes_.size());
  for (size_t i = 0; i < indices.size(); ++i) {
    degrees[2 * i] = longitudes_[indices[i] % columns];
    degrees[2 * i + 1] = latitudes_[indices[i] / columns];
  }
  return degrees;
}

Located GlobeGrid::Locate(const Layer& layer, const GlobeBox& within, double precision) {
  const auto across = RunsWhere(longitudes_, [&](double x) {
    return within.longitudes.Contains(NearestTurn(x, within.longitudes.At(0.5)));
  });
  Located located;
  for (const auto [row, rows] :
       RunsWhere(latitudes_, [&](double y) { return within.latitudes.Contains(y); })) {
    for (const auto [column, columns] : across) {
      const size_t first = located.size();
      const Window box{0, 0, columns, rows};
      located.indices.resize(first + box.cells());
      located.cells.resize(2 * located.size());
      for (int i = 0; i < rows; ++i) {
        uint32_t* line = &located.indices[first + box.IndexOf(0, i)];
        std::iota(line, line + columns, (row + i) * longitudes_.size() + column);
      }
      GridLocator(layer, longitudes_.subspan(column, columns), latitudes_.subspan(row, rows),
                  precision, std::span(located.cells).subspan(2 * first))
          .Fill(box);
    }
  }
  return located;
}

void LoosePlaces::FindDegrees() {
  if (!degrees_.empty()) return;
  degrees_.assign(points_.begin(), points_.end());
  if (projection_ != nullptr) projection_->Inverse(degrees_);
  for (size_t i = 0; i < size(); ++i) {
    degrees_[2 * i] = NearestTurn(degrees_[2 * i], 0);
    if (std::isfinite(degrees_[2 * i] + degrees_[2 * i + 1])) by_longitude_.push_back(i);
  }
  std::ranges::sort(by_longitude_, {}, [&](size_t i) { return degrees_[2 * i]; });
}

GlobeBox LoosePlaces::Bounds() {
  FindDegrees();
  GlobeBox box;
  for (const size_t i : by_longitude_) {
    box.longitudes.Extend(degrees_[2 * i]);
    box.latitudes.Extend(degrees_[2 * i + 1]);
  }
  return box;
}

std::vector<double> LoosePlaces::Degrees(std::span<const uint32_t> indices) {
  if (!degrees_.empty()) return PairsAt(degrees_, indices);
  std::vector<double> degrees = PairsAt(points_, indices);
  if (projection_ != nullptr) projection_->Inverse(degrees);
  return degrees;
}

Located LoosePlaces::Locate(const Layer& layer, const GlobeBox& within, double /*precision*/) {
  const bool is_own = layer.projection().get() == projection_;
  Located located;
  if (is_own && degrees_.empty()) {
    located.indices.resize(size());
    std::iota(located.indices.begin(), located.indices.end(), 0);
  } else {
    FindDegrees();
    const auto longitude = [&](size_t i) { return degrees_[2 * i]; };
    for (const Interval& piece : within.Pieces()) {
      for (auto at = std::ranges::lower_bound(by_longitude_, piece.min, {}, longitude);
           at != by_longitude_.end() && longitude(*at) <= piece.max; ++at) {
        if (within.latitudes.Contains(degrees_[2 * size_t{*at} + 1]))
          located.indices.push_back(*at);
      }
    }
    std::ranges::sort(located.indices);
  }
  located.cells = PairsAt(is_own ? points_ : degrees_, located.indices);
  if (is_own) {
    layer.OwnToCells(located.cells);
  } else if (located.size() > 0) {
    layer.ToCells(located.cells);
  }
  return located;
}

}  // namespace batten::map
