#include "server/geometry/fit/between/fair_fit.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/fit/between/guides.h"
#include "server/geometry/fit/between/targets.h"
#include "server/geometry/fit/smoothing/denoise.h"
#include "server/geometry/fit/smoothing/denoise_shapes.h"

namespace batten::fit {
namespace {

// A fit has strayed if it is this many tolerances from a guide, beyond the guide's own doubt.
constexpr double kStrayTolerances = 1.5;
// The share of its doubt that a guide allows, once it is followed.
constexpr double kFollowedDoubt = 1.0 / 8;
// Guides for each interval of a curve. More let the knots come closer, if the tolerance is missed.
constexpr std::array kGuideDensities = {3, 11, 47};
constexpr size_t kGuidesPerControlPoint = 4;
// By the number of parameters: a default tolerance is tightened at most this many times.
constexpr std::array kMostTightening = {1e4, 2e3};

class FairFitter {
 public:
  FairFitter(Compute& compute, const FitOptions& options, const Coverage* coverage,
             const Method& method, FitReport& report, Job& job)
      : compute_(compute),
        options_(options),
        coverage_(coverage),
        method_(method),
        report_(report),
        job_(job) {}

  // The attempt has residuals only if they are those of the problem's own samples.
  absl::StatusOr<Attempt> Run(Problem& problem) {
    if (options_.rules.denoise) return FitDenoised(problem);
    const bool is_graph = IsGraph(problem);
    if (!is_graph && !problem.bounds) return FitGuided(problem);
    Problem targets = problem;
    if (is_graph) MergeRepeats(targets);
    lost_ = KeepToRules(targets);
    ASSIGN_OR_RETURN(Attempt attempt, FitGuided(targets));
    attempt.residuals.clear();
    return attempt;
  }

  // The samples that the bounds or direction put out of reach.
  int64_t lost() const { return lost_; }

 private:
  static bool IsGraph(const Problem& problem) {
    return problem.samples.parameter_count == 1 && !problem.by_distance;
  }

  absl::StatusOr<Attempt> FitDenoised(Problem& problem) {
    const std::optional<double> noise = options_.rules.noise;
    if (problem.parameters_guessed) {
      ASSIGN_OR_RETURN(DenoisedSheet sheet,
                       DenoiseSheet(compute_, problem.samples, options_, job_));
      report_.noise = sheet.noise;
      return Attempt{std::move(sheet.spline)};
    }
    const Parameterization steps = options_.parameterization;
    const bool may_slide =
        problem.by_distance && problem.samples.parameter_count == 1 &&
        (steps == Parameterization::kAutomatic || steps == Parameterization::kChordLength);
    ASSIGN_OR_RETURN(
        Denoised denoised,
        (may_slide ? DenoisePath(compute_, problem.samples, problem.periodic, noise, job_)
                   : Denoise(compute_, problem.samples, problem.periodic, noise, job_)));
    report_.noise = denoised.noise;
    Problem smooth{.samples = std::move(denoised.samples),
                   .periodic = problem.periodic,
                   .bounds = problem.bounds,
                   .direction = problem.direction,
                   .dense = true};
    // An error well below the function's own uncertainty adds nothing that shows.
    const double least =
        (smooth.samples.parameter_count == 1 ? 1e-6 : 1e-4) * Diagonal(problem.samples.Ranges());
    smooth.tolerance =
        std::max({denoised.uncertainty / 4, least, RoundingNoise(problem.samples.values)});
    KeepToRules(smooth);
    smooth.allowances.clear();
    if (smooth.samples.parameter_count == 2) smooth.aspect = denoised.aspect;
    if (coverage_ != nullptr) LoosenInGaps(*coverage_, RangeOf(problem.samples.values), smooth);
    ASSIGN_OR_RETURN(Attempt attempt, method_(smooth));
    if (attempt.stopped_at && smooth.CountOutside(attempt.residuals) > 0) {
      report_.warnings.push_back(absl::StrFormat(
          "refinement stopped at %d control points, which cannot hold all of the denoised shape",
          *attempt.stopped_at));
    }
    return Attempt{attempt.spline};
  }

  // Where there is no data, a surface needs no detail, and heights keep to their range.
  static void LoosenInGaps(const Coverage& coverage, const Interval& heights, Problem& smooth) {
    smooth.allowances.assign(smooth.samples.count(), smooth.tolerance);
    for (size_t i = 0; i < smooth.samples.count(); ++i) {
      if (coverage.Has(smooth.samples.place(i).x(), smooth.samples.place(i).y())) continue;
      smooth.samples.values[i] = heights.Clamp(smooth.samples.values[i]);
      smooth.allowances[i] += kGapDoubt * heights.length();
    }
  }

