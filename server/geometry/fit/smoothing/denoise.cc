// The smoothing of Craven and Wahba, on a basis of B-splines.

#include "server/geometry/fit/smoothing/denoise.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numbers>

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/fit/smoothing/neighbours.h"
#include "server/geometry/fit/smoothing/penalised.h"

namespace batten::fit {
namespace {

constexpr int kCubic = 3;
// Both rules sometimes choose far too little smoothing. Charging a little more for each degree of
// freedom cures that, and costs almost nothing otherwise.
constexpr double kFreedomCharge = 1.2;
// By the number of parameters: the spans to try along an axis. The last takes about a second.
const std::array<std::vector<int>, 3> span_ladders = {
    {{64, 256, 1024, 4096, 16384, 65536}, {10, 20, 40}, {4, 7, 11}}};
// Each half of a surface reaches past the cut by this share of the whole.
constexpr double kOverlap = 0.06;
constexpr size_t kLeastToCut = 2000;

struct Choice {
  PenalisedSystem::Smoothed smoothed;
  double score = INFINITY;
  double multiple = 0;
  double aspect = 1;
};

// Spans with about equally many of the values each, and none so short as to spoil the system.
NurbsAxis CubicAxis(const std::vector<double>& values, int spans, bool evenly, bool periodic) {
  const Interval domain{values.front(), values.back()};
  const double least = domain.length() / (100.0 * spans);
  // A periodic axis needs more spans than its degree.
  evenly = evenly || (periodic && values.size() < 12);
  NurbsAxis axis{kCubic, std::vector(periodic ? 1 : kCubic + 1, domain.min), periodic};
  for (size_t i = 1; std::cmp_less(i, spans); ++i) {
    const double knot = evenly ? domain.At(static_cast<double>(i) / spans)
                               : values[i * (values.size() - 1) / spans];
    if (knot > axis.knots.back() + least && knot < domain.max - least) axis.knots.push_back(knot);
  }
  if (periodic && axis.knots.size() <= kCubic) return CubicAxis(values, spans, true, true);
  axis.knots.insert(axis.knots.end(), periodic ? 1 : kCubic + 1, domain.max);
  return axis;
}

// Chooses the knots, the shape of the penalty and its multiple for one spline.
class SmoothingSearch {
 public:
  SmoothingSearch(const Samples& samples, bool periodic, std::optional<double> noise, Job& job)
      : samples_(samples), periodic_(periodic), noise_(noise), job_(job) {
    for (int axis = 0; axis < samples.parameter_count; ++axis)
      values_.push_back(DistinctValues(samples, axis));
  }

  absl::StatusOr<Choice> Run() {
    const auto count = static_cast<double>(samples_.count());
    const int parameters = samples_.parameter_count;
    Choice best;
    for (int level = 0; const int spans : span_ladders[parameters - 1]) {
      ASSIGN_OR_RETURN(Choice choice, OnKnots(spans, best.multiple));
      // The finest knots cost most, and are used as the others have shaped them.
      if (parameters > 1 && level++ < 4 - parameters) RETURN_IF_ERROR(Reshape(spans, choice));
      // More knots must gain more than one more degree of freedom would by chance.
      if (choice.score < best.score * (1 - 1 / count)) best = std::move(choice);
      if (std::pow(spans, parameters) >= count) break;
    }
    if (best.multiple == 0)
      return InvalidArgument("points: they are too few to tell noise from shape");
    return best;
  }

 private:
  // Axes may be in unrelated units, so the data decides how long each is taken to be.
  absl::Status Reshape(int spans, Choice& best) {
    constexpr double kStep = 1.6;
    for (int axis = samples_.parameter_count == 2 ? 1 : 0; axis < samples_.parameter_count;
         ++axis) {
      for (const double factor : {kStep, 1 / kStep}) {
        int moves = 0;
        for (; moves < 6; ++moves) {
          bending_.sides[axis] *= factor;
          ASSIGN_OR_RETURN(Choice choice, OnKnots(spans, best.multiple));
          if (!(choice.score < best.score * (1 - 1 / static_cast<double>(samples_.count())))) {
            bending_.sides[axis] /= factor;
            break;
          }
          best = std::move(choice);
        }
        if (moves > 0) break;
      }
    }
    return absl::OkStatus();
  }

  double Score(const PenalisedSystem::Smoothed& smoothed) const {
    return PredictionScore(smoothed.squares / samples_.dimension, smoothed.freedom,
                           samples_.count(), noise_);
  }

