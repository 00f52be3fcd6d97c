#include "server/geometry/fit/scattered/lr_fit.h"

#include <atomic>
#include <cmath>
#include <utility>

#include "kernels/base/job.h"
#include "server/base/parallel.h"
#include "server/geometry/fit/scattered/gaps.h"
#include "server/geometry/fit/scattered/tile.h"

namespace batten {
namespace {

using fit::Cloud;
using fit::Split;
using fit::Tile;
using Solver = LrFitOptions::Solver;

constexpr double kUsualSmoothing = 1e-2;
constexpr int kMbaPasses = 10;
// Least squares leaves some points just outside, which small moves bring in at less cost than
// refinement. Those far outside need refinement anyway.
constexpr kernels::MbaBand kNearMisses = {.least = 0.98, .most = 1.4, .aim = 0.94};
// The numbers in a tile's system, which should stay in the processor's cache.
constexpr size_t kTileNumbers = 1 << 19;
// While the surface is coarse, a sample of the points tells as much as all of them.
constexpr size_t kLeastSample = 1 << 16;
constexpr size_t kSampleForFunction = 32;
constexpr int kMaxRounds = 400;
// Single splits pile functions up on a cell. Past this many times its terms, the lines drawn so far
// divide every function that they cross.
constexpr size_t kMostOverlap = 3;

// A cell's worst point, and what would help it.
struct Miss {
  uint32_t point = 0;
  Split split;
};

class LrFitter {
 public:
  LrFitter(Compute& compute, const fit::Problem& problem, const Coverage& coverage,
           const LrFitOptions& options, size_t limit)
      : compute_(compute),
        coverage_(coverage),
        options_(options),
        tolerance_(problem.tolerance),
        bounds_(problem.bounds),
        dense_(problem.dense),
        limit_(limit),
        cloud_(compute, problem),
        space_(cloud_.box, options.degree),
        excess_(cloud_.count) {
    const std::array<double, 2> sides =
        problem.aspect ? std::array{*problem.aspect, 1.0} : fit::FairSides(cloud_.box);
    for (const int axis : {0, 1}) {
      const Interval& range = cloud_.box[axis];
      metric_[axis] = sides[axis] / range.length();
      least_span_[axis] = std::max(std::ldexp(range.length(), -fit::kCloudDepth),
                                   1e-13 * std::max(-range.min, range.max));
    }
    // Smoothing pulls the surface off the points by a share of their range.
    smoothing_ = options.smoothing.value_or(
        kUsualSmoothing * std::min(1.0, 1e3 * tolerance_ / cloud_.heights.length()));
  }

  absl::Status Run(Job& job) {
    compute_.Upload(cloud_.buffer).IgnoreError();
    std::vector<uint32_t> changed;
    size_t stride = SIZE_MAX;
    size_t wanted = 0;
    for (int round = 0; round < kMaxRounds; ++round) {
      const bool is_last = space_.count() >= limit_ || round + 1 == kMaxRounds;
      const size_t sample = std::max(kLeastSample, kSampleForFunction * space_.count());
      size_t next = is_last ? 1 : std::clamp<size_t>(cloud_.count / sample, 1, stride);
      // A sample that asks for little more has told what it can.
      if (round > 0 && 32 * wanted < space_.count()) next = std::max<size_t>(next / 4, 1);
      if (std::exchange(stride, next) > 1) changed = AllFunctions();
      ASSIGN_OR_RETURN(const std::vector<Split> splits, FitRound(std::move(changed), stride, job));

      if (is_last || (splits.empty() && stride == 1)) break;
      wanted = splits.size();
      changed = Refine(splits);

      const auto inside = std::ranges::count_if(excess_, [](float excess) { return excess <= 1; });
      job.Report("fitting", stride > 1 ? 0 : std::pow(1.0 * inside / std::ssize(excess_), 8));
    }
    return absl::OkStatus();
  }

  RefinedDefinition Definition() const { return space_.Definition(cloud_.middle); }
  int64_t conflicts() const { return cloud_.conflicts; }