  absl::StatusOr<Guides> GuidesOf(const Problem& problem, int density) const {
    // Samples that need not be followed have no say in the course either.
    std::vector<int> heavy;
    for (int i = 0; i < std::ssize(problem.samples.weights); ++i) {
      if (problem.samples.weights[i] >= kLightWeight) heavy.push_back(i);
    }
    const bool has_light = heavy.size() >= 4 && heavy.size() < problem.samples.weights.size();
    const Samples some = has_light ? problem.samples.Subset(heavy) : Samples();
    const Samples& samples = has_light ? some : problem.samples;
    if (samples.parameter_count == 1 && problem.by_distance)
      return PathGuides(samples, density, problem.periodic);
    if (samples.parameter_count > 1 && coverage_ == nullptr) return Guides{};
    ASSIGN_OR_RETURN(Guides guides,
                     IsGraph(problem) ? GraphGuides(samples, density, problem.direction != 0, job_)
                                      : HeightGuides(samples, *coverage_, density, job_));
    if (problem.bounds) {
      for (double& value : guides.samples.values) value = problem.bounds->Clamp(value);
    }
    return guides;
  }

  // With no tolerance asked for, clean data is followed as far as it is known between its samples.
  // Returns the share of the allowances to use.
  double Tightening(const Problem& problem, const Guides& guides) const {
    if (options_.tolerance || options_.max_control_points > 0 || !guides.noise) return 1;
    // Leaving a sample out doubles a gap, which makes the error in it 16 times as large or more.
    const double known = std::max(
        {5 * *guides.noise, guides.largest_miss / 40, RoundingNoise(problem.samples.values)});
    const int parameters = problem.samples.parameter_count;
    // A surface's control points would otherwise far outnumber its samples.
    const double most =
        std::min(kMostTightening[parameters - 1],
                 parameters == 1 ? INFINITY : 3 * static_cast<double>(problem.samples.count()));
    return std::clamp(known / problem.tolerance, 1 / most, 1.0);
  }

  absl::StatusOr<bool> Strays(const Problem& problem, const Guides& guides,
                              const Attempt& attempt) const {
    // A polynomial that passes through many more samples than it has terms is their function.
    const Patch& spline = *attempt.spline;

    const Interval reached = RangeOf(attempt.residuals);
    if (attempt.control_points < problem.samples.count() &&
        std::max(reached.max, -reached.min) < 1e-9 * Diagonal(problem.samples.Ranges()) &&
        std::ranges::all_of(
            spline.axes(), [](const ParameterAxis& axis) { return axis.breaks.size() == 2; }))
      return false;
    const Problem between{.samples = guides.samples, .by_distance = problem.by_distance};
    ASSIGN_OR_RETURN(const std::vector<double> distances, between.Residuals(compute_, spline));
    for (size_t i = 0; i < distances.size(); ++i) {
      if (std::abs(distances[i]) > kStrayTolerances * problem.tolerance + guides.doubts[i])
        return true;
    }
    return false;
  }

  // Fits the samples and guides together, and gives the samples their new parameters.
  absl::StatusOr<Attempt> Follow(const Problem& problem, const Guides& guides,
                                 std::vector<double>& parameters) const {
    Problem both = problem;
    both.dense = guides.smooth;
    const size_t count = problem.samples.count();
    both.allowances.resize(count, problem.tolerance);
    for (size_t i = 0; i < guides.doubts.size(); ++i) {
      both.samples.Add(guides.samples.place(i), guides.samples.value(i));
      both.allowances.push_back(problem.tolerance + kFollowedDoubt * guides.doubts[i]);
    }
    // Guides that are in doubt must not pull the spline off the samples.
    both.samples.weights.resize(count, 1);
    for (const double allowance : std::span(both.allowances).subspan(count))
      both.samples.weights.push_back(std::max(std::pow(problem.tolerance / allowance, 2), 1e-6));
    std::vector<int> order(both.samples.count());
    std::iota(order.begin(), order.end(), 0);
    if (both.samples.parameter_count == 1) {
      std::ranges::stable_sort(order, Paced(), [&](int i) { return both.samples.parameters[i]; });
      both.samples = both.samples.Subset(order);
      const std::vector<double> unsorted = both.allowances;
      std::ranges::transform(order, both.allowances.begin(), [&](int i) { return unsorted[i]; });
    }
    ASSIGN_OR_RETURN(Attempt attempt, method_(both));
    const std::vector<double> all = std::exchange(attempt.residuals, std::vector<double>(count));
    parameters = problem.samples.parameters;
    for (size_t k = 0; k < order.size(); ++k) {
      if (std::cmp_greater_equal(order[k], count)) continue;
      attempt.residuals[order[k]] = all[k];
      if (both.samples.parameter_count == 1) parameters[order[k]] = both.samples.parameters[k];
    }
    return attempt;
  }

