#include "server/operations/dyadic_convert.h"

#include <cmath>
#include <utility>

#include "server/geometry/dyadic/approximation/ranking.h"
#include "server/geometry/dyadic/approximation/top_down.h"
#include "server/kinds/dyadic.h"

namespace batten {
namespace {

// Of the tolerance, for the copy that bottom-up starts from.
constexpr double kCloseCopy = 0.25;
constexpr double kMostUsualSpans = 64;

absl::StatusOr<dyadic::Space> SpaceFor(const Patch& patch, const v1::ConvertRequest& request) {
  dyadic::Space space{.dimension = patch.dimension()};
  const Box domain = patch.domain();
  for (const ParameterAxis& own : patch.axes()) {
    dyadic::Axis& axis =
        space.axes.emplace_back(dyadic::Axis{.periodic = own.periodic, .domain = own.domain()});
    if (request.has_degree()) axis.degree = request.degree();
    if (request.dyadic().has_filter_width()) axis.filter_width = request.dyadic().filter_width();
    if (request.knot_count() != 0) {
      axis.spans = int64_t{request.knot_count()} - (own.periodic ? 0 : 1);
    } else if (patch.dimension() == 1 && patch.parameters() == 2) {
      // Heights get cells that are about square.
      axis.spans = std::llround(
          std::min(axis.domain.length() / std::min(domain[0].length(), domain[1].length()),
                   kMostUsualSpans));
    }
  }
  RETURN_IF_ERROR(Within("the copy's ", Validate(space)));
  return space;
}

absl::StatusOr<DyadicPatches> CopyTopDown(Compute& compute, const Patches& patches,
                                          const v1::ConvertRequest& request, double tolerance,
                                          v1::ConvertResult& result, Job& job) {
  DyadicPatches copies;
  size_t room = kMaxControlPoints;
  for (const auto& patch : patches) {
    ASSIGN_OR_RETURN(dyadic::Space space, SpaceFor(*patch, request));
    const dyadic::Target target = dyadic::Target::Of(compute, *patch);
    ASSIGN_OR_RETURN(dyadic::Approximation copy,
                     Within(patches.size() > 1 ? absl::StrFormat("patch %d: ", copies.size()) : "",
                            ApproximateTopDown(space, target, tolerance, room, job)));
    result.set_max_error(std::max(result.max_error(), copy.max_error));
    result.set_guaranteed(result.guaranteed() && target.degrees);
    ASSIGN_OR_RETURN(copies.emplace_back(),
                     Dyadic::Create({std::move(space), std::move(copy.displacements)}));
    room -= copies.back()->control_count();
  }
  return copies;
}

// Adds its own error to the result's.
absl::StatusOr<DyadicPatches> Prune(DyadicPatches patches, const v1::ConvertRequest& request,
                                    v1::ConvertResult& result, Job& job) {
  using dyadic::Ranking;
  const bool has_budget = request.dyadic().has_max_details();
  const bool by_tolerance = request.has_tolerance() || !has_budget;
  job.Report("ranking details", 0);
  ASSIGN_OR_RETURN(
      const Ranking ranking,
      Ranking::Create(std::move(patches),
                      by_tolerance ? Ranking::Order::kByMagnitude : Ranking::Order::kByEnergy,
                      job));
  size_t count = ranking.size();
  if (by_tolerance) {
    ASSIGN_OR_RETURN(
        count, ranking.CountWithin((result.tolerance() - result.max_error()) * (1 - 1e-12), job));
  }
  if (has_budget) count = std::min<size_t>(count, request.dyadic().max_details());
  ASSIGN_OR_RETURN(const double error, ranking.ErrorOfPrefix(count));
  result.set_max_error(result.max_error() + error);
  if (by_tolerance && result.max_error() > result.tolerance())
    result.add_warnings(has_budget ? "the tolerance needs more details than max_details"
                                   : "the tolerance is lost in the rounding of the details");
  DyadicPatches pruned;
  for (DyadicDefinition& definition : ranking.Prefix(count)) {
    ASSIGN_OR_RETURN(pruned.emplace_back(), Dyadic::Create(std::move(definition)));
  }
  return pruned;
}

}  // namespace

absl::StatusOr<Model> ConvertToDyadic(Compute& compute, const Model& source,
                                      const v1::ConvertRequest& request, v1::ConvertResult& result,
                                      Job& job) {
  const v1::DyadicOptions& options = request.dyadic();
  if (!v1::DyadicMethod_IsValid(options.method()))
    return InvalidArgument("dyadic.method %d is unknown", options.method());
  const DyadicPatches* levels = source.content->levels();
  const bool bottom_up = options.method() == v1::DYADIC_METHOD_UNSPECIFIED
                             ? options.has_max_details() || levels != nullptr
                             : options.method() == v1::DYADIC_METHOD_BOTTOM_UP;
  if (options.has_max_details() && (!bottom_up || options.max_details() < 0))
    return InvalidArgument(
        "dyadic.max_details must not be negative, and applies to the bottom-up method");
  result.set_guaranteed(true);
  DyadicPatches patches = levels != nullptr ? *levels : DyadicPatches();
  if (!bottom_up || patches.empty() || request.has_degree() || request.knot_count() != 0 ||
      options.has_filter_width()) {
    if (source.has_fractal())
      return absl::FailedPreconditionError(
          "a fractal's detail is not stored, so it cannot be copied to other B-splines");
    ASSIGN_OR_RETURN(patches,
                     CopyTopDown(compute, source.patches(), request,
                                 result.tolerance() * (bottom_up ? kCloseCopy : 1), result, job));
  }
  if (bottom_up) {
    ASSIGN_OR_RETURN(patches, Prune(std::move(patches), request, result, job));
  }
  return MakeModel(std::move(patches), source.description.units());
}

}  // namespace batten