 private:
  std::vector<uint32_t> AllFunctions() const {
    std::vector<uint32_t> ids;
    for (uint32_t id = 0; id < space_.list().size(); ++id) {
      if (space_.list().scales[id] > 0) ids.push_back(id);
    }
    return ids;
  }

  // Makes the more needed half of the splits, since those often mend their neighbours too. Returns
  // the functions to fit next.
  std::vector<uint32_t> Refine(std::span<const Split> splits) {
    const size_t share = std::max(splits.size() / 2, std::min<size_t>(splits.size(), 8));
    const size_t taken = std::min(share, (limit_ - space_.count()) / 2 + 1);
    const bool alone = options_.one_function && !crowded_.exchange(false);
    std::vector<uint32_t> ids = space_.Refine(splits.first(taken), alone, limit_);
    for (const Split& split : splits.subspan(taken)) ids.push_back(split.function);
    std::ranges::sort(ids, Paced());
    ids.erase(std::ranges::unique(ids).begin(), ids.end());
    std::erase_if(ids, [&](uint32_t id) { return space_.list().scales[id] == 0; });
    return ids;
  }

  // Fits some of the functions, and returns the splits that are called for: at most one for a
  // function, and the most needed first.
  absl::StatusOr<std::vector<Split>> FitRound(std::vector<uint32_t> ids, size_t stride, Job& job) {
    const size_t terms = space_.list().terms();
    const size_t most = options_.tile_control_points > 0
                            ? options_.tile_control_points
                            : std::max<size_t>(kTileNumbers / (terms * terms), 256);
    std::vector<Miss> misses;
    for (const auto& wave : fit::CutIntoTiles(space_.list(), std::move(ids), most)) {
      std::vector<std::vector<Miss>> found(wave.size());
      RETURN_IF_ERROR(ParallelFor(wave.size(), [&](size_t i) -> absl::Status {
        RETURN_IF_ERROR(job.Check());
        ASSIGN_OR_RETURN(found[i], FitTile(wave[i], stride));
        return absl::OkStatus();
      }));
      for (const std::vector<Miss>& some : found)
        misses.insert(misses.end(), some.begin(), some.end());
    }
    std::ranges::stable_sort(misses, Paced(std::greater()),
                             [&](const Miss& miss) { return excess_[miss.point]; });
    std::vector<Split> splits;
    std::vector<bool> taken(space_.list().size());

    for (const auto& [point, split] : misses) {
      if (excess_[point] <= 1 || taken[split.function]) continue;
      taken[split.function] = true;
      splits.push_back(split);
    }
    return splits;
  }

  absl::StatusOr<std::vector<Miss>> FitTile(const fit::TileFunctions& own, size_t stride) {
    ASSIGN_OR_RETURN(Tile tile, Tile::Create(space_, own, cloud_, stride));
    kernels::MbaTables& tables = tile.tables;
    std::vector<double> coefficients;
    coefficients.reserve(tile.ids.size());
    for (const uint32_t id : tile.ids) coefficients.push_back(space_.coefficients()[id]);
    const std::vector<fit::Smoothing> smoothing = Restrain(own.ids.size(), tile, coefficients);
    const Solver solver = options_.solver;
    if (solver != Solver::kMba)
      SolveCells(tables, cloud_.points(), smoothing, metric_, 0.03 * tolerance_, coefficients);
    ASSIGN_OR_RETURN(const Buffer residuals,
                     RunMba(compute_, tables, cloud_.buffer,
                            solver == Solver::kMba ? kernels::MbaBand() : kNearMisses,
                            solver == Solver::kLeastSquares ? 0 : kMbaPasses, coefficients));
    for (size_t i = 0; i < own.ids.size(); ++i) space_.coefficients()[own.ids[i]] = coefficients[i];

    std::vector<Miss> misses;
    for (size_t cell = 0; cell < tile.cell_count(); ++cell) {
      std::optional<uint32_t> worst;
      for (size_t entry = tables.first_points[cell]; entry < tables.first_points[cell + 1];
           ++entry) {
        const uint32_t id = tables.point_ids[entry];
        excess_[id] = static_cast<float>(std::min(
            std::abs(residuals.as<double>()[entry]) / cloud_.points()[id].allowance, 1e30));
        if (excess_[id] > (worst ? excess_[*worst] : 1)) worst = id;
      }
      if (!worst) continue;
      if (tables.first_slots[cell + 1] - tables.first_slots[cell] >
          kMostOverlap * space_.list().terms())
        crowded_ = true;
      if (const auto split =
              ChooseSplit(tile, cell, cloud_.points()[*worst], residuals.as<double>()))
        misses.push_back({*worst, *split});
    }
    return misses;
  }

