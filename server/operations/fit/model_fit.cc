#include "server/operations/fit/model_fit.h"

#include <utility>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>

#include <numeric>
#include <vector>
#include "absl/status/statusor.h"
#include "kernels/base/status.h"
#include "server/geometry/fit/conversion.h"
#include "server/geometry/fit/jet_fit.h"
#include "server/geometry/fit/triangle_fit.h"
#include "server/geometry/formula/expression.h"
#include "server/kinds/blending.h"
#include "server/kinds/messages/blending_messages.h"
#include "server/kinds/nurbs.h"
#include "server/kinds/tin.h"
#include "server/kinds/triangles.h"
#include "server/operations/fit/height_reading.h"
#include "server/operations/fit/heights.h"
#include "server/operations/fit/preparation.h"
#include "server/operations/fit/self_check.h"

namespace batten {
namespace {

// The parameters of a shape that is fitted to points with derivatives.
int ParametersOf(v1::FitShape shape) {
  if (shape == v1::FIT_SHAPE_VOLUME) return 3;
  return shape == v1::FIT_SHAPE_SURFACE || shape == v1::FIT_SHAPE_HEIGHT_SURFACE ? 2 : 1;
}

template <typename Spline>
absl::StatusOr<FittedModel> Wrap(absl::StatusOr<Fitted<Spline>> fit, const std::string& units) {
  RETURN_IF_ERROR(fit.status());
  absl::StatusOr<Model> model;
  if constexpr (std::is_same_v<Spline, Nurbs> || std::is_same_v<Spline, Blending>) {
    model = MakeModel(std::vector{fit->spline}, units);
  } else {
    model = MakeModel(fit->spline, units);
  }
  RETURN_IF_ERROR(model.status());
  return FittedModel{*std::move(model), std::move(static_cast<FitReport&>(*fit))};
}

absl::StatusOr<Fitted<Blending>> Regress(Compute& compute, const FitInput& input,
                                         const FitOptions& common,
                                         const v1::BlendingFitOptions& blending, Job& job) {
  ASSIGN_OR_RETURN(
      RegressionOptions options,
      Within("blending.", ReadRegressionOptions(blending.function(), blending.spans())));
  options.degree = common.degree.value_or(options.degree);
  options.tolerance = common.tolerance;
  ASSIGN_OR_RETURN(Regression regression, Regression::Create(input.columns - 1, options));
  RETURN_IF_ERROR(regression.Add(input.values, job, input.lines));
  RETURN_IF_ERROR(regression.Finish(job));
  return regression.Take(compute);
}

absl::StatusOr<FittedModel> FitNurbs(Compute& compute, const FitInput& input, FitForm form,
                                     const v1::FitRequest& request, const FitOptions& options,
                                     Job& job) {
  const std::vector<double>& rows = input.values;
  const int leading = LeadingParameters(form);
  switch (form) {
    case FitForm::kHeights:
      return Wrap(FitHeights(compute, rows, options, job), input.units);
    case FitForm::kGrid:
      return Wrap(FitGrid(compute, rows, request.nurbs().row_length(), options, job), input.units);
    case FitForm::kSheet:
      return Wrap(FitSheet(compute, rows, options, job), input.units);
    case FitForm::kTrack:
    case FitForm::kField:
      return Wrap(FitFunction(compute, rows, leading, input.columns - leading, options, job),
                  input.units);
    default:
      return Wrap(FitCurve(compute, rows, input.columns, options, job), input.units);
  }
}

// An LR fit leaves only the heights in the input's values, to save memory.
absl::StatusOr<FittedModel> FitByMethod(Compute& compute, FitInput& input, FitForm form,
                                        const v1::FitRequest& request, FitOptions options,
                                        Job& job) {
  const v1::FitMethod method = request.method();
  const v1::BlendingFitOptions& settings = request.blending();
  const std::string& units = input.units;
  options.nurbs.weights = input.weights;
  if (UsesLr(request, form)) return FitLrModel(compute, request, options, input, job);
  if (AllowsNurbs(method)) return FitNurbs(compute, input, form, request, options, job);
  if (method == v1::FIT_METHOD_REGRESSION)
    return Wrap(Regress(compute, input, options, settings, job), units);

  ASSIGN_OR_RETURN(const BFunctionSpec function,
                   Within("blending.", FromMessage(settings.function())));
  const BlendingFitOptions blending{method == v1::FIT_METHOD_HERMITE,
                                    function,
                                    static_cast<fit::Partition>(settings.partition()),
                                    settings.knot_count(),
                                    settings.closed() || request.closed(),
                                    settings.arcs()};
  if (settings.derivatives() != 0) {
    return Wrap(FitJets(compute, input.values, input.columns, ParametersOf(request.shape()),
                        settings.derivatives(), options, blending),
                units);
  }
  if (method == v1::FIT_METHOD_TIN) {
    const bool by_angles = settings.tin_weights() != v1::TIN_WEIGHTS_BARYCENTRIC;
    return Wrap(FitTin(compute, input.values, {function, by_angles, {}, input.triangles}, options),
                units);
  }
  if (method == v1::FIT_METHOD_TRIANGLES) {
    if (input.triangles.empty())
      return InvalidArgument(
          "triangles are missing; give them, or an OBJ, PLY or STL file with faces");
    return Wrap(FitTriangles(input.values, std::move(input.triangles), function, options), units);
  }
  return Wrap(form == FitForm::kHeights
                  ? FitBlendingHeights(compute, input.values, options, blending, job)
                  : FitBlendingCurve(compute, input.values, input.columns, options, blending, job),
              units);
}

// Passes on all but the progress of a second fit.
class QuietJob final : public Job {
 public:
  explicit QuietJob(Job& job) : job_(job) {}
  absl::Status Check() const override { return job_.Check(); }
  absl::Status Reserve(double bytes, std::string_view purpose) override {
    return job_.Reserve(bytes, purpose);
  }

