#include "server/operations/fit/self_check.h"

#include <cmath>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/geometry/fit/checks/folds.h"
#include "server/geometry/fit/checks/straying.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten {
namespace {

// A second fit of more points than this is made in windows only.
constexpr size_t kMostRefitted = 20'000;
// With fewer control points for each point than this, no one point has much pull on a fit.
constexpr double kSlightFreedom = 0.05;

class SelfCheck {
 public:
  SelfCheck(Compute& compute, const v1::FitRequest& request, FitForm form,
            const fit::Problem& problem, FittedModel& fitted)
      : compute_(compute),
        request_(request),
        form_(form),
        problem_(problem),
        samples_(problem.samples),
        fitted_(fitted),
        report_(fitted.report),
        check_(fitted.check.emplace()),
        spline_(*fitted.model.patches()[0]),
        freedom_(static_cast<double>(fitted.model.description.summary().control_points()) /
                 static_cast<double>(samples_.count())),
        slack_(2 * report_.max_residual +
               (std::isfinite(report_.tolerance) ? report_.tolerance : 0)) {}

  absl::Status Overshoot() {
    const Coverage* coverage = fitted_.coverage ? &*fitted_.coverage : nullptr;
    ASSIGN_OR_RETURN(const fit::Straying straying,
                     FindStraying(compute_, problem_, spline_, coverage, slack_));
    const auto at = std::span(straying.parameters.data(), samples_.parameter_count);
    check_.set_overshoot(straying.distance);
    if (straying.distance > 0) check_.mutable_overshoot_at()->Add(at.begin(), at.end());
    if (!straying.too_far) return absl::OkStatus();
    report_.warnings.push_back(absl::StrFormat(
        "between the points the fit overshoots the neighbouring data by %.4g, near %s; %s",
        straying.distance,
        absl::StrJoin(
            at, ", ",
            [](std::string* out, double value) { absl::StrAppendFormat(out, "%.8g", value); }),
        Remedy()));
    return absl::OkStatus();
  }

  absl::Status Crossing() {
    if (form_ != FitForm::kPath || samples_.dimension != 2) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::optional<Vec2> point,
                     FindCrossing(compute_, samples_, spline_, slack_));
    if (!point) return absl::OkStatus();
    check_.set_crosses_itself(true);
    report_.warnings.push_back(
        absl::StrFormat("the curve crosses itself near %.8g, %.8g, though its points do not; %s",
                        point->x(), point->y(), Remedy()));
    return absl::OkStatus();
  }

  // Heights in layers look like noise too, and want another remedy.
  void NoiseAndLayers() {
    // A spline with few numbers for its points can follow neither.
    const bool may_follow = freedom_ > kSlightFreedom;
    if (form_ == FitForm::kHeights &&
        (may_follow || report_.rms_residual > 0.05 * RangeOf(samples_.values).length())) {
      const double share =
          OverhangingShare(samples_, std::isfinite(report_.tolerance) ? 2 * report_.tolerance : 0);
      if (share > 0.03) {
        report_.warnings.push_back(
            absl::StrFormat("the points are no height field: at least %.0f%% of them lie over or "
                            "under others; give --shape surface for a scan of one sheet, or "
                            "--robust or --classes for ground among clutter",
                            100 * share));
        return;
      }
    }
    if (!may_follow || report_.noise > 0) return;
    const std::optional<double> noise =
        samples_.count() > kMostRefitted
            ? EstimateNoise(samples_.Subset(windows()[1]), problem_.by_distance)
            : EstimateNoise(samples_, problem_.by_distance);
    // The last digits of clean numbers are noise too, but of no account.
    const double least = 1e-4 * (form_ == FitForm::kGraph ? samples_.Ranges()[1].length()
                                                          : fit::Diagonal(samples_.Ranges()));
    if (noise && *noise > least && report_.rms_residual < 0.6 * *noise) {
      report_.warnings.push_back(absl::StrFormat(
          "the fit follows noise of about %.2g in the points; give --denoise%s, or a tolerance "
          "above %.2g",
          *noise, ChoosesOwnKnots(request_) ? "" : " with the default method", 4 * *noise));
    }
  }

  absl::Status HoldOut(const fit::Refit& refit) {
    const bool is_large = samples_.count() > kMostRefitted;
    const bool has_windows = is_large && freedom_ > kSlightFreedom && ChoosesOwnKnots(request_) &&
                             request_.max_control_points() == 0 && !request_.closed() &&
                             (samples_.parameter_count == 1 || form_ == FitForm::kHeights);
    if (is_large && !has_windows) {
      if (freedom_ < 0.5) check_.set_held_out_rms(report_.rms_residual / (1 - freedom_));
      return absl::OkStatus();
    }
    std::vector<int> all(has_windows ? 0 : samples_.count());
    std::iota(all.begin(), all.end(), 0);
    std::vector<double> errors;
    for (const std::vector<int>& members : has_windows ? windows() : std::vector(1, all)) {
      ASSIGN_OR_RETURN(const std::vector<double> some,
                       HeldOutErrors(compute_, problem_, members, refit));
      errors.insert(errors.end(), some.begin(), some.end());
    }
    if (errors.empty()) return absl::OkStatus();
    const auto values = Eigen::ArrayXd::Map(errors.data(), std::ssize(errors));
    check_.set_held_out_points(values.size());
    check_.set_held_out_rms(std::sqrt(values.square().mean()));
    check_.set_held_out_max(values.maxCoeff());
    return absl::OkStatus();
  }

 private:
  const std::vector<std::vector<int>>& windows() {
    if (windows_.empty()) windows_ = Windows(samples_);
    return windows_;
  }

  const char* Remedy() const {
    if (!ChoosesOwnKnots(request_))
      return "a fit to a --tolerance by the default method keeps closer to it";
    if (form_ == FitForm::kPath) return "give --corners if it has corners, or --denoise";
    if (form_ == FitForm::kGraph) return "give --bounds, --monotone or --denoise if it should not";
    return samples_.dimension == 1 ? "give --bounds or --denoise if it should not"
                                   : "give --denoise, or a larger --tolerance";
  }

  Compute& compute_;
  const v1::FitRequest& request_;
  FitForm form_;
  const fit::Problem& problem_;
  const fit::Samples& samples_;
  FittedModel& fitted_;
  FitReport& report_;
  v1::FitCheck& check_;
  const Patch& spline_;
  // Control points for each point.
  double freedom_;
  // What the tolerance and the residuals explain.
  double slack_;
  std::vector<std::vector<int>> windows_;
};

}  // namespace

absl::Status CheckBetweenPoints(Compute& compute, const v1::FitRequest& request, FitForm form,
                                const fit::Problem& problem, const fit::Refit& refit,
                                FittedModel& fitted, Job& job) {
  job.Report("checking", 0);
  SelfCheck check(compute, request, form, problem, fitted);
  check.NoiseAndLayers();
  RETURN_IF_ERROR(check.Overshoot());
  RETURN_IF_ERROR(job.Check());
  RETURN_IF_ERROR(check.Crossing());
  return check.HoldOut(refit);
}

}  // namespace batten
