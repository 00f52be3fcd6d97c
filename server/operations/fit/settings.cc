#include "server/operations/fit/settings.h"

#include <algorithm>
#include <tuple>

#include "kernels/base/status.h"

namespace batten {
namespace {

bool AsksForCurve(const v1::FitRequest& request) {
  return request.closed() || request.has_corner_angle() || request.unordered() ||
         request.blending().closed() || request.blending().arcs() ||
         request.nurbs().ends() == v1::END_CONDITION_CLAMPED;
}

FitForm FormAsked(const v1::FitRequest& request, int columns) {
  const v1::FitMethod method = request.method();
  if (method == v1::FIT_METHOD_TRIANGLES || request.blending().derivatives() != 0)
    return FitForm::kOther;
  if (method == v1::FIT_METHOD_REGRESSION) return FitForm::kTrack;
  if (request.nurbs().row_length() != 0) return FitForm::kGrid;
  if (method == v1::FIT_METHOD_TIN) return FitForm::kHeights;
  switch (request.shape()) {
    case v1::FIT_SHAPE_CURVE:
      return FitForm::kPath;
    case v1::FIT_SHAPE_HEIGHT_SURFACE:
      return FitForm::kHeights;
    case v1::FIT_SHAPE_SURFACE:
      return FitForm::kSheet;
    case v1::FIT_SHAPE_VOLUME:
      return FitForm::kField;
    case v1::FIT_SHAPE_TRACK:
      return FitForm::kTrack;
    default:
      return method == v1::FIT_METHOD_LR || (columns == 3 && !AsksForCurve(request))
                 ? FitForm::kHeights
                 : FitForm::kPath;
  }
}

}  // namespace

bool AllowsNurbs(v1::FitMethod method) {
  return method == v1::FIT_METHOD_UNSPECIFIED || method == v1::FIT_METHOD_NURBS;
}

bool UsesLr(const v1::FitRequest& request, FitForm form) {
  return form == FitForm::kHeights &&
         (request.method() == v1::FIT_METHOD_LR ||
          (request.method() == v1::FIT_METHOD_UNSPECIFIED && request.nurbs().ByteSizeLong() == 0));
}

bool ChoosesOwnKnots(const v1::FitRequest& request) {
  const v1::NurbsFitOptions& nurbs = request.nurbs();
  return (AllowsNurbs(request.method()) || request.method() == v1::FIT_METHOD_LR) &&
         !nurbs.interpolate() && nurbs.spans().empty() && nurbs.knots().empty();
}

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
           {"denoise", request.denoise() || request.has_noise(), nurbs || lr},
           {"bounds", request.has_bounds(), nurbs || lr},
           {"monotone", request.monotone(), nurbs},
           {"corner_angle", request.has_corner_angle(), nurbs},
           {"closed", request.closed(), nurbs || has_knots},
           {"skip_missing", request.skip_missing() && request.has_triangles(), false},
           {"exponential", request.has_exponential(), false},
           {"triangles", request.has_triangles(), has_triangles},
           {"degree", request.has_degree(), !has_triangles},
           {"max_control_points", request.max_control_points() != 0, nurbs || lr || has_knots}}) {
    if (is_set && !applies)
      return InvalidArgument("%s does not apply to %s", name,
                             v1::FitMethod_Name(nurbs ? v1::FIT_METHOD_NURBS : method));
  }
  if (request.residual_points() && !request.residuals())
    return InvalidArgument("residual_points needs residuals");
  if (request.shape() > v1::FIT_SHAPE_HEIGHT_SURFACE && options.derivatives() == 0 && !nurbs &&
      (request.shape() != v1::FIT_SHAPE_TRACK || method != v1::FIT_METHOD_REGRESSION))
    return InvalidArgument(
        "shape: a surface, volume or track needs the NURBS method, or points with derivatives");
  if (!v1::EndCondition_IsValid(request.nurbs().ends()) ||
      !v1::Norm_IsValid(request.nurbs().norm()))
    return InvalidArgument("nurbs.ends or nurbs.norm has an unknown value");
  return absl::OkStatus();
}

absl::StatusOr<FitForm> FormOf(const v1::FitRequest& request, int columns) {
  const FitForm form = FormAsked(request, columns);
  if ((form != FitForm::kHeights || columns != 3) &&
      (request.method() == v1::FIT_METHOD_LR || request.lr().ByteSizeLong() > 0 ||
       request.site().ByteSizeLong() > 0 || request.has_deconfliction()))
    return InvalidArgument(
        "lr, site and deconfliction are for a height surface, from three columns");
  if (form == FitForm::kField && columns != 4)
    return InvalidArgument("points has %d columns; a volume needs x, y, z and a value", columns);
  if (form == FitForm::kTrack && (columns < 2 || columns > 4) &&
      request.method() != v1::FIT_METHOD_REGRESSION)
    return InvalidArgument(
        "points has %d columns; a track needs a time and one to three coordinates", columns);
  const bool is_free =
      form == FitForm::kField || form == FitForm::kTrack || request.blending().derivatives() != 0;
  if (!is_free && columns != 3 && (form != FitForm::kPath || columns != 2))
    return InvalidArgument("points has %d columns; a curve needs 2 or 3, and a surface 3", columns);
  if (request.unordered() &&
      (form != FitForm::kPath || request.parameterization() == v1::PARAMETERIZATION_X))
    return InvalidArgument(
        "unordered is for a curve that is no graph; graphs, tracks and scans take any order");
  if (request.robust() && (form == FitForm::kOther || form == FitForm::kGrid))
    return InvalidArgument(
        "robust cannot leave points out of a grid or mesh, or of points with derivatives");
  return form;
}

FitOptions ReadFitOptions(const v1::FitRequest& request) {
  const v1::NurbsFitOptions& nurbs = request.nurbs();
  FitOptions options{
      .max_control_points = request.max_control_points(),
      .parameterization = static_cast<Parameterization>(request.parameterization()),
      .affine_invariant = request.affine_invariant(),
      .nurbs = {.interpolate = nurbs.interpolate(),
                .ends = static_cast<EndCondition>(nurbs.ends()),
                .start_derivatives = {nurbs.start_derivatives().begin(),
                                      nurbs.start_derivatives().end()},
                .end_derivatives = {nurbs.end_derivatives().begin(), nurbs.end_derivatives().end()},
                .spans = {nurbs.spans().begin(), nurbs.spans().end()},
                .norm = static_cast<Norm>(std::max<int>(nurbs.norm() - 1, 0)),
                .rational = nurbs.rational(),
                .keep_parameters = nurbs.keep_parameters()},
      .rules = {.denoise = request.denoise() || request.has_noise(),
                .monotone = request.monotone(),
                .closed = request.closed()}};
  for (const v1::InnerKnots& knots : nurbs.knots())
    options.nurbs.knots.emplace_back(knots.values().begin(), knots.values().end());
  if (request.has_tolerance()) options.tolerance = request.tolerance();
  if (request.has_degree()) options.degree = request.degree();
  if (request.has_noise()) options.rules.noise = request.noise();
  if (request.has_bounds())
    options.rules.bounds = Interval{request.bounds().min(), request.bounds().max()};
  if (request.has_corner_angle()) options.rules.corner_angle = request.corner_angle();
  return options;
}

}  // namespace batten