  // `start` is a multiple to begin near, or 0.
  absl::StatusOr<Choice> OnKnots(int spans, double start) const {
    const int parameters = samples_.parameter_count;
    const double mean_side =
        std::pow(bending_.sides[0] * bending_.sides[1] * bending_.sides[2], 1.0 / parameters);
    Bending bending;
    std::vector<NurbsAxis> axes;
    for (int axis = 0; axis < parameters; ++axis) {
      bending.sides[axis] = bending_.sides[axis] / mean_side;
      const auto own = static_cast<int>(std::ceil(spans * bending.sides[axis]));
      axes.push_back(CubicAxis(values_[axis], own,
                               parameters > 1 && std::cmp_less(own, values_[axis].size()),
                               periodic_));
    }
    ASSIGN_OR_RETURN(const PenalisedSystem system,
                     PenalisedSystem::Create(samples_, std::move(axes), bending, job_));
    // From interpolation, to smoothing over hundreds of spans.
    const Interval allowed{1e-7 * system.balance(), 1e11 * system.balance()};
    Choice best;
    const auto consider = [&](double multiple) -> absl::StatusOr<bool> {
      if (!allowed.Contains(multiple)) return false;
      ASSIGN_OR_RETURN(auto smoothed, system.Smooth(multiple, job_));
      if (!smoothed || !(Score(*smoothed) < best.score)) return false;
      best = {*smoothed, Score(*smoothed), multiple, bending.sides[0] / bending.sides[1]};
      return true;
    };
    // The score may have several dips. A curve's solves are cheap enough to look for them each
    // time.
    if (start > 0 && parameters > 1) RETURN_IF_ERROR(consider(allowed.Clamp(start)).status());
    for (int power = -6, last = best.multiple == 0 ? 10 : -7; power <= last;
         power += parameters == 1 ? 1 : 2)
      RETURN_IF_ERROR(consider(std::pow(10, power) * system.balance()).status());
    for (const double step : {4.0, 2.0, std::numbers::sqrt2}) {
      for (const double factor : {step, 1 / step}) {
        int moves = 0;
        for (bool better = true; better; moves += better ? 1 : 0) {
          ASSIGN_OR_RETURN(better, consider(best.multiple * factor));
        }
        if (moves > 0) break;
      }
    }
    return best;
  }

  const Samples& samples_;
  bool periodic_;
  std::optional<double> noise_;
  Job& job_;
  std::vector<std::vector<double>> values_;
  Bending bending_;
};

// One spline, or two smoothers that fade into each other.
class Smoother {
 public:
  absl::Status Fit(const Samples& samples, bool periodic, std::optional<double> noise, Job& job) {
    ASSIGN_OR_RETURN(Choice choice, SmoothingSearch(samples, periodic, noise, job).Run());
    const auto count = static_cast<double>(samples.count());
    squares_ = choice.smoothed.squares / samples.dimension;
    freedom_ = choice.smoothed.freedom;
    count_ = count;
    aspect_ = choice.aspect;
    const double numbers =
        static_cast<double>(choice.smoothed.spline.control_points.size()) / samples.dimension;
    ASSIGN_OR_RETURN(spline_, Nurbs::Create(std::move(choice.smoothed.spline)));
    if (samples.parameter_count != 2 || samples.count() < kLeastToCut) return absl::OkStatus();
    // Detail that the knots cannot hold passes for noise, but neighbours predict it.
    const double near = EstimateNoise(samples, false).value_or(0);
    if (2 * freedom_ < numbers && Noise() < 1.25 * near) return absl::OkStatus();
    // Shape that is followed this closely needs no more.
    if (Noise() < 1e-5 * Diagonal(samples.Ranges())) return absl::OkStatus();
    return Cut(samples, noise, job);
  }

  double Noise() const { return std::sqrt(squares_ / std::max(count_ - freedom_, 1.0)); }
  double FreedomShare() const { return freedom_ / count_; }
  double aspect() const { return aspect_; }

  // Appends parameters within a box, enough for each span's polynomial.
  void AddPlaces(const Box& box, std::vector<double>& parameters) const {
    for (size_t side = 0; side < halves_.size(); ++side) {
      Box half = box;
      (side == 0 ? half[axis_].max : half[axis_].min) = box[axis_].Clamp(seam_.At(0.5));
      halves_[side].AddPlaces(half, parameters);
    }
    if (!halves_.empty()) return;
    const int steps = std::array{4, 3, 2}[spline_->parameters() - 1];
    std::vector<std::vector<double>> lines;
    for (const ParameterAxis& axis : spline_->axes()) {
      const Interval& range = box[lines.size()];
      std::vector<double>& line = lines.emplace_back(1, range.min);
      // A long span bridges a gap, or is one of few.
      const double longest = range.length() / (spline_->parameters() == 3 ? 12 : 48);
      for (size_t i = 1; i < axis.breaks.size(); ++i) {
        const Interval span{range.Clamp(axis.breaks[i - 1]), range.Clamp(axis.breaks[i])};
        if (span.length() == 0) continue;
        const int parts = std::max(steps, static_cast<int>(span.length() / longest));
        for (int k = 1; k <= parts; ++k) line.push_back(span.At(1.0 * k / parts));
      }
      if (line.back() < range.max) line.push_back(range.max);
    }
    const std::vector<std::span<const double>> grid(lines.begin(), lines.end());
    std::ranges::copy(kernels::GridPoints(grid), std::back_inserter(parameters));
  }