  absl::StatusOr<Attempt> FitGuided(Problem& problem) {
    const bool is_curve = problem.samples.parameter_count == 1;
    const bool is_path = is_curve && problem.by_distance;
    Guides guides;
    if (!is_path) {
      ASSIGN_OR_RETURN(guides, GuidesOf(problem, kGuideDensities[0]));
    }
    problem.aspect = guides.aspect;
    if (const double share = Tightening(problem, guides); share < 0.5) {
      problem.tolerance *= share;
      for (double& allowance : problem.allowances) allowance *= share;
      report_.notes.push_back(absl::StrFormat(
          "no tolerance was given and the points are clean, so they were followed to %.3g",
          problem.tolerance));
    }
    const std::vector<double> first_parameters =
        is_path ? problem.samples.parameters : std::vector<double>();
    ASSIGN_OR_RETURN(Attempt best, method_(problem));
    // The method may have moved a path's parameters.
    if (is_path) {
      ASSIGN_OR_RETURN(guides, GuidesOf(problem, kGuideDensities[0]));
    }
    if (guides.doubts.empty()) return best;
    ASSIGN_OR_RETURN(bool strays, Strays(problem, guides, best));

    std::optional<Problem> afresh;
    for (const int density : kGuideDensities) {
      const int64_t outside = problem.CountOutside(best.residuals);
      const bool has_missed = outside > best.conflicts;
      const bool is_first = density == kGuideDensities[0];
      // A surface with nearly as many control points as guides may stray between those too.
      const bool is_loose = !is_first && !is_curve && guides.smooth &&
                            kGuidesPerControlPoint * best.control_points > guides.doubts.size();
      if (!strays && !is_loose && !(is_curve && has_missed && !best.stopped_at)) break;
      if (is_path && !afresh) afresh.emplace(problem).samples.parameters = first_parameters;
      const Problem& start = afresh ? *afresh : problem;
      if (is_path || !is_first) {
        ASSIGN_OR_RETURN(guides, GuidesOf(start, density));
      }
      if (is_loose) {
        ASSIGN_OR_RETURN(strays, Strays(problem, guides, best));
        if (!strays) break;
      }
      std::vector<double> parameters;
      ASSIGN_OR_RETURN(Attempt attempt, Follow(start, guides, parameters));
      const bool stopped = attempt.stopped_at.has_value();
      // The tolerance comes first, where it was met. The check of the result reports what it costs.
      const bool is_taken = has_missed || problem.CountOutside(attempt.residuals) <= outside;
      if (is_taken) {
        best = std::move(attempt);
        problem.samples.parameters = std::move(parameters);
        strays = false;
      }
      if (stopped || (!is_curve && !is_taken)) break;
    }
    if (is_curve || guides.smooth) return best;
    return Calmed(problem, guides, std::move(best));
  }

  // Beside a step between close samples, a surface may ring between the guides too. Its control
  // points are then held near the range of the heights, if the tolerance allows that.
  absl::StatusOr<Attempt> Calmed(const Problem& problem, const Guides& guides,
                                 Attempt ringing) const {
    constexpr size_t kMostControlPoints = 3000;
    const Interval heights = RangeOf(problem.samples.values);
    const Interval reached = ringing.spline->Bound(ringing.spline->domain())[0];
    const double margin = std::max(0.03 * heights.length(), 2 * problem.tolerance);
    if (problem.bounds || 2 * ringing.control_points > kMostControlPoints ||
        std::max(heights.min - reached.min, reached.max - heights.max) < 8 * margin)
      return ringing;
    Problem held = problem;
    held.most_control_points = kMostControlPoints;
    held.bounds = {heights.min - margin, heights.max + margin};
    std::vector<double> parameters;
    ASSIGN_OR_RETURN(Attempt calm, Follow(held, guides, parameters));
    if (problem.CountOutside(calm.residuals) > problem.CountOutside(ringing.residuals))
      return ringing;
    return calm;
  }

