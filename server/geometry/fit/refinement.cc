#include "server/geometry/fit/refinement.h"

#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::fit {
namespace {

// A knot near the middle of a span that has data on both sides within the span, if there is one.
std::optional<double> KnotIn(const Interval& span, const std::vector<double>& values) {
  const auto first = std::ranges::lower_bound(values, span.min);
  const auto end = std::ranges::upper_bound(values, span.max);
  if (end - first < 2) return std::nullopt;
  const auto above = std::upper_bound(first + 1, end - 1, span.At(0.5));
  const double knot = (above[-1] + above[0]) / 2;
  const double margin = 1e-9 * (values.back() - values.front());
  return knot > span.min + margin && knot < span.max - margin ? std::optional(knot) : std::nullopt;
}

// One function for each value, with knots at the means of neighbouring values (de Boor). Unlike
// knots halfway between values, these keep interpolation stable at every degree.
std::vector<double> InterpolatingKnots(const std::vector<double>& values, int degree) {
  std::vector<double> knots(degree + 1, values.front());
  for (auto first = values.begin() + 1; first + degree < values.end(); ++first) {
    knots.push_back(std::accumulate(first, first + degree, 0.0) / degree);
  }
  knots.resize(knots.size() + degree + 1, values.back());
  return knots;
}

class Refiner {
 public:
  Refiner(const Problem& problem, int most_degree, size_t limit)
      : problem_(problem),
        limit_(limit),
        conflicts_(FindConflicts(problem.samples, problem.tolerance)) {
    for (int axis = 0; axis < problem.samples.parameter_count; ++axis) {
      const std::vector<double>& values =
          values_.emplace_back(DistinctValues(problem.samples, axis));
      const int degree = static_cast<int>(std::min<size_t>(most_degree, values.size() - 1));
      std::vector<double> knots(degree + 1, values.front());
      knots.resize(2 * knots.size(), values.back());
      axes_.push_back({degree, std::move(knots)});
    }
  }

  const std::vector<NurbsAxis>& axes() const { return axes_; }
  int64_t conflict_count() const { return std::count(conflicts_.begin(), conflicts_.end(), true); }
  bool reached_limit() const { return reached_limit_; }

  size_t ControlCount() const {
    size_t count = 1;
    for (const NurbsAxis& axis : axes_) count *= axis.control_count();
    return count;
  }

  // Returns false if no knot was added.
  bool Refine(std::span<const double> residuals) {
    std::vector<Candidate> candidates;
    for (const bool longer_only : {problem_.aspect.has_value(), false}) {
      if (!candidates.empty()) break;
      for (size_t axis = 0; axis < axes_.size(); ++axis)
        AddCandidates(axis, residuals, longer_only, candidates);
    }
    if (candidates.empty()) return Interpolate(residuals);
    std::ranges::stable_sort(candidates, Paced(std::greater()), &Candidate::excess);
    // Errors spread from where they arise, so mending the worst often mends their neighbours.
    const size_t share = ControlCount() < kSmallFit ? 4 : 2;
    candidates.resize((candidates.size() + share - 1) / share);
    size_t added = 0;
    for (const Candidate& candidate : candidates) {
      NurbsAxis& axis = axes_[candidate.axis];
      if (ControlCount() / axis.control_count() * (axis.control_count() + 1) > limit_) {
        reached_limit_ = true;
        continue;
      }
      axis.knots.push_back(candidate.knot);
      ++added;
    }
    for (size_t i = 0; i < axes_.size(); ++i) {
      std::ranges::sort(axes_[i].knots);
      if (axes_[i].control_count() >= values_[i].size()) {
        axes_[i].knots = InterpolatingKnots(values_[i], axes_[i].degree);
      }
    }
    return added > 0;
  }

 private:
  struct Candidate {
    size_t axis;
    double knot;
    double excess;
  };

