#include "server/geometry/query/measure/extrema.h"

#include <mutex>

#include "server/base/parallel.h"
#include "server/geometry/core/piece_bounds.h"
#include "server/geometry/core/roots.h"
#include "server/geometry/core/tensor_array.h"

namespace batten::query {
namespace {

// A large patch gets fewer lines in a span than its degree asks for, down to two.
constexpr double kUsualSamples = 1 << 22;
constexpr size_t kMostSummits = 256;
// Climbing ends after this many summits in a row gain nothing, as along a level ridge.
constexpr int kMostIdleClimbs = 12;

using Place = std::array<double, 3>;

// For one coordinate and sign.
struct Summit {
  double height = -HUGE_VAL;
  // How much higher the patch may be nearby.
  double gain = 0;
  Place at{};
  Place step{};
};

class SummitSearch {
 public:
  SummitSearch(Compute& compute, const Patch& patch, const Box& region)
      : compute_(compute), patch_(patch), region_(region), count_(patch.parameters()) {}

  absl::StatusOr<Extrema> Run(const Knots& given) {
    LayLines(given);
    const size_t side = count_ == 1 ? 16384 : count_ == 2 ? 256 : 32;
    std::array<size_t, 3> tiles = {1, 1, 1};
    for (int axis = 0; axis < count_; ++axis)
      tiles[axis] = (std::max<size_t>(lines_[axis].size(), 2) + side - 2) / side;
    RETURN_IF_ERROR(ParallelFor(tiles[0] * tiles[1] * tiles[2], [&](size_t tile) {
      const GridIndex index = {tile / tiles[2] / tiles[1], tile / tiles[2] % tiles[1],
                               tile % tiles[2]};
      Knots grid(count_);
      for (int axis = 0; axis < count_; ++axis) {
        const auto rest = std::span(lines_[axis]).subspan(index[axis] * side);
        grid[axis].assign(rest.begin(),
                          rest.begin() + static_cast<ptrdiff_t>(std::min(side + 1, rest.size())));
      }
      return Survey(grid);
    }));
    Extrema extrema;
    for (int goal = 0; goal < 2 * patch_.dimension(); ++goal) {
      KeepBest(summits_[goal]);
      Summit best;
      int idle = 0;
      for (Summit& summit : summits_[goal]) {
        if (summit.height + summit.gain <= best.height || idle == kMostIdleClimbs) break;
        RETURN_IF_ERROR(Climb(goal, summit));
        const bool level = std::abs(summit.height - best.height) <= 1e-9 * summit.gain;
        idle = level ? idle + 1 : 0;
        if (summit.height > best.height) best = summit;
      }
      if (std::isfinite(best.height))
        extrema[goal / 2][goal % 2] = {SignOf(goal) * best.height, best.at};
    }
    return extrema;
  }

 private:
  static double SignOf(int goal) { return goal % 2 == 0 ? -1 : 1; }

  static void KeepBest(std::vector<Summit>& summits) {
    std::ranges::sort(summits, std::greater(), [](const Summit& summit) {
      return std::pair(summit.height + summit.gain, summit.at);
    });
    if (summits.size() > kMostSummits) summits.resize(kMostSummits);
  }

  void LayLines(const Knots& given) {
    Pieces spans(count_);
    double product = 1;
    for (int axis = 0; axis < count_; ++axis) {
      AppendPieces(region_[axis], given.empty() ? patch_.axes()[axis].breaks : given[axis],
                   spans[axis]);
      product *= static_cast<double>(spans[axis].size());
    }
    const double affordable = std::pow(kUsualSamples / product, 1.0 / count_);
    lines_.resize(count_);
    for (int axis = 0; axis < count_; ++axis) {
      const int parts = static_cast<int>(
          std::clamp(affordable, count_ == 3 ? 1.0 : 2.0, 3.0 * patch_.axes()[axis].degree));
      for (const Interval& span : spans[axis]) {
        for (int part = 0; part < parts; ++part)
          lines_[axis].push_back(span.At(1.0 * part / parts));
      }
      lines_[axis].push_back(region_[axis].max);
    }
  }

  absl::StatusOr<Buffer> Evaluate(const Knots& grid) const {
    const std::vector<std::span<const double>> lines(grid.begin(), grid.end());
    return patch_.EvaluateGrid(compute_, lines, 0);
  }

  // Notes the points of a grid that no neighbour on it rises above.
  absl::Status Survey(const Knots& grid) {
    ASSIGN_OR_RETURN(const Buffer buffer, Evaluate(grid));
    const std::span<const double> rows = buffer.as<double>();
    const size_t dimension = patch_.dimension();
    GridIndex strides{};
    for (size_t axis = count_, stride = dimension; axis-- > 0; stride *= grid[axis].size())
      strides[axis] = stride;
    for (int goal = 0; std::cmp_less(goal, 2 * dimension); ++goal) {
      const double sign = SignOf(goal);
      const auto height = [&](size_t entry) { return sign * rows[entry]; };
      std::vector<Summit> found;
      double highest = -HUGE_VAL;
      for (size_t entry = goal / 2; entry < rows.size(); entry += dimension) {
        Summit summit{height(entry)};
        bool top = !std::isnan(summit.height);
        for (int axis = 0; axis < count_ && top; ++axis) {
          const size_t i = entry / strides[axis] % grid[axis].size();
          const size_t before = i > 0 ? 1 : 0;
          const size_t after = i + 1 < grid[axis].size() ? 1 : 0;
          const double low = height(entry - before * strides[axis]);
          const double high = height(entry + after * strides[axis]);
          top = !(low > summit.height) && !(high > summit.height);
          // A parabola would gain a quarter of the larger drop at most.
          summit.gain += std::fmax(std::fmax(summit.height - low, summit.height - high), 0) / 2;
          summit.at[axis] = grid[axis][i];
          summit.step[axis] = std::max(grid[axis][i] - grid[axis][i - before],
                                       grid[axis][i + after] - grid[axis][i]);
        }
        if (!top || summit.height + summit.gain <= highest) continue;
        highest = std::max(highest, summit.height);
        found.push_back(summit);
      }
      const std::scoped_lock lock(mutex_);
      summits_[goal].insert(summits_[goal].end(), found.begin(), found.end());
      if (summits_[goal].size() > 4 * kMostSummits) KeepBest(summits_[goal]);
    }
    return absl::OkStatus();
  }