 private:
  Job& job_;
};

// Uses up the input's values.
absl::Status Check(Compute& compute, const v1::FitRequest& request, FitForm form,
                   FitOptions options, FitInput& input, FittedModel& fitted, Job& job) {
  const Patch& spline = *fitted.model.patches()[0];
  const int leading = LeadingParameters(form);
  fit::Problem problem{
      .samples = {spline.parameters(), input.columns - leading, std::move(fitted.report.parameters),
                  std::move(input.values), input.weights},
      .by_distance = leading == 0 && form != FitForm::kGraph};
  fit::Samples& samples = problem.samples;
  if (leading > 0 && !UsesLr(request, form)) {
    size_t kept = 0;
    for (size_t row = 0; row < samples.values.size(); row += input.columns) {
      for (int k = leading; k < input.columns; ++k)
        samples.values[kept++] = samples.values[row + k];
    }
    samples.values.resize(kept);
  }
  // Fewer control points would not change what it predicts.
  options.nurbs.keep_parameters = true;
  const auto refit = [&](std::span<const int> kept) -> absl::StatusOr<Fitted<Patch>> {
    const int64_t row_length = request.nurbs().row_length();
    FitInput some{input.columns};
    for (int64_t k = 0; const int i : kept) {
      if (row_length > 0 && i % row_length != k++ % row_length)
        return InvalidArgument("a grid needs whole rows");
      std::copy_n(samples.place(i).data(), leading, std::back_inserter(some.values));
      std::copy_n(samples.value(i).data(), samples.dimension, std::back_inserter(some.values));
      if (!samples.weights.empty()) some.weights.push_back(samples.weights[i]);
    }
    // A window's own default would be smaller than the whole's.
    if (2 * kept.size() < samples.count() && !options.rules.denoise)
      options.tolerance = fitted.report.tolerance;
    QuietJob quiet(job);
    ASSIGN_OR_RETURN(FittedModel again, FitByMethod(compute, some, form, request, options, quiet));
    return Fitted<Patch>{std::move(again.report), again.model.patches()[0]};
  };
  RETURN_IF_ERROR(CheckBetweenPoints(compute, request, form, problem, refit, fitted, job));
  fitted.report.parameters = std::move(samples.parameters);
  return absl::OkStatus();
}

// Puts what there is of each point back in the order in which the points came.
void RestoreOrder(const FitInput& input, FittedModel& fitted) {
  if (std::ranges::is_sorted(input.origins)) return;
  std::vector<size_t> order(input.origins.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t row) { return input.origins[row]; });
  for (std::vector<double>* numbers :
       {&fitted.report.parameters, &fitted.report.residuals, &fitted.points}) {
    const std::vector<double> moved = *numbers;
    const size_t width = moved.size() / order.size();
    for (size_t i = 0; i < moved.size(); ++i)
      (*numbers)[i] = moved[order[i / width] * width + i % width];
  }
}

}  // namespace

