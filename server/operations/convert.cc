#include "server/operations/convert.h"

#include <utility>

#include "server/geometry/fit/conversion.h"
#include "server/geometry/tessellate/patch/layout.h"
#include "server/kinds/blending.h"
#include "server/kinds/description.h"
#include "server/kinds/messages/blending_messages.h"
#include "server/kinds/nurbs.h"
#include "server/kinds/sites.h"
#include "server/operations/dyadic_convert.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

template <typename Spline>
absl::StatusOr<Model> ConvertAll(absl::StatusOr<Converted<Spline>> (*convert)(
                                     Compute&, const Patch&, const ConversionOptions&, Job&),
                                 Compute& compute, const Patches& patches,
                                 ConversionOptions options, const std::string& units,
                                 v1::ConvertResult& result, Job& job) {
  std::vector<std::shared_ptr<const Spline>> copies;
  for (const auto& patch : patches) {
    job.Report("converting",
               static_cast<double>(copies.size()) / static_cast<double>(patches.size()));
    ASSIGN_OR_RETURN(Converted<Spline> copy,
                     Within(patches.size() > 1 ? absl::StrFormat("patch %d: ", copies.size()) : "",
                            convert(compute, *patch, options, job)));
    result.set_max_error(std::max(result.max_error(), copy.max_error));
    options.most_control_points -= copy.control_points;
    copies.push_back(std::move(copy.spline));
  }
  return MakeModel(std::move(copies), units);
}

// The diagonal that tolerances refer to by default, and the largest coordinate. For a function they
// are of its values alone.
absl::StatusOr<std::pair<double, double>> SizeOf(Compute& compute, const Patches& patches,
                                                 bool smooth) {
  if (smooth && std::ranges::all_of(patches, [](const auto& patch) {
        return patch->dimension() > (patch->parameters() == 3 ? 2 : 1);
      })) {
    ASSIGN_OR_RETURN(const auto layout, mesh::Layout::Create(compute, patches));
    RETURN_IF_ERROR(layout->Measure());
    if (layout->diagonal() > 0) return std::pair(layout->diagonal(), layout->magnitude());
  }
  Interval values;
  for (const auto& patch : patches) {
    for (const Interval& range : patch->Bound(patch->domain())) values.Extend(range);
  }
  return std::pair(values.length(), std::max(-values.min, values.max));
}

}  // namespace

absl::StatusOr<Model> ConvertModel(Compute& compute, const Model& source,
                                   const v1::ConvertRequest& request, v1::ConvertResult& result,
                                   Job& job) {
  RETURN_IF_ERROR(Require(source, &Abilities::convert));
  if (!v1::Family_IsValid(request.family()))
    return InvalidArgument("family %d is unknown", request.family());
  const bool to_nurbs =
      request.family() == v1::FAMILY_NURBS ||
      (request.family() == v1::FAMILY_UNSPECIFIED && source.content->nets() == nullptr);
  const bool to_dyadic = request.family() == v1::FAMILY_DYADIC;
  if (!to_dyadic && source.has_fractal())
    return absl::FailedPreconditionError(
        "a fractal's detail is not stored, so it cannot be converted");
  if (!to_dyadic && request.dyadic().ByteSizeLong() > 0)
    return InvalidArgument("dyadic is for the dyadic family");
  if ((to_nurbs || to_dyadic) && (request.arcs() || request.function().ByteSizeLong() > 0))
    return InvalidArgument("arcs and function are for the blending family");
  ConversionOptions options{.knots = request.knot_count(), .arcs = request.arcs()};
  ASSIGN_OR_RETURN(options.function, FromMessage(request.function()));
  if (request.has_degree()) options.degree = request.degree();

  Patches patches = to_dyadic ? Patches() : source.content->Pieces();
  if (patches.empty()) patches = source.patches();
  if (patches.size() > kMaxPatches)
    return TooLarge("the model has %d triangles; the limit for patches is %d", patches.size(),
                    kMaxPatches);
  ASSIGN_OR_RETURN(const auto size, SizeOf(compute, patches, !source.has_fractal()));
  const double least = std::max(1e-12 * size.second, 1e-100);
  result.set_tolerance(request.has_tolerance() ? request.tolerance()
                                               : std::max(1e-3 * size.first, least));
  RETURN_IF_ERROR(CheckTolerance(result.tolerance()));
  if (result.tolerance() < least)
    return InvalidArgument("tolerance is %g; at this model's coordinates doubles need at least %g",
                           result.tolerance(), least);
  if (request.has_tolerance() || request.knot_count() == 0) options.tolerance = result.tolerance();

  const std::string& units = source.description.units();
  ASSIGN_OR_RETURN(Model model,
                   to_dyadic ? ConvertToDyadic(compute, source, request, result, job)
                   : to_nurbs
                       ? ConvertAll(ToNurbs, compute, patches, options, units, result, job)
                       : ConvertAll(ToBlending, compute, patches, options, units, result, job));
  KeepSite(source, model);
  if (const v1::TerrainGrid& grid = source.description.terrain();
      !grid.crs().empty() && IsHeightSurface(model)) {
    v1::Site site;
    site.set_crs(grid.crs());
    site.set_vertical_datum(grid.vertical_datum());
    site.set_geoid(grid.geoid());
    site.set_cell_size(source.content->cells()->info().RowDistance());
    RETURN_IF_ERROR(SetSite(site, model));
  }
  result.set_tolerance_met(result.max_error() <= result.tolerance());
  if (!result.tolerance_met() && options.tolerance && !to_dyadic)
    result.add_warnings(
        "the tolerance was missed where the parameters cannot be divided any further");
  if (patches.size() > 1 && result.max_error() > least &&
      source.description.summary().curves() == 0) {
    result.add_warnings(
        "patches are converted one by one, so those that met may now be up to twice the error "
        "apart");
  }
  return model;
}

absl::StatusOr<v1::ConvertResult> Convert(const Backend& backend, const v1::ConvertRequest& request,
                                          Job& job) {
  if (!request.name().empty()) RETURN_IF_ERROR(CheckModelName(request.name()));
  ASSIGN_OR_RETURN(const auto source, Resolve(backend.compute, backend.catalog, request.model(),
                                              job, Fidelity::kExact));
  v1::ConvertResult result;
  ASSIGN_OR_RETURN(const Model model, ConvertModel(backend.compute, *source, request, result, job));
  ASSIGN_OR_RETURN(*result.mutable_model(), backend.Deliver(request.name(), model, job));
  return result;
}

}  // namespace batten::operations
