#include "server/geometry/fit/scattered/deconfliction.h"

#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "server/geometry/fit/scattered/gaps.h"
#include "server/geometry/fit/scattered/lr_fit.h"

namespace batten {
namespace {

using Ids = std::vector<uint32_t>;

// The reference has a control point for this many points: enough to follow the ground, but not to
// pass through two surveys that disagree.
constexpr int64_t kPointsForControlPoint = 32;

struct Statistics {
  explicit Statistics(std::span<const double> values)
      : count(static_cast<double>(values.size())),
        mean(std::reduce(values.begin(), values.end()) / count),
        range(RangeOf(values)) {
    for (const double value : values) variance += (value - mean) * (value - mean) / count;
  }

  double count;
  double mean;
  Interval range;
  double variance = 0;
};

bool IsNear(const Interval& range, double margin, double value) {
  return std::abs(range.Clamp(value) - value) <= margin;
}

absl::Status CheckOptions(const DeconflictionOptions& options, size_t points) {
  if (options.priorities.size() != options.sizes.size())
    return InvalidArgument("priorities has %d entries for %d surveys; give one for each",
                           options.priorities.size(), options.sizes.size());
  RETURN_IF_ERROR(CheckFinite("priorities", options.priorities));
  const auto is_size = [&](int64_t size) { return size >= 0 && std::cmp_less_equal(size, points); };
  if (!std::ranges::all_of(options.sizes, is_size) ||
      std::cmp_not_equal(std::reduce(options.sizes.begin(), options.sizes.end()), points))
    return InvalidArgument("survey_sizes must add up to the %d points", points);
  if (options.max_offset && !Interval{1e-100, 1e100}.Contains(*options.max_offset))
    return InvalidArgument("max_offset is %g; it must be positive and finite", *options.max_offset);
  if (!Interval{0, 1}.Contains(options.min_share))
    return InvalidArgument("min_share is %g; it must be from 0 to 1", options.min_share);
  if (options.cell_points < 2)
    return InvalidArgument("cell_points is %d; it must be at least 2", options.cell_points);
  return absl::OkStatus();
}

class Deconflictor {
 public:
  Deconflictor(std::span<const double> xy, std::span<const double> residuals,
               const DeconflictionOptions& options, double max_offset)
      : xy_(xy),
        residuals_(residuals),
        options_(options),
        max_offset_(max_offset),
        dropped_(residuals.size()),
        tested_(residuals.size()),
        doubted_(residuals.size()) {}

  // Tests surveys of one priority against all before, and accepts what is left of them.
  absl::Status Add(std::vector<Ids> surveys, Job& job) {
    for (Ids& survey : surveys) {
      RETURN_IF_ERROR(job.Check());
      const std::optional<Coverage> own = CoverageOf(survey);
      Ids tested;
      std::ranges::copy_if(survey, std::back_inserter(tested), [&](uint32_t id) {
        return std::ranges::any_of(covered_,
                                   [&](const Coverage& better) { return Covers(better, id); });
      });
      Ids beside;
      std::ranges::copy_if(accepted_, std::back_inserter(beside),
                           [&](uint32_t id) { return own && Covers(*own, id); });
      if (beside.empty() && !tested.empty()) beside = NearestAccepted(tested);
      if (!tested.empty()) Test(beside, tested);
      std::erase_if(survey, [&](uint32_t id) { return dropped_[id]; });
    }
    for (const Ids& survey : surveys) {
      accepted_.insert(accepted_.end(), survey.begin(), survey.end());
      if (auto coverage = CoverageOf(survey)) covered_.push_back(*std::move(coverage));
    }
    return absl::OkStatus();
  }

  const std::vector<bool>& tested() const { return tested_; }
  // The tested points of the cells that failed, or where the reference misses the better surveys.
  const std::vector<bool>& doubted() const { return doubted_; }

  std::vector<RejectedPoint> Take() {
    std::ranges::sort(rejected_, {}, &RejectedPoint::index);
    return std::move(rejected_);
  }

 private:
  double At(uint32_t id, int axis) const { return xy_[2 * size_t{id} + axis]; }

  Box BoxOf(std::span<const uint32_t> ids) const {
    Box box;
    for (const uint32_t id : ids) {
      for (const int axis : {0, 1}) box[axis].Extend(At(id, axis));
    }
    return box;
  }