absl::StatusOr<FittedModel> FitModel(Compute& compute, FitInput input,
                                     const v1::FitRequest& request, Job& job) {
  RETURN_IF_ERROR(CheckSettings(request));
  FitOptions options = ReadFitOptions(request);
  RETURN_IF_ERROR(SeparateRows(request, input));
  ASSIGN_OR_RETURN(FitForm form, FormOf(request, input.columns));
  if (form == FitForm::kPath) {
    ASSIGN_OR_RETURN(form, SettleOrder(request, input, options, job));
  }
  formats::HeightClaim settled;
  FittedModel sifted;
  if (form == FitForm::kHeights) {
    ASSIGN_OR_RETURN(settled, SettleHeights(request.site(), input));
    if (request.has_deconfliction())
      RETURN_IF_ERROR(DeconflictInput(compute, request, options, input, sifted, job));
  }
  const bool uses_mesh = request.method() == v1::FIT_METHOD_TIN && !input.triangles.empty();
  if (request.robust()) {
    if (uses_mesh) return InvalidArgument("robust cannot leave points out of a mesh");
    ASSIGN_OR_RETURN(const auto outliers, DropOutliers(request, form, input, options, job));
    sifted.outliers = std::ssize(outliers);
    sifted.rejected.insert(sifted.rejected.end(), outliers.begin(), outliers.end());
  }
  Interval heights;
  for (size_t i = 2; form == FitForm::kHeights && i < input.values.size(); i += 3)
    heights.Extend(input.values[i]);
  // A copy, since a fit may use its input up.
  std::vector<double> points = request.residual_points() ? input.values : std::vector<double>();

  ASSIGN_OR_RETURN(FittedModel fitted, FitByMethod(compute, input, form, request, options, job));
  if (form == FitForm::kHeights) {
    RETURN_IF_ERROR(AddSite(request.site(), input, fitted));
    RETURN_IF_ERROR(ReportGround(settled, heights, input, fitted));
  }
  if (form != FitForm::kOther && !uses_mesh && !request.skip_check())
    RETURN_IF_ERROR(Check(compute, request, form, options, input, fitted, job));
  fitted.points = std::move(points);
  fitted.surveys = std::move(sifted.surveys);
  fitted.rejected = std::move(sifted.rejected);
  fitted.outliers = sifted.outliers;
  fitted.tables = std::move(input.tables);
  RestoreOrder(input, fitted);
  FitReport& report = fitted.report;
  report.notes.insert(report.notes.begin(), input.notes.begin(), input.notes.end());
  report.warnings.insert(report.warnings.end(), input.warnings.begin(), input.warnings.end());
  return fitted;
}

absl::StatusOr<FittedModel> FitFormula(Compute& compute, const v1::FitRequest& request, Job& job) {
  if (request.has_points() || !request.files().empty() || !AllowsNurbs(request.method()) ||
      request.nurbs().ByteSizeLong() + request.lr().ByteSizeLong() + request.site().ByteSizeLong() >
          0 ||
      request.has_deconfliction() || request.residuals() || request.denoise() ||
      request.has_noise() || request.robust() || request.monotone() || request.has_bounds() ||
      request.closed() || request.has_corner_angle() || request.unordered())
    return InvalidArgument(
        "formula takes no points, files, method, residuals or settings for them");
  RETURN_IF_ERROR(CheckSettings(request));
  std::vector<Interval> domain;
  for (const v1::Interval& range : request.formula().domain())
    domain.push_back({range.min(), range.max()});
  const auto& formulas = request.formula().expressions();
  ASSIGN_OR_RETURN(
      const auto function,
      Within("formula.", MakeExpressionPatch(compute, {formulas.begin(), formulas.end()}, domain)));
  double diagonal = 0;
  double least = 1e-100;
  for (const Interval& range : function->Bound({})) {
    if (range.empty()) continue;
    diagonal = std::hypot(diagonal, range.length());
    least = std::max({least, -1e-12 * range.min, 1e-12 * range.max});
  }
  FitReport report{.tolerance = request.has_tolerance() ? request.tolerance()
                                                        : std::max(1e-3 * diagonal, least)};
  if (!(report.tolerance >= least && std::isfinite(report.tolerance)))
    return InvalidArgument("tolerance is %g; it must be finite, and at these values at least %g",
                           report.tolerance, least);
  ConversionOptions options{.tolerance = report.tolerance};
  if (request.has_degree()) options.degree = request.degree();
  ASSIGN_OR_RETURN(const Converted<Nurbs> copy, ToNurbs(compute, *function, options, job));
  report.max_residual = copy.max_error;
  if (copy.max_error > report.tolerance)
    report.warnings.emplace_back(
        "the tolerance was missed at a jump in the formula; split the domain there");
  ASSIGN_OR_RETURN(Model model, MakeModel(NurbsPatches{copy.spline}));
  return FittedModel{std::move(model), std::move(report)};
}

absl::StatusOr<RegressionOptions> ReadRegressionOptions(const v1::BFunction& function,
                                                        const v1::RegressionSpans& spans) {
  if (!v1::SpanRule_IsValid(spans.rule()))
    return InvalidArgument("spans.rule %d is unknown", spans.rule());
  RegressionOptions options{.knots = static_cast<RegressionOptions::Knots>(spans.rule())};
  ASSIGN_OR_RETURN(options.function, FromMessage(function, options.function.kind));
  if (spans.max_samples() != 0) options.max_span_samples = spans.max_samples();
  return options;
}

void WriteReport(const FitReport& report, int64_t points, v1::FitResult& result) {
  result.set_tolerance(std::isfinite(report.tolerance) ? report.tolerance : 0);
  result.set_tolerance_met(report.max_residual <= report.tolerance);
  result.set_max_residual(report.max_residual);
  result.set_mean_residual(report.mean_residual);
  result.set_rms_residual(report.rms_residual);
  result.set_points(points);
  result.set_points_outside(report.points_outside);
  result.mutable_warnings()->Add(report.warnings.begin(), report.warnings.end());
  result.mutable_notes()->Add(report.notes.begin(), report.notes.end());
  result.set_noise(report.noise);
}

}  // namespace batten