  // On ever smaller grids around the best point. It needs no slopes, so creases and gaps do no
  // harm.
  absl::Status Climb(int goal, Summit& summit) const {
    constexpr int kReach = 2;
    constexpr int kHalvings = 34;
    for (int round = 0, halvings = 0;
         round < 8 * kHalvings && halvings < kHalvings && summit.gain > 0; ++round) {
      Knots grid(count_);
      for (int axis = 0; axis < count_; ++axis) {
        for (int k = -kReach; k <= kReach; ++k)
          grid[axis].push_back(region_[axis].Clamp(
              summit.at[axis] + std::ldexp(summit.step[axis], -halvings) * k / kReach));
      }
      ASSIGN_OR_RETURN(const Buffer buffer, Evaluate(grid));
      const std::span<const double> rows = buffer.as<double>();
      bool on_rim = false;
      for (size_t entry = goal / 2; entry < rows.size(); entry += patch_.dimension()) {
        if (!(SignOf(goal) * rows[entry] > summit.height)) continue;
        summit.height = SignOf(goal) * rows[entry];
        on_rim = false;
        size_t rest = entry / patch_.dimension();
        for (int axis = count_ - 1; axis >= 0; --axis, rest /= 2 * kReach + 1) {
          summit.at[axis] = grid[axis][rest % (2 * kReach + 1)];
          on_rim |= rest % (2 * kReach + 1) % (2 * kReach) == 0;
        }
      }
      if (!on_rim) ++halvings;
    }
    if (patch_.triangular()) summit.at[1] *= 1 - summit.at[0];
    return absl::OkStatus();
  }

  Compute& compute_;
  const Patch& patch_;
  Box region_;
  int count_;
  Knots lines_;
  std::mutex mutex_;
  // For each coordinate: downward, then upward.
  std::array<std::vector<Summit>, 6> summits_;
};

}  // namespace

absl::StatusOr<Extrema> FindExtrema(Compute& compute, const Patch& patch, const Box& region,
                                    const Knots& breaks) {
  return SummitSearch(compute, patch, region).Run(breaks);
}

absl::StatusOr<std::vector<double>> RootsOf(Compute& compute, const Patch& graph) {
  absl::Status status;
  const auto function = [&](double t) {
    const absl::StatusOr<Buffer> row = graph.EvaluatePoints(compute, {&t, 1}, 1);
    status.Update(row.status());
    return row.ok() ? ValueAndSlope{row->as<double>()[0], row->as<double>()[1]}
                    : ValueAndSlope{1, 0};
  };
  const ParameterAxis& axis = graph.axes()[0];
  // Each with the size of a value there that is only rounding.
  std::vector<std::pair<double, double>> found;
  for (size_t i = 1; i < axis.breaks.size() && status.ok(); ++i) {
    const Interval span{axis.breaks[i - 1], axis.breaks[i]};
    const Interval range = graph.Bound({span})[0];
    const double rounding = 1e-14 * std::max(-range.min, range.max);
    if (range.min > rounding || range.max < -rounding) continue;
    std::vector<double> roots;
    // The slope at a span's upper end is the next span's.
    FindRoots(function, {span.min, std::nextafter(span.max, span.min)}, 2 * axis.degree, rounding,
              roots);
    for (const double end : {span.min, span.max}) {
      const ValueAndSlope there = function(end);
      if (std::abs(there.value) <= rounding + 1e-15 * std::abs(end * there.slope))
        roots.push_back(end);
    }
    for (const double root : roots) found.emplace_back(root, rounding);
  }
  std::ranges::sort(found);
  std::vector<double> roots;
  for (size_t first = 0, end = 1; first < found.size(); first = end++) {
    // Between two that are one root, the function never leaves 0.
    const auto joined = [&](size_t next) {
      const Interval between{found[next - 1].first, found[next].first};
      return between.length() <= 4e-16 * std::abs(between.max) ||
             std::abs(function(between.At(0.382)).value) <=
                 2 * std::max(found[next - 1].second, found[next].second);
    };
    while (end < found.size() && joined(end)) ++end;
    const Interval run{found[first].first, found[end - 1].first};
    if (run.length() > 1e-4 * axis.domain().length() / static_cast<double>(axis.breaks.size())) {
      roots.insert(roots.end(), {run.min, run.max});
    } else {
      roots.push_back(run.At(0.5));
    }
  }
  RETURN_IF_ERROR(status);
  return roots;
}

}  // namespace batten::query