  Compute& compute_;
  const FitOptions& options_;
  const Coverage* coverage_;
  const Method& method_;
  FitReport& report_;
  Job& job_;
  int64_t lost_ = 0;
};

}  // namespace

absl::Status SetRules(const FitOptions& options, Problem& problem) {
  const FitRules& rules = options.rules;
  Samples& samples = problem.samples;
  const bool is_scalar = samples.dimension == 1;
  if (rules.noise && !(*rules.noise > 0 && *rules.noise < kLargest))
    return InvalidArgument("noise is %g; it must be positive and finite", *rules.noise);
  if (rules.bounds && !(rules.bounds->length() > 0))
    return InvalidArgument("bounds run from %g to %g; they must rise", rules.bounds->min,
                           rules.bounds->max);
  if (rules.bounds && !is_scalar)
    return InvalidArgument(
        "bounds are for a graph, heights or a field; these points were read as a shape in space");
  if (rules.monotone && (!is_scalar || samples.parameter_count > 1))
    return InvalidArgument("monotone is for a graph y(x), from two columns");
  if (rules.monotone && rules.closed)
    return InvalidArgument("a curve cannot be both monotone and closed");
  if ((rules.closed || rules.corner_angle) && samples.parameter_count > 1)
    return InvalidArgument("closed and corners are for curves");
  if (rules.corner_angle && !(*rules.corner_angle > 0 && *rules.corner_angle < 180))
    return InvalidArgument("corner_angle is %g; it must be between 0 and 180 degrees",
                           *rules.corner_angle);
  RETURN_IF_ERROR(CheckWeights("weights", options.nurbs.weights, samples.count()));
  samples.weights = options.nurbs.weights;
  if (rules.closed && !problem.by_distance && !rules.denoise) {
    const auto [first, last] = std::ranges::minmax_element(samples.parameters);
    const double step = (samples.value(first - samples.parameters.begin()) -
                         samples.value(last - samples.parameters.begin()))
                            .norm();
    if (step > 2 * problem.tolerance && options.nurbs.spans.empty() &&
        options.nurbs.knots.empty()) {
      return InvalidArgument(
          "closed: the values at %g and %g differ by %g, so that is not one period; end with a row "
          "one period after the first",
          *first, *last, step);
    }
  }
  problem.bounds = rules.bounds;
  problem.periodic = rules.closed;
  if (rules.monotone) problem.direction = DirectionOf(samples);
  return absl::OkStatus();
}

absl::StatusOr<Fitted<Patch>> FitFairly(Compute& compute, Problem& problem,
                                        const FitOptions& options, const Coverage* coverage,
                                        const Method& method, Job& job) {
  Fitted<Patch> fit;
  // A denoised fit is meant to leave its points.
  fit.tolerance = options.rules.denoise && !options.tolerance ? INFINITY : problem.tolerance;
  AllowByWeight(problem);
  FairFitter fitter(compute, options, coverage, method, fit, job);
  ASSIGN_OR_RETURN(Attempt attempt, fitter.Run(problem));
  fit.spline = attempt.spline;
  if (attempt.residuals.empty()) {
    ASSIGN_OR_RETURN(attempt.residuals, problem.Residuals(compute, *fit.spline));
    attempt.conflicts = std::ranges::count(FindConflicts(problem.samples, fit.tolerance), true);
  }
  fit.residuals = std::move(attempt.residuals);
  Summarize(fit);
  fit.parameters = std::move(problem.samples.parameters);
  if (fit.points_outside == 0) return fit;
  if (options.rules.denoise) {
    fit.warnings.push_back(
        absl::StrFormat("denoising leaves the noise, of about %.3g, in the residuals, which is too "
                        "much for the tolerance",
                        fit.noise));
  } else if (fitter.lost() > 0) {
    fit.warnings.push_back(
        absl::StrFormat("%d points break the bounds or the monotone direction by more than the "
                        "tolerance; if that is noise, give --denoise",
                        fitter.lost()));
  } else if (problem.CountOutside(fit.residuals) == 0) {
    fit.warnings.emplace_back(
        "the points outside the tolerance have so little weight that they were not followed");
  } else {
    ExplainMiss(attempt.conflicts, attempt.stopped_at, fit);
  }
  return fit;
}

}  // namespace batten::fit