  // The last resort, once the spans around every bad sample hold a single value each.
  bool Interpolate(std::span<const double> residuals) {
    bool needed = false;
    for (size_t i = 0; i < residuals.size(); ++i) needed = needed || IsBad(i, residuals);
    double count = 1;
    for (const std::vector<double>& values : values_) count *= static_cast<double>(values.size());
    if (!needed || count > static_cast<double>(limit_) ||
        count == static_cast<double>(ControlCount()))
      return false;
    for (size_t i = 0; i < axes_.size(); ++i)
      axes_[i].knots = InterpolatingKnots(values_[i], axes_[i].degree);
    return true;
  }

  bool IsBad(size_t sample, std::span<const double> residuals) const {
    return std::abs(residuals[sample]) > problem_.Allowance(sample) && !conflicts_[sample];
  }

  // The length of the span that holds a sample, as Problem::aspect measures it.
  double SpanLength(size_t axis, size_t sample) const {
    const std::vector<double>& knots = axes_[axis].knots;
    const auto above = std::upper_bound(knots.begin(), knots.end() - axes_[axis].degree - 1,
                                        problem_.samples.parameters[2 * sample + axis]);
    return (above[0] - above[-1]) / (knots.back() - knots.front()) *
           (axis == 0 ? problem_.aspect.value_or(1) : 1);
  }

  // With `longer_only`, a surface's cell is not split across its clearly shorter side.
  void AddCandidates(size_t axis, std::span<const double> residuals, bool longer_only,
                     std::vector<Candidate>& candidates) const {
    if (axes_[axis].control_count() == values_[axis].size()) return;  // It interpolates already.
    const kernels::BasisTable basis(axes_[axis].degree, axes_[axis].knots);
    std::map<int, double> excess_by_span;
    for (size_t i = 0; i < residuals.size(); ++i) {
      if (!IsBad(i, residuals) ||
          (longer_only && SpanLength(axis, i) < SpanLength(1 - axis, i) / 1.5))
        continue;
      excess_by_span[basis.FindSpan(problem_.samples.parameters[i * axes_.size() + axis])] +=
          std::pow(residuals[i] / problem_.Allowance(i), 2);
    }
    std::map<double, double> excess_by_knot;
    for (const auto& [span, excess] : excess_by_span) {
      // A span with a single value cannot be split, but those that share its functions can.
      for (int step = 0; step <= 4 * basis.degree; ++step) {
        const int other = std::clamp(span + (step % 2 == 0 ? step / 2 : -(step + 1) / 2),
                                     basis.degree, basis.function_count() - 1);
        if (const auto knot = KnotIn({basis.knots[other], basis.knots[other + 1]}, values_[axis])) {
          excess_by_knot[*knot] += excess;
          break;
        }
      }
    }
    for (const auto& [knot, excess] : excess_by_knot) candidates.push_back({axis, knot, excess});
  }

  const Problem& problem_;
  size_t limit_;
  std::vector<bool> conflicts_;
  std::vector<std::vector<double>> values_;
  std::vector<NurbsAxis> axes_;
  bool reached_limit_ = false;
};

}  // namespace

absl::StatusOr<Attempt> FitToTolerance(Compute& compute, const Problem& problem, int degree,
                                       int64_t limit, const KnotSolver& solve, Job& job) {
  Refiner refiner(problem, degree, limit);
  if (std::cmp_greater(refiner.ControlCount(), limit)) {
    return InvalidArgument("max_control_points is %d, but degree %d needs at least %d", limit,
                           degree, refiner.ControlCount());
  }
  Attempt attempt{.conflicts = refiner.conflict_count()};
  do {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(NurbsDefinition definition, solve(refiner.axes()));
    ASSIGN_OR_RETURN(attempt.spline, Nurbs::Create(std::move(definition)));
    ASSIGN_OR_RETURN(attempt.residuals, problem.Residuals(compute, *attempt.spline));
    job.Report("fitting", 1 - static_cast<double>(problem.CountOutside(attempt.residuals)) /
                                  static_cast<double>(attempt.residuals.size()));
  } while (refiner.Refine(attempt.residuals));
  attempt.control_points = refiner.ControlCount();
  if (refiner.reached_limit()) attempt.stopped_at = refiner.ControlCount();
  return attempt;
}

}  // namespace batten::fit