  // Sets the limits of the tile's coefficients, and returns each cell's smoothing. The functions
  // sum to one, so where they all keep to the range of the heights, so does the surface.
  std::vector<fit::Smoothing> Restrain(size_t own, Tile& tile,
                                       std::vector<double>& coefficients) const {
    kernels::MbaTables& tables = tile.tables;
    std::vector<fit::Smoothing> smoothing;
    std::vector<bool> unsupported(tile.ids.size());
    for (size_t cell = 0; cell < tile.cell_count(); ++cell) {
      const bool empty = tables.first_points[cell] == tables.first_points[cell + 1];
      const bool gap = coverage_.Over(tile.Cell(cell)) != Coverage::Share::kAll;
      smoothing.push_back({smoothing_, (empty && gap) || options_.degree == 1 ? smoothing_ : 0});
      for (size_t slot = tables.first_slots[cell];
           ((empty && !dense_) || gap) && slot < tables.first_slots[cell + 1]; ++slot)
        unsupported[tables.functions[slot]] = true;
    }
    for (size_t i = 0; i < tile.ids.size(); ++i) {
      const double margin = unsupported[i] ? tolerance_ : INFINITY;
      Interval limits{cloud_.heights.min - margin, cloud_.heights.max + margin};
      if (bounds_) {
        const Interval allowed{bounds_->min - cloud_.middle, bounds_->max - cloud_.middle};
        limits = {allowed.Clamp(limits.min), allowed.Clamp(limits.max)};
      }
      if (i >= own) limits = {coefficients[i], coefficients[i]};
      coefficients[i] = limits.Clamp(coefficients[i]);
      tables.limits.insert(tables.limits.end(), {limits.min, limits.max});
    }
    return smoothing;
  }

  // Halves the span, around the point, of the largest function there that can still be split.
  std::optional<Split> ChooseSplit(const Tile& tile, size_t cell, const Cloud::Point& point,
                                   std::span<const double> residuals) const {
    const BSplineList& list = space_.list();
    const kernels::MbaTables& tables = tile.tables;

    const Box box = tile.Cell(cell);
    std::array<std::array<double, kernels::kMaxCellDegree>, 2> at{};
    at[0].fill(point.x);
    at[1].fill(point.y);
    const std::array<double, 2> variation = Variation(tile, cell, residuals);
    std::optional<Split> best;
    double largest = 0;
    for (size_t slot = tables.first_slots[cell]; slot < tables.first_slots[cell + 1]; ++slot) {
      const uint32_t id = tile.ids[tables.functions[slot]];
      double value = list.scales[id];
      Split split{id};
      double most = 0;

      for (const int axis : {0, 1}) {
        const std::span<const double> knots = list.Knots(id, axis);
        value *= Blossom(knots, box[axis].min, at[axis].data());
        const auto above = std::ranges::upper_bound(knots, box[axis].min);
        const Interval span{above[-1], above[0]};

        const double need = span.length() * metric_[axis] * variation[axis];
        if (span.length() <= least_span_[axis] || need <= most) continue;
        most = need;
        split = {id, axis, span.At(0.5)};
      }

      if (most == 0 || value <= largest) continue;
      largest = value;
      best = split;
    }
    return best;
  }

