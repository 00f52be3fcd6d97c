#include "server/operations/fit/heights.h"

#include <cmath>
#include <utility>

#include "server/geometry/fit/between/fair_fit.h"
#include "server/geometry/fit/scattered/deconfliction.h"
#include "server/geometry/fit/scattered/gaps.h"
#include "server/geometry/fit/scattered/lr_fit.h"
#include "server/kinds/refined.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

absl::StatusOr<std::optional<double>> MaxGap(const v1::SiteOptions& options) {
  if (!options.has_max_gap()) return std::nullopt;
  if (options.max_gap() > 0) return std::min(options.max_gap(), kLargest);
  return InvalidArgument("site.max_gap is %g; it must be positive", options.max_gap());
}

}  // namespace

absl::Status DeconflictInput(Compute& compute, const v1::FitRequest& request,
                             const FitOptions& options, FitInput& input, FittedModel& result,
                             Job& job) {
  const v1::Deconfliction& message = request.deconfliction();
  DeconflictionOptions settings{
      .sizes = input.file_rows,
      .priorities = {message.priorities().begin(), message.priorities().end()}};
  if (!message.survey_sizes().empty())
    settings.sizes.assign(message.survey_sizes().begin(), message.survey_sizes().end());
  if (settings.sizes.empty()) settings.sizes = {std::ssize(input.values) / 3};
  if (message.has_max_offset()) settings.max_offset = message.max_offset();
  if (message.has_min_share()) settings.min_share = message.min_share();
  if (message.cell_points() != 0) settings.cell_points = message.cell_points();
  ASSIGN_OR_RETURN(settings.max_gap, MaxGap(request.site()));
  ASSIGN_OR_RETURN(const fit::Problem problem, fit::Problem::ForHeights(input.values, options));
  ASSIGN_OR_RETURN(const std::vector<RejectedPoint> rejected,
                   Deconflict(compute, problem, settings, job));

  auto next = rejected.begin();
  size_t row = 0;
  std::vector<int> kept;
  for (const int64_t size : settings.sizes) {
    v1::SurveyResult& survey = result.surveys.emplace_back();
    for (int64_t index = 0; index < size; ++index, ++row) {
      const double* point = &input.values[3 * row];
      if (next == rejected.end() || next->index != row) {
        kept.push_back(static_cast<int>(row));
        continue;
      }
      survey.set_rejected(survey.rejected() + 1);
      if (message.list_rejected()) {
        v1::RejectedPoint& listed = result.rejected.emplace_back();
        listed.set_survey(static_cast<int>(result.surveys.size()) - 1);
        listed.set_index(index);
        listed.mutable_position()->Add(point, point + 3);
        listed.set_offset(next->offset);
        listed.set_reason(static_cast<v1::Rejection>(next->reason));
      }
      ++next;
    }
    survey.set_kept(size - survey.rejected());
  }
  input.Keep(kept);
  return absl::OkStatus();
}

absl::StatusOr<FittedModel> FitLrModel(Compute& compute, const v1::FitRequest& request,
                                       const FitOptions& options, FitInput& input, Job& job) {
  const v1::LrFitOptions& message = request.lr();
  if (!v1::LrSolver_IsValid(message.solver()))
    return InvalidArgument("lr.solver %d is unknown", message.solver());
  LrFitOptions settings{.max_control_points = options.max_control_points,
                        .solver = static_cast<LrFitOptions::Solver>(message.solver()),
                        .one_function = message.one_function(),
                        .tile_control_points = message.tile_control_points()};
  settings.degree = options.degree.value_or(settings.degree);
  if (message.has_smoothing()) settings.smoothing = message.smoothing();
  ASSIGN_OR_RETURN(const std::optional<double> max_gap, MaxGap(request.site()));
  ASSIGN_OR_RETURN(fit::Problem problem,
                   fit::Problem::ForHeights(std::exchange(input.values, {}), options));
  RETURN_IF_ERROR(SetRules(options, problem));
  Coverage coverage = fit::FindCoverage(problem.samples.parameters, max_gap);
  const fit::Method method = [&](fit::Problem& own) {
    return FitLr(compute, own, coverage, settings, job);
  };
  ASSIGN_OR_RETURN(Fitted<Patch> fit, FitFairly(compute, problem, options, &coverage, method, job));
  input.values = std::move(problem.samples.values);
  ASSIGN_OR_RETURN(Model model,
                   MakeModel(std::static_pointer_cast<const Refined>(fit.spline), input.units));
  return FittedModel{std::move(model), std::move(static_cast<FitReport&>(fit)),
                     std::move(coverage)};
}

absl::Status AddSite(const v1::SiteOptions& options, const FitInput& input, FittedModel& fitted) {
  ASSIGN_OR_RETURN(const std::optional<double> max_gap, MaxGap(options));
  const Coverage& coverage =
      fitted.coverage
          ? *fitted.coverage
          : fitted.coverage.emplace(fit::FindCoverage(fitted.report.parameters, max_gap));
  v1::Site site;
  site.set_crs(options.crs().empty() ? input.crs : options.crs());
  site.set_vertical_datum(options.vertical_datum());
  site.set_geoid(options.geoid());
  const Box& box = coverage.box();
  const double spacing = std::sqrt(box[0].length() * box[1].length() * coverage.fraction() /
                                   static_cast<double>(fitted.report.residuals.size()));
  site.set_cell_size(options.cell_size() != 0 ? options.cell_size()
                                              : RoundCellSize(box, spacing / 2));
  if (coverage.runs().size() > 1) *site.mutable_coverage() = ToMessage(coverage);
  return Within("site.", SetSite(site, fitted.model));
}

}  // namespace batten