  absl::StatusOr<std::vector<double>> At(Compute& compute, std::vector<double> parameters) const {
    const size_t count = parameters.size() / spline_->parameters();
    const size_t dimension = spline_->dimension();
    if (count == 0) return parameters;
    if (halves_.empty()) {
      // A part's points may not reach as far as its share of the whole does.
      const Box domain = spline_->domain();
      for (size_t i = 0; i < parameters.size(); ++i)
        parameters[i] = domain[i % spline_->parameters()].Clamp(parameters[i]);
      ASSIGN_OR_RETURN(const Buffer values, spline_->EvaluatePoints(compute, parameters, 0));
      return std::vector(values.as<double>().begin(),
                         values.as<double>().begin() + static_cast<ptrdiff_t>(count * dimension));
    }
    std::vector<double> sums(count * dimension);
    for (const int side : {0, 1}) {
      std::vector<std::pair<size_t, double>> shares;
      std::vector<double> own;
      for (size_t i = 0; i < count; ++i) {
        const double t = (seam_.Clamp(parameters[2 * i + axis_]) - seam_.min) / seam_.length();
        const double share = std::abs(1 - side - t * t * (3 - 2 * t));
        if (share == 0) continue;
        shares.emplace_back(i, share);
        own.insert(own.end(), {parameters[2 * i], parameters[2 * i + 1]});
      }
      ASSIGN_OR_RETURN(const std::vector<double> values, halves_[side].At(compute, std::move(own)));
      for (size_t k = 0; k < values.size(); ++k) {
        const auto [i, share] = shares[k / dimension];
        sums[i * dimension + k % dimension] += share * values[k];
      }
    }
    return sums;
  }

 private:
  absl::Status Cut(const Samples& samples, std::optional<double> noise, Job& job) {
    axis_ = spline_->axes()[1].breaks.size() > spline_->axes()[0].breaks.size() ? 1 : 0;
    const Interval range = samples.Domain()[axis_];
    seam_ = {range.At(0.5 - kOverlap / 2), range.At(0.5 + kOverlap / 2)};
    std::array<std::vector<int>, 2> members;
    for (int i = 0; std::cmp_less(i, samples.count()); ++i) {
      if (samples.place(i)[axis_] <= range.At(0.5 + kOverlap)) members[0].push_back(i);
      if (samples.place(i)[axis_] >= range.At(0.5 - kOverlap)) members[1].push_back(i);
    }
    const std::array parts = {samples.Subset(members[0]), samples.Subset(members[1])};
    std::vector<Smoother> halves(2);
    RETURN_IF_ERROR(ParallelFor(2, [&](size_t side) {
      const Box domain = parts[side].Domain();
      // A few stray points, or one line of them, stay with the spline that all have shaped.
      if (parts[side].count() < 50 || domain[0].length() == 0 || domain[1].length() == 0) {
        halves[side].spline_ = spline_;
        return absl::OkStatus();
      }
      return halves[side].Fit(parts[side], false, noise, job);
    }));
    halves_ = std::move(halves);
    squares_ = halves_[0].squares_ + halves_[1].squares_;
    freedom_ = halves_[0].freedom_ + halves_[1].freedom_;
    count_ = halves_[0].count_ + halves_[1].count_;
    return absl::OkStatus();
  }

  std::shared_ptr<const Nurbs> spline_;
  std::vector<Smoother> halves_;
  int axis_ = 0;
  Interval seam_;
  double squares_ = 0;
  double freedom_ = 0;
  double count_ = 0;
  double aspect_ = 1;
};

}  // namespace

double PredictionScore(double squares, double freedom, size_t samples,
                       std::optional<double> noise) {
  const auto count = static_cast<double>(samples);
  const double charged = kFreedomCharge * freedom;
  // Outside this range, rounding has spoilt the solution.
  if (!(freedom > 0.5 && freedom < count + 0.5)) return INFINITY;
  if (noise) return (squares + 2 * *noise * *noise * charged) / count;
  return charged < count ? count * squares / std::pow(count - charged, 2) : INFINITY;
}

absl::StatusOr<Denoised> Denoise(Compute& compute, const Samples& samples, bool periodic,
                                 std::optional<double> noise, Job& job) {
  Smoother smoother;
  RETURN_IF_ERROR(smoother.Fit(samples, periodic, noise, job));
  Denoised result{{samples.parameter_count, samples.dimension}, noise.value_or(smoother.Noise())};
  result.uncertainty =
      std::min(result.noise, smoother.Noise()) * std::sqrt(smoother.FreedomShare());
  result.aspect = smoother.aspect();
  smoother.AddPlaces(samples.Domain(), result.samples.parameters);
  ASSIGN_OR_RETURN(result.samples.values, smoother.At(compute, result.samples.parameters));
  return result;
}

}  // namespace batten::fit
