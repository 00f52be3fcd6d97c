#include "server/geometry/query/measure/ground_sums.h"

#include <atomic>

#include "server/base/parallel.h"
#include "server/geometry/core/piece_bounds.h"
#include "server/geometry/core/quadrature.h"

namespace batten::query {
namespace {

constexpr std::array kRuleSizes = {1, 2, 3, 5, 8, 13, 21, 34};
// Rules past the third are used while all cells together would take no more samples than this.
constexpr double kAffordableSamples = 4e8;
// In fewer cells than this, two low rules might agree by chance.
constexpr double kFewCells = 1 << 16;
constexpr size_t kTileCells = 64;
constexpr size_t kSamplesAtOnce = 1 << 16;
// Along a side of a height surface.
constexpr Interval kSurfaceCells = {64, 2048};

// Lines `step` apart, one of which is at `phase`.
std::vector<double> EvenLines(const Interval& range, double phase, double step) {
  std::vector<double> lines = {range.min};
  for (auto k = static_cast<int64_t>(std::floor((range.min - phase) / step));; ++k) {
    const double line = phase + static_cast<double>(k) * step;
    if (!(line < range.max - 1e-6 * step)) break;
    if (line > range.min + 1e-6 * step) lines.push_back(line);
  }
  lines.push_back(range.max);
  return lines;
}

class TileSum {
 public:
  TileSum(Compute& compute, const Patch& heights, const Outline& outline, bool with_area)
      : compute_(compute), heights_(heights), outline_(outline), with_area_(with_area) {}

  absl::StatusOr<GroundSums> Over(std::span<const double> xs, std::span<const double> ys,
                                  int rule) {
    sums_ = {};
    const std::vector<QuadratureNode> nodes = GaussLegendre(rule);
    for (size_t row = 1; row < ys.size(); ++row) {
      for (const QuadratureNode& node : nodes) {
        const Interval band{ys[row - 1], ys[row]};
        AddLine(xs, band.At(node.at), node.weight * band.length(), nodes);
        if (weights_.size() > kSamplesAtOnce) RETURN_IF_ERROR(Flush());
      }
    }
    RETURN_IF_ERROR(Flush());
    return sums_;
  }

 private:
  void AddLine(std::span<const double> xs, double y, double weight,
               std::span<const QuadratureNode> nodes) {
    const std::vector<double> crossings = outline_.Crossings(y);
    for (size_t i = 1; i < crossings.size(); i += 2) {
      for (size_t column = 1; column < xs.size(); ++column) {
        const Interval part{std::max(xs[column - 1], crossings[i - 1]),
                            std::min(xs[column], crossings[i])};
        for (size_t k = 0; k < nodes.size() && part.length() > 0; ++k) {
          points_.push_back(part.At(nodes[k].at));
          points_.push_back(y);
          weights_.push_back(weight * nodes[k].weight * part.length());
        }
      }
    }
  }

  absl::Status Flush() {
    if (weights_.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Buffer buffer,
                     heights_.EvaluatePoints(compute_, points_, with_area_ ? 1 : 0));
    const std::span<const double> rows = buffer.as<double>();
    // It changes by parts in a million from cell to cell, and along a line evenly.
    Stretch stretch;
    for (size_t i = 0; i < weights_.size(); ++i) {
      const Vec2 at(&points_[2 * i]);
      if (i % 4 == 0 || at.y() != points_[2 * i - 1])
        stretch = heights_.GroundStretch(at.x(), at.y());
      const double* row = &rows[i * (with_area_ ? 3 : 1)];
      if (std::isnan(row[0])) continue;
      const double plan = weights_[i] * (stretch.x * stretch.y - stretch.shear * stretch.shear);
      sums_.plan += plan;
      (row[0] > 0 ? sums_.above : sums_.below) += plan * std::abs(row[0]);
      sums_.squares += plan * row[0] * row[0];
      if (!with_area_) continue;
      const auto [east, north] = stretch.Inverse().Apply(row[1], row[2]);
      const double area = plan * std::sqrt(1 + east * east + north * north);
      sums_.area += area;
      sums_.moments += area * Vec3(at.x(), at.y(), row[0]);
    }
    points_.clear();
    weights_.clear();
    return absl::OkStatus();
  }