  // How much a cell's residuals vary along each axis, from their means over strips. With few points
  // the two come out about equal.
  std::array<double, 2> Variation(const Tile& tile, size_t cell,
                                  std::span<const double> residuals) const {
    constexpr int kStrips = 6;
    const Box box = tile.Cell(cell);
    std::array<std::array<double, kStrips>, 2> sums{};
    auto counts = sums;
    double squares = 0;
    const size_t first = tile.tables.first_points[cell];
    const size_t end = tile.tables.first_points[cell + 1];
    for (size_t entry = first; entry < end; ++entry) {
      const Cloud::Point& point = cloud_.points()[tile.tables.point_ids[entry]];
      const double residual = residuals[entry] / tolerance_;
      squares += residual * residual;
      for (const int axis : {0, 1}) {
        const int strip = Coverage::CellOf(box[axis], kStrips, axis == 0 ? point.x : point.y);
        sums[axis][strip] += residual;
        ++counts[axis][strip];
      }
    }
    std::array<double, 2> variation{};
    for (const int axis : {0, 1}) {
      variation[axis] = kStrips * squares / static_cast<double>(end - first);
      for (int k = 0; k < kStrips; ++k)
        variation[axis] += sums[axis][k] * sums[axis][k] / std::max(counts[axis][k], 1.0);
      variation[axis] = std::pow(variation[axis], 1.5);
    }
    return variation;
  }

  Compute& compute_;
  const Coverage& coverage_;
  const LrFitOptions& options_;
  double tolerance_;
  std::optional<Interval> bounds_;
  bool dense_;
  size_t limit_;
  Cloud cloud_;
  fit::LrSpace space_;
  // For each point: its residual over its allowance, when it was last fitted.
  std::vector<float> excess_;
  std::array<double, 2> metric_{};
  std::array<double, 2> least_span_{};
  double smoothing_ = 0;
  std::atomic<bool> crowded_ = false;
};

absl::Status CheckOptions(const LrFitOptions& options) {
  if (options.degree < 1 || options.degree > kMaxFitDegree)
    return InvalidArgument("degree is %d; it must be from 1 to %d", options.degree, kMaxFitDegree);
  const int least = (options.degree + 1) * (options.degree + 1);
  if (options.max_control_points != 0 && options.max_control_points < least)
    return InvalidArgument("max_control_points is %d, but degree %d needs at least %d",
                           options.max_control_points, options.degree, least);
  if (options.smoothing && !Interval{1e-12, 1e3}.Contains(*options.smoothing))
    return InvalidArgument("lr.smoothing is %g; it must be from 1e-12 to 1000", *options.smoothing);
  if (options.tile_control_points != 0 && !Interval{64, 1e5}.Contains(options.tile_control_points))
    return InvalidArgument("lr.tile_control_points is %d; it must be from 64 to 100000",
                           options.tile_control_points);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<fit::Attempt> FitLr(Compute& compute, const fit::Problem& problem,
                                   const Coverage& coverage, const LrFitOptions& options,
                                   Job& job) {
  RETURN_IF_ERROR(CheckOptions(options));
  // A cell's cost grows with its terms.
  int64_t limit =
      kMaxLrControlPoints * 9 / std::max((options.degree + 1) * (options.degree + 1), 9);
  if (options.max_control_points > 0) limit = std::min(limit, options.max_control_points);
  limit = std::min(limit, problem.most_control_points);
  auto fitter = std::make_unique<LrFitter>(compute, problem, coverage, options, limit);
  RETURN_IF_ERROR(fitter->Run(job));
  RefinedDefinition definition = fitter->Definition();
  // Taking the heights' middle off and adding it back may have rounded them past a bound.
  if (problem.bounds) {
    for (double& height : definition.control_points) height = problem.bounds->Clamp(height);
  }
  const int64_t conflicts = fitter->conflicts();
  fitter.reset();

  ASSIGN_OR_RETURN(const auto spline, Refined::Create(std::move(definition)));
  fit::Attempt attempt{
      .spline = spline, .conflicts = conflicts, .control_points = spline->control_count()};
  ASSIGN_OR_RETURN(attempt.residuals, problem.Residuals(compute, *spline));
  if (std::cmp_greater_equal(spline->control_count(), limit))
    attempt.stopped_at = spline->control_count();
  return attempt;
}

}  // namespace batten
