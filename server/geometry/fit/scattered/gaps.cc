#include "server/geometry/fit/scattered/gaps.h"

#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

namespace batten::fit {
namespace {

constexpr float kFar = 1e9;
constexpr double kMostAspect = 16;

// Distances in cells, on a grid with a margin of one cell that stays far.
class DistanceGrid {
 public:
  explicit DistanceGrid(std::array<int, 2> counts)
      : counts_(counts),
        width_(counts[0] + 2),
        values_(static_cast<size_t>(width_) * (counts[1] + 2), kFar) {}

  float& at(int column, int row) { return values_[(row + 1) * width_ + column + 1]; }

  // Row by row.
  template <typename Visit>
  void ForEach(const Visit& visit) {
    for (int row = 0; row < counts_[1]; ++row) {
      for (int column = 0; column < counts_[0]; ++column) visit(at(column, row));
    }
  }

  // Gives each cell its distance from those at 0, along straight and diagonal steps.
  void Spread() {
    for (const int way : {1, -1}) {
      for (int i = 0; i < counts_[1]; ++i) {
        float last = kFar;
        for (int j = 0; j < counts_[0]; ++j) {
          float* own = way > 0 ? &at(j, i) : &at(counts_[0] - 1 - j, counts_[1] - 1 - i);
          const float* before = own - way * width_;
          const float others =
              std::min({*own, before[0] + 1,
                        std::min(before[-1], before[1]) + std::numbers::sqrt2_v<float>});
          *own = last = std::min(others, last + 1);
        }
      }
    }
  }

  // The median radius of the empty circles that cannot grow. Between straight, slanting lines there
  // are hardly any, so it is then of those that cannot grow sideways.
  float UsualRadius() {
    std::vector<float> radii;
    std::vector<float> ridges;
    ForEach([&](const float& own) {
      for (const int step : {1, width_}) {
        if (own > (&own)[step] && own >= (&own)[-step]) ridges.push_back(own);
      }
      for (const int rows : {-width_, 0, width_}) {
        for (const int columns : {-1, 0, 1}) {
          if ((&own)[rows + columns] > own) return;
        }
      }
      radii.push_back(own);
    });
    // One long hole has a ridge too, but not several times the grid's length of it.
    if (ridges.size() > 3 * std::max<size_t>(radii.size(), std::ranges::min(counts_)))
      radii = std::move(ridges);
    // A few are holes in the data rather than its pattern.
    if (std::ssize(radii) < std::max(counts_[0], counts_[1])) return 0;
    const auto middle = radii.begin() + std::ssize(radii) / 2;
    std::ranges::nth_element(radii, middle);
    return *middle;
  }

 private:
  std::array<int, 2> counts_;
  int width_;
  std::vector<float> values_;
};

}  // namespace

Box BoxOf(std::span<const double> xy) {
  Box box;
  for (size_t i = 0; i < xy.size(); i += 2) {
    box[0].Extend(xy[i]);
    box[1].Extend(xy[i + 1]);
  }
  return box;
}

std::array<double, 2> FairSides(const Box& box) {
  return {std::max(box[0].length(), box[1].length() / kMostAspect),
          std::max(box[1].length(), box[0].length() / kMostAspect)};
}

namespace {

// Whether the points fill a grid whose spacing changes only gradually, as a table's does.
bool FillTable(std::span<const double> xy) {
  constexpr size_t kMostCells = 20'000;
  constexpr double kMostGrowth = 5;
  if (xy.size() > 2 * kMostCells) return false;
  size_t cells = 1;
  for (const size_t axis : {0, 1}) {
    std::vector<double> lines(xy.size() / 2);
    for (size_t i = 0; i < lines.size(); ++i) lines[i] = xy[2 * i + axis];
    std::ranges::sort(lines);
    lines.erase(std::ranges::unique(lines).begin(), lines.end());
    for (size_t i = 1; i + 2 < lines.size(); ++i) {
      // A band of missing lines is wide beside both of its neighbours.
      if (lines[i + 1] - lines[i] >
          kMostGrowth * std::max(lines[i] - lines[i - 1], lines[i + 2] - lines[i + 1]))
        return false;
    }
    cells *= lines.size();
  }
  return 2 * cells == xy.size();
}

// With the box's sides taken to have these lengths.
Coverage CoverageWithSides(std::span<const double> xy, const Box& box,
                           const std::array<double, 2>& sides, std::optional<double> max_gap) {
  const double area = sides[0] * sides[1];
  const double spacing = std::sqrt(2 * area / static_cast<double>(xy.size()));
  const double cell = std::max({std::min(spacing, max_gap.value_or(INFINITY) / 4),
                                std::sqrt(2 * area / kMaxCoverageCells),
                                4 * std::max(sides[0], sides[1]) / kMaxCoverageCells});
  const std::array counts = {static_cast<int>(std::ceil(sides[0] / cell)),
                             static_cast<int>(std::ceil(sides[1] / cell))};
  DistanceGrid distances(counts);
  for (size_t i = 0; i < xy.size(); i += 2) {
    distances.at(Coverage::CellOf(box[0], counts[0], xy[i]),
                 Coverage::CellOf(box[1], counts[1], xy[i + 1])) = 0;
  }
  distances.Spread();
  const double reach =
      max_gap ? *max_gap / 2 / cell : std::max(3 * spacing / cell, 2.0 * distances.UsualRadius());

  // A gap is wherever an empty circle of that radius reaches, short of the points by a cell.
  distances.ForEach([&](float& distance) { distance = distance > reach ? 0 : kFar; });
  distances.Spread();
  std::vector<uint32_t> runs = {0};
  distances.ForEach([&](float distance) {
    const bool covered = distance == kFar || distance > std::max(reach - 1, 0.0);
    if (covered != (runs.size() % 2 == 1)) runs.push_back(0);
    ++runs.back();
  });
  return {box, counts, std::move(runs)};
}

}  // namespace

Coverage FindCoverage(std::span<const double> xy, std::optional<double> max_gap) {
  const Box box = BoxOf(xy);
  if (max_gap) return CoverageWithSides(xy, box, {box[0].length(), box[1].length()}, max_gap);
  const std::array<double, 2> sides = FairSides(box);
  Coverage coverage = CoverageWithSides(xy, box, sides, max_gap);
  if (coverage.fraction() == 1) return coverage;
  if (FillTable(xy)) return {box, {1, 1}, {1}};
  if (std::ranges::max(sides) < kMostAspect * std::ranges::min(sides) * 0.999) return coverage;
  // Points that fill their box evenly once it is made square have gaps only by their units.
  Coverage square = CoverageWithSides(xy, box, {1, 1}, max_gap);
  return square.fraction() > std::max(coverage.fraction(), 0.95) ? square : coverage;
}

}  // namespace batten::fit
