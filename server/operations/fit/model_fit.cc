#include "server/operations/fit/model_fit.h"

#include <utility>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <tuple>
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

namespace batten {
namespace {

// The default method makes NURBS too, unless it is given scattered heights.
bool AllowsNurbs(v1::FitMethod method) {
  return method == v1::FIT_METHOD_UNSPECIFIED || method == v1::FIT_METHOD_NURBS;
}

// The parameters of a shape that is fitted to points with derivatives.
int ParametersOf(v1::FitShape shape) {
  if (shape == v1::FIT_SHAPE_VOLUME) return 3;
  return shape == v1::FIT_SHAPE_SURFACE || shape == v1::FIT_SHAPE_HEIGHT_SURFACE ? 2 : 1;
}

// Refuses a setting that the method would pass over.
absl::Status CheckSettings(const v1::FitRequest& request) {
  const v1::BlendingFitOptions& options = request.blending();
  const v1::FitMethod method = request.method();
  if (!v1::FitShape_IsValid(request.shape()) ||
      !v1::Parameterization_IsValid(request.parameterization()) || !v1::FitMethod_IsValid(method) ||
      !v1::Partition_IsValid(options.partition()) ||
      !v1::TinWeights_IsValid(options.tin_weights())) {
    return InvalidArgument(
        "shape, parameterization, method, partition or tin_weights has an unknown value");
  }
  const bool nurbs = AllowsNurbs(method);
  const bool lr = method == v1::FIT_METHOD_LR;
  const bool hermite = method == v1::FIT_METHOD_HERMITE;
  const bool has_knots = hermite || method == v1::FIT_METHOD_BLENDING;
  const bool has_triangles = method == v1::FIT_METHOD_TIN || method == v1::FIT_METHOD_TRIANGLES;
  for (const auto& [name, is_set, applies] :
       std::initializer_list<std::tuple<const char*, bool, bool>>{
           {"blending.function", options.function().ByteSizeLong() > 0, !nurbs && !lr},
           {"blending.partition", options.partition() != v1::PARTITION_UNSPECIFIED, has_knots},
           {"blending.knot_count", options.knot_count() != 0, has_knots},
           {"blending.closed", options.closed(), has_knots},
           {"blending.arcs", options.arcs(), hermite},
           {"blending.derivatives", options.derivatives() != 0, hermite},
           {"blending.spans", options.spans().ByteSizeLong() > 0,
            method == v1::FIT_METHOD_REGRESSION},
           {"blending.tin_weights", options.tin_weights() != v1::TIN_WEIGHTS_UNSPECIFIED,
            method == v1::FIT_METHOD_TIN},
           {"nurbs", request.nurbs().ByteSizeLong() > 0, nurbs},
           {"lr", request.lr().ByteSizeLong() > 0,
            lr || (method == v1::FIT_METHOD_UNSPECIFIED && request.nurbs().ByteSizeLong() == 0)},
           {"deconfliction", request.has_deconfliction(),
            (nurbs || lr) && !request.nurbs().weighted()},
           {"affine_invariant", request.affine_invariant(), nurbs || has_knots},
           {"triangles", request.has_triangles(), has_triangles},
           {"degree", request.has_degree(), !has_triangles},
           {"max_control_points", request.max_control_points() != 0, nurbs || lr || has_knots}}) {
    if (is_set && !applies)
      return InvalidArgument("%s does not apply to %s", name,
                             v1::FitMethod_Name(nurbs ? v1::FIT_METHOD_NURBS : method));
  }
  if (request.residual_points() && !request.residuals())
    return InvalidArgument("residual_points needs residuals");
  if ((request.shape() == v1::FIT_SHAPE_SURFACE || request.shape() == v1::FIT_SHAPE_VOLUME) &&
      options.derivatives() == 0 && request.nurbs().row_length() == 0)
    return InvalidArgument(
        "shape: a surface needs a row length or points with derivatives, and a volume the latter");
  if (!v1::EndCondition_IsValid(request.nurbs().ends()) ||
      !v1::Norm_IsValid(request.nurbs().norm()))
    return InvalidArgument("nurbs.ends or nurbs.norm has an unknown value");
  return absl::OkStatus();
}

// Takes any weights out of the input.
NurbsFitOptions ReadNurbsOptions(const v1::NurbsFitOptions& message, FitInput& input) {
  NurbsFitOptions options{
      .interpolate = message.interpolate(),
      .ends = static_cast<EndCondition>(message.ends()),
      .start_derivatives = {message.start_derivatives().begin(), message.start_derivatives().end()},
      .end_derivatives = {message.end_derivatives().begin(), message.end_derivatives().end()},
      .spans = {message.spans().begin(), message.spans().end()},
      .norm = static_cast<Norm>(std::max<int>(message.norm() - 1, 0)),
      .rational = message.rational(),
      .keep_parameters = message.keep_parameters()};
  for (const v1::InnerKnots& knots : message.knots())
    options.knots.emplace_back(knots.values().begin(), knots.values().end());
  if (!message.weighted() || input.columns < 1) return options;
  const std::vector<double> rows = std::exchange(input.values, {});
  for (size_t i = 0; i < rows.size(); ++i)
    ((i + 1) % input.columns == 0 ? options.weights : input.values).push_back(rows[i]);
  --input.columns;
  return options;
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

// Whether the points are to be heights over (x, y).
bool AreHeights(const v1::FitRequest& request, int columns) {
  const v1::BlendingFitOptions& blending = request.blending();
  if (request.method() == v1::FIT_METHOD_REGRESSION ||
      request.method() == v1::FIT_METHOD_TRIANGLES || blending.derivatives() != 0 ||
      request.nurbs().row_length() != 0)
    return false;
  if (request.shape() != v1::FIT_SHAPE_UNSPECIFIED && request.method() != v1::FIT_METHOD_TIN)
    return request.shape() == v1::FIT_SHAPE_HEIGHT_SURFACE;
  return request.method() == v1::FIT_METHOD_TIN || request.method() == v1::FIT_METHOD_LR ||
         (columns == 3 && !blending.closed() && !blending.arcs() &&
          request.nurbs().ends() != v1::END_CONDITION_CLAMPED);
}

// A copy, since a fit may use its input up.
std::vector<double> PointsToReturn(const v1::FitRequest& request, const FitInput& input) {
  return request.residual_points() ? input.values : std::vector<double>();
}

// With what was noted in reading the input.
FittedModel WithNotes(const FitInput& input, FittedModel fitted) {
  fitted.notes = input.notes;
  std::vector<std::string>& warnings = fitted.report.warnings;
  warnings.insert(warnings.end(), input.warnings.begin(), input.warnings.end());
  return fitted;
}

// All methods but LR.
absl::StatusOr<FittedModel> FitByMethod(Compute& compute, FitInput& input,
                                        const v1::FitRequest& request, const FitOptions& options,
                                        Job& job) {
  const v1::FitMethod method = request.method();
  const v1::BlendingFitOptions& settings = request.blending();
  const std::string& units = input.units;
  if (method == v1::FIT_METHOD_REGRESSION)
    return Wrap(Regress(compute, input, options, settings, job), units);

  ASSIGN_OR_RETURN(const BFunctionSpec function,
                   Within("blending.", FromMessage(settings.function())));
  const BlendingFitOptions blending{method == v1::FIT_METHOD_HERMITE,
                                    function,
                                    static_cast<fit::Partition>(settings.partition()),
                                    settings.knot_count(),
                                    settings.closed(),
                                    settings.arcs()};
  const v1::FitShape shape = request.shape();
  if (settings.derivatives() != 0) {
    return Wrap(FitJets(compute, input.values, input.columns, ParametersOf(shape),
                        settings.derivatives(), options, blending),
                units);
  }
  const bool heights = AreHeights(request, input.columns);
  const int64_t row_length = request.nurbs().row_length();
  if (input.columns != 3 &&
      (heights || row_length != 0 || method == v1::FIT_METHOD_TRIANGLES || input.columns != 2))
    return InvalidArgument("points has %d columns; a curve needs 2 or 3, and a surface 3",
                           input.columns);
  if (row_length != 0) return Wrap(FitGrid(compute, input.values, row_length, options, job), units);
  switch (method) {
    case v1::FIT_METHOD_TIN:
      return Wrap(FitTin(compute, input.values,
                         {function,
                          settings.tin_weights() != v1::TIN_WEIGHTS_BARYCENTRIC,
                          {},
                          std::move(input.triangles)},
                         options),
                  units);
    case v1::FIT_METHOD_TRIANGLES:
      if (input.triangles.empty())
        return InvalidArgument(
            "triangles are missing; give them, or an OBJ, PLY or STL file with faces");
      return Wrap(FitTriangles(input.values, std::move(input.triangles), function, options), units);
    case v1::FIT_METHOD_BLENDING:
    case v1::FIT_METHOD_HERMITE:
      return Wrap(
          heights ? FitBlendingHeights(compute, input.values, options, blending, job)
                  : FitBlendingCurve(compute, input.values, input.columns, options, blending, job),
          units);
    default:
      return Wrap(heights ? FitHeights(compute, input.values, options, job)
                          : FitCurve(compute, input.values, input.columns, options, job),
                  units);
  }
}

}  // namespace

absl::StatusOr<FittedModel> FitModel(Compute& compute, FitInput input,
                                     const v1::FitRequest& request, Job& job) {
  RETURN_IF_ERROR(CheckSettings(request));
  FitOptions options{.max_control_points = request.max_control_points(),
                     .parameterization = static_cast<Parameterization>(request.parameterization()),
                     .affine_invariant = request.affine_invariant(),
                     .nurbs = ReadNurbsOptions(request.nurbs(), input)};
  if (request.has_tolerance()) options.tolerance = request.tolerance();
  if (request.has_degree()) options.degree = request.degree();
  if (!AreHeights(request, input.columns) || input.columns != 3) {
    if (request.method() == v1::FIT_METHOD_LR || request.lr().ByteSizeLong() > 0 ||
        request.site().ByteSizeLong() > 0 || request.has_deconfliction())
      return InvalidArgument(
          "lr, site and deconfliction are for a height surface, from three columns");
    std::vector<double> points = PointsToReturn(request, input);
    ASSIGN_OR_RETURN(FittedModel fitted, FitByMethod(compute, input, request, options, job));
    fitted.points = std::move(points);
    return WithNotes(input, std::move(fitted));
  }
  ASSIGN_OR_RETURN(const formats::HeightClaim settled, SettleHeights(request.site(), input));
  Interval heights;
  for (size_t i = 2; i < input.values.size(); i += 3) heights.Extend(input.values[i]);
  FittedModel sifted;
  if (request.has_deconfliction())
    RETURN_IF_ERROR(DeconflictInput(compute, request, options, input, sifted, job));
  std::vector<double> points = PointsToReturn(request, input);
  const bool is_lr =
      request.method() == v1::FIT_METHOD_LR ||
      (request.method() == v1::FIT_METHOD_UNSPECIFIED && request.nurbs().ByteSizeLong() == 0);
  ASSIGN_OR_RETURN(FittedModel fitted, is_lr ? FitLrModel(compute, request, options, input, job)
                                             : FitByMethod(compute, input, request, options, job));
  if (!is_lr) RETURN_IF_ERROR(AddSite(request.site(), input, fitted));
  fitted.points = std::move(points);
  fitted.surveys = std::move(sifted.surveys);
  fitted.rejected = std::move(sifted.rejected);
  RETURN_IF_ERROR(ReportGround(settled, heights, input, fitted));
  return WithNotes(input, std::move(fitted));
}

absl::StatusOr<FittedModel> FitFormula(Compute& compute, const v1::FitRequest& request, Job& job) {
  if (request.has_points() || !request.files().empty() || !AllowsNurbs(request.method()) ||
      request.nurbs().ByteSizeLong() + request.lr().ByteSizeLong() + request.site().ByteSizeLong() >
          0 ||
      request.has_deconfliction() || request.residuals())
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
}

}  // namespace batten