  // None for points that span no area.
  std::optional<Coverage> CoverageOf(const Ids& ids) const {
    std::vector<double> xy;
    for (const uint32_t id : ids) xy.insert(xy.end(), {At(id, 0), At(id, 1)});
    const Box box = fit::BoxOf(xy);
    if (!(box[0].length() > 0 && box[1].length() > 0)) return std::nullopt;
    return fit::FindCoverage(xy, options_.max_gap);
  }

  bool Covers(const Coverage& coverage, uint32_t id) const {
    const auto is_near = [&](int axis) {
      return IsNear(coverage.box()[axis], coverage.CellLength(axis) / 2, At(id, axis));
    };
    return is_near(0) && is_near(1) && coverage.Has(At(id, 0), At(id, 1));
  }

  // For a survey too thin to hold any accepted point: as many as it has, from around its box.
  Ids NearestAccepted(const Ids& tested) const {
    const Box box = BoxOf(tested);
    Ids nearest = accepted_;
    const size_t count =
        std::min(nearest.size(), std::max<size_t>(tested.size(), options_.cell_points));
    std::ranges::nth_element(nearest, nearest.begin() + static_cast<ptrdiff_t>(count) - 1, {},
                             [&](uint32_t id) {
                               return std::hypot(box[0].Clamp(At(id, 0)) - At(id, 0),
                                                 box[1].Clamp(At(id, 1)) - At(id, 1));
                             });
    nearest.resize(count);
    return nearest;
  }

  // Halves a cell for as long as both halves keep enough points of both kinds.
  void Test(std::span<uint32_t> accepted, std::span<uint32_t> tested) {
    const std::span<uint32_t> fewer = accepted.size() < tested.size() ? accepted : tested;
    const Box box = BoxOf(tested);
    const int longer = box[1].length() > box[0].length() ? 1 : 0;
    for (const int axis : {longer, 1 - longer}) {
      if (std::ssize(fewer) / 2 < options_.cell_points) break;
      const auto along = [&](uint32_t id) { return At(id, axis); };
      std::ranges::nth_element(fewer, fewer.begin() + std::ssize(fewer) / 2, {}, along);
      const double cut = along(fewer[fewer.size() / 2]);
      const auto count_below = [&](std::span<uint32_t> ids) {
        return ids.size() -
               std::ranges::partition(ids, [&](uint32_t id) { return along(id) < cut; }).size();
      };
      const size_t a = count_below(accepted);
      const size_t t = count_below(tested);
      if (std::cmp_less(2 * std::min({a, t, accepted.size() - a, tested.size() - t}),
                        options_.cell_points))
        continue;
      Test(accepted.first(a), tested.first(t));
      Test(accepted.subspan(a), tested.subspan(t));
      return;
    }
    Settle(accepted, tested);
  }

  std::vector<double> ResidualsOf(std::span<const uint32_t> ids) const {
    std::vector<double> values;
    for (const uint32_t id : ids) values.push_back(residuals_[id]);
    return values;
  }

  // A cell that is offset as a whole loses all its points. Any other that fails holds good and bad
  // ones, as at the edge of a bad stretch, and loses those far from the accepted ones.
  void Settle(std::span<const uint32_t> accepted, std::span<const uint32_t> tested) {
    const std::vector<double> theirs = ResidualsOf(accepted);
    const Rejection reason =
        JudgeCell(theirs, ResidualsOf(tested), max_offset_, options_.min_share);
    const Statistics better(theirs);
    const bool bent = std::max(-better.range.min, better.range.max) > 2 * max_offset_;
    for (const uint32_t id : tested) {
      tested_[id] = true;
      doubted_[id] = bent || reason != Rejection::kNone;
    }
    if (reason == Rejection::kNone) return;
    for (const uint32_t id : tested) {
      if (reason != Rejection::kOffset && IsNear(better.range, max_offset_ / 2, residuals_[id]))
        continue;
      dropped_[id] = true;
      rejected_.push_back({id, reason, residuals_[id] - better.mean});
    }
  }