  Compute& compute_;
  const Patch& heights_;
  const Outline& outline_;
  bool with_area_;
  std::vector<double> points_;
  std::vector<double> weights_;
  GroundSums sums_;
};

}  // namespace

Outline::Outline(std::vector<Vec2> corners)
    : corners_(std::move(corners)), strips_(std::min<size_t>(corners_.size(), 256)) {
  for (const Vec2& corner : corners_) range_.Extend(corner.y());
  for (int i = 0; i < std::ssize(corners_); ++i) {
    const auto [low, high] = std::minmax(corners_[i].y(), corners_[(i + 1) % corners_.size()].y());
    for (size_t strip = StripOf(low); strip <= StripOf(high); ++strip) strips_[strip].push_back(i);
  }
}

size_t Outline::StripOf(double y) const {
  return Coverage::CellOf(range_, static_cast<int>(strips_.size()), y);
}

std::vector<double> Outline::Crossings(double y) const {
  if (corners_.empty()) return {-HUGE_VAL, HUGE_VAL};
  std::vector<double> crossings;
  for (const int side : strips_[StripOf(y)]) {
    const Vec2& from = corners_[side];
    const Vec2& to = corners_[(side + 1) % corners_.size()];
    if ((from.y() > y) != (to.y() > y))
      crossings.push_back(std::lerp(from.x(), to.x(), (y - from.y()) / (to.y() - from.y())));
  }
  std::ranges::sort(crossings);
  return crossings;
}

absl::StatusOr<Knots> LatticeOf(const Figure& ground, const Box& region) {
  std::array<double, 2> phases{};
  std::array<double, 2> steps{};
  for (const int axis : {0, 1}) {
    if (ground.cells) {
      const GridInfo& info = ground.cells->info();
      phases[axis] = info.transform[3 * axis];
      // Bilinear heights have creases through the samples.
      steps[axis] =
          (axis == 0 ? info.ColumnDistance() : info.RowDistance()) / (info.linear ? 2 : 1);
      continue;
    }
    const ParameterAxis& own = ground.patches[0]->axes()[axis];
    const double covered = ground.site->coverage.counts()[axis];
    phases[axis] = own.domain().min;
    steps[axis] =
        own.domain().length() / covered /
        std::ceil(kSurfaceCells.Clamp(static_cast<double>(own.breaks.size() - 1)) / covered);
  }
  const double cells = (region[0].length() / steps[0] + 1) * (region[1].length() / steps[1] + 1);
  if (!(cells <= kMaxSummedCells))
    return TooLarge("that is %.3g cells, and the limit is %.0f; give an area", cells,
                    kMaxSummedCells);
  return Knots{EvenLines(region[0], phases[0], steps[0]),
               EvenLines(region[1], phases[1], steps[1])};
}

void GroundSums::Add(const GroundSums& other) {
  for (double GroundSums::* sum :
       {&GroundSums::plan, &GroundSums::above, &GroundSums::below, &GroundSums::squares,
        &GroundSums::area, &GroundSums::volume_error, &GroundSums::area_error})
    this->*sum += other.*sum;
  moments += other.moments;
}

absl::StatusOr<GroundSums> SumGround(Compute& compute, const Patch& heights, const Knots& lattice,
                                     const Outline& outline, bool with_area, double tolerance,
                                     Job& job) {
  Knots lines = lattice;
  // Between its corners, a polygon's width changes evenly.
  for (const Vec2& corner : outline.corners()) {
    if (corner.y() > lattice[1].front() && corner.y() < lattice[1].back())
      lines[1].push_back(corner.y());
  }
  std::ranges::sort(lines[1]);
  lines[1].erase(std::ranges::unique(lines[1]).begin(), lines[1].end());
  const auto cells = static_cast<double>(lines[0].size() * lines[1].size());
  const auto tiles_along = [&](int axis) {
    return (lines[axis].size() + kTileCells - 2) / kTileCells;
  };
  std::vector<GroundSums> tiles(tiles_along(0) * tiles_along(1));
  std::atomic<size_t> done = 0;
  RETURN_IF_ERROR(ParallelFor(tiles.size(), [&](size_t tile) -> absl::Status {
    job.Report("summing", static_cast<double>(done++) / static_cast<double>(tiles.size()));
    const auto part = [&](int axis, size_t index) {
      const auto rest = std::span<const double>(lines[axis]).subspan(index * kTileCells);
      return rest.first(std::min(kTileCells + 1, rest.size()));
    };
    const auto xs = part(0, tile % tiles_along(0));
    const auto ys = part(1, tile / tiles_along(0));
    if (heights.Bound({Interval{xs.front(), xs.back()}, {ys.front(), ys.back()}})[0].empty())
      return absl::OkStatus();
    TileSum sum(compute, heights, outline, with_area);
    size_t rule = cells < kFewCells ? 2 : 0;
    ASSIGN_OR_RETURN(GroundSums last, sum.Over(xs, ys, kRuleSizes[rule]));
    for (++rule; rule < kRuleSizes.size() &&
                 (rule < 3 || cells * kRuleSizes[rule] * kRuleSizes[rule] <= kAffordableSamples);
         ++rule) {
      ASSIGN_OR_RETURN(GroundSums next, sum.Over(xs, ys, kRuleSizes[rule]));
      next.volume_error =
          std::max(std::abs(next.above - last.above), std::abs(next.below - last.below));
      next.area_error = std::abs(next.area - last.area);
      last = next;
      if (next.volume_error <= tolerance * (next.above + next.below) &&
          next.area_error <= tolerance * next.area)
        break;
    }
    tiles[tile] = last;
    return absl::OkStatus();
  }));
  GroundSums sums;
  for (const GroundSums& tile : tiles) sums.Add(tile);
  return sums;
}

}  // namespace batten::query