  std::span<const double> xy_;
  std::span<const double> residuals_;
  const DeconflictionOptions& options_;
  double max_offset_;
  Ids accepted_;
  std::vector<Coverage> covered_;
  std::vector<bool> dropped_;
  std::vector<bool> tested_;
  std::vector<bool> doubted_;
  std::vector<RejectedPoint> rejected_;
};

absl::StatusOr<std::vector<double>> ResidualsFromReference(Compute& compute,
                                                           const fit::Problem& problem,
                                                           const std::vector<bool>& left_out,
                                                           Job& job) {
  const fit::Samples& all = problem.samples;
  const Box box = fit::BoxOf(all.parameters);
  fit::Problem kept{{all.parameter_count, all.dimension}, problem.tolerance};
  for (size_t i = 0; i < all.count(); ++i) {
    const double x = all.parameters[2 * i];
    const double y = all.parameters[2 * i + 1];
    // The outermost points stay, so that the reference covers all.
    if (left_out[i] && x > box[0].min && x < box[0].max && y > box[1].min && y < box[1].max)
      continue;
    kept.samples.parameters.insert(kept.samples.parameters.end(), {x, y});
    kept.samples.values.push_back(all.values[i]);
  }
  const auto size = static_cast<int64_t>(kept.samples.count()) / kPointsForControlPoint + 16;
  ASSIGN_OR_RETURN(
      const fit::Attempt reference,
      FitLr(compute, kept, Coverage(),
            {.max_control_points = size, .solver = LrFitOptions::Solver::kLeastSquares}, job));
  return problem.Residuals(compute, *reference.spline);
}

}  // namespace

Rejection JudgeCell(std::span<const double> accepted, std::span<const double> tested,
                    double max_offset, double min_share) {
  const Statistics better(accepted);
  const Statistics own(tested);
  if (own.range.length() > better.range.length() + 2 * max_offset) return Rejection::kRange;
  const double offset = std::abs(own.mean - better.mean);
  // Few or noisy points must differ by more before it counts.
  const double doubt = std::sqrt(better.variance / better.count + own.variance / own.count);
  if (offset > max_offset + 2 * doubt) return Rejection::kOffset;
  const auto near = std::ranges::count_if(
      tested, [&](double value) { return IsNear(better.range, max_offset, value); });
  if (static_cast<double>(near) < min_share * own.count) return Rejection::kShare;
  const double share = own.count / (own.count + better.count);
  const double pooled =
      share * own.variance + (1 - share) * (better.variance + share * offset * offset);
  return std::sqrt(pooled) > std::sqrt(better.variance) + max_offset / 2 ? Rejection::kSpread
                                                                         : Rejection::kNone;
}

absl::StatusOr<std::vector<RejectedPoint>> Deconflict(Compute& compute, const fit::Problem& problem,
                                                      const DeconflictionOptions& options,
                                                      Job& job) {
  const size_t count = problem.samples.count();
  RETURN_IF_ERROR(Within("deconfliction.", CheckOptions(options, count)));

  std::map<double, std::vector<Ids>, std::greater<>> by_priority;
  uint32_t first = 0;
  for (size_t survey = 0; survey < options.sizes.size(); ++survey) {
    Ids& ids = by_priority[options.priorities[survey]].emplace_back(options.sizes[survey]);
    std::iota(ids.begin(), ids.end(), first);
    first += ids.size();
  }
  // A reference that is fitted to bad points bends to them, and hides them. So pass 0 only finds
  // the points that better surveys cover, pass 1 tests them against a reference without them, and
  // pass 2 against one that has the detail of those that are beyond doubt.
  std::vector<double> residuals(count);
  for (int pass = 0;; ++pass) {
    Deconflictor deconflictor(problem.samples.parameters, residuals, options,
                              options.max_offset.value_or(problem.tolerance));
    for (const auto& [priority, surveys] : by_priority)
      RETURN_IF_ERROR(deconflictor.Add(surveys, job));
    const std::vector<bool>& left_out = pass == 0 ? deconflictor.tested() : deconflictor.doubted();
    if (pass == 2 || std::ranges::count(left_out, true) == 0) return deconflictor.Take();
    ASSIGN_OR_RETURN(residuals, ResidualsFromReference(compute, problem, left_out, job));
  }
}

}  // namespace batten
