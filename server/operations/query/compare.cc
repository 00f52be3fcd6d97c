#include "server/geometry/query/compare/distances.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"
#include "server/operations/query/earthwork.h"

namespace batten::operations {
namespace {

constexpr double kLeastCompareShare = 1e-6;
// Of the tolerance, for each model that is no polynomial.
constexpr double kModelShare = 0.04;

absl::StatusOr<v1::CompareResult> CompareInSpace(Compute& compute, const Subject& first,
                                                 const Subject& second, std::optional<double> asked,
                                                 Job& job) {
  v1::CompareResult result;
  result.set_units(first.units());
  const auto crs_of = [](const Subject& subject) {
    return subject.figure().ground() != nullptr ? subject.figure().ground()->crs : "";
  };
  RETURN_IF_ERROR(CheckSameCrs(crs_of(second), "the second", first, "the first"));
  ASSIGN_OR_RETURN(const double unit,
                   UnitScale(second.units(), first.units(), "the second's lengths",
                             *result.mutable_assumptions()));
  // A CRS has its own unit for x and y.
  const Vec3 scale =
      crs_of(first).empty() || crs_of(second).empty() ? Vec3::Constant(unit) : Vec3(1, 1, unit);
  for (const auto& [a, b] : {std::pair(&first, &second), {&second, &first}}) {
    if (a->figure().ground() != nullptr && a->figure().ground()->geographic && crs_of(*b).empty())
      return absl::FailedPreconditionError(
          "one has x and y in degrees, and the other has no CRS to say that it has too");
  }
  const double least = std::max(ToleranceFor(first, std::nullopt, kLeastCompareShare),
                                unit * ToleranceFor(second, std::nullopt, kLeastCompareShare));
  const double following = kModelShare * asked.value_or(least);
  ASSIGN_OR_RETURN(const query::Index a,
                   Within("first: ", query::Index::Of(compute, first.figure(), following, job)));
  ASSIGN_OR_RETURN(
      const query::Index b,
      Within("second: ", query::Index::Of(compute, second.figure(), following / unit, job)));
  AddNotes(first, nullptr, result, "first: ");
  AddNotes(second, nullptr, result, "second: ");
  ASSIGN_OR_RETURN(const query::Distances distances,
                   query::MeasureDistances(a, b, scale, asked, least, job));
  double error = 0;
  for (const int way : {0, 1}) {
    const query::OneWay& own = distances.ways[way];
    v1::Distances& message = way == 0 ? *result.mutable_forward() : *result.mutable_backward();
    message.set_max(own.max);
    SetPoint(way == 0 ? own.at : own.at.cwiseProduct(scale), *message.mutable_at());
    SetPoint(way == 1 ? own.nearest : own.nearest.cwiseProduct(scale), *message.mutable_nearest());
    message.set_mean(own.mean);
    message.set_rms(own.rms);
    message.set_max_error(own.max_error);
    message.set_mean_error(own.mean_error);
    result.set_max_distance(std::max(result.max_distance(), own.max));
    error = std::max({error, own.max_error, own.mean_error});
  }
  // Units that nobody stated show as sizes that are far apart.
  const double ratio = unit * second.figure().size() / first.figure().size();
  if (first.units().empty() != second.units().empty() && (ratio > 8 || ratio < 1.0 / 8))
    result.add_warnings(absl::StrFormat(
        "the second is %.3g times the size of the first; are they in the same units?", ratio));
  Conclude(distances.tolerance, error, !first.partial() && !second.partial(),
           "the search used all the points that it may take", result);
  return result;
}

}  // namespace

absl::StatusOr<v1::CompareResult> Compare(const Backend& backend, const v1::CompareRequest& request,
                                          Job& job) {
  const std::optional<double> asked = BATTEN_OPTIONAL(request, tolerance);
  RETURN_IF_ERROR(CheckTolerance(asked));
  RETURN_IF_ERROR(CheckResultName(backend, request.name()));
  ASSIGN_OR_RETURN(const auto first,
                   Within("first: ", ResolveGeometry(backend, request.first(), job)));
  ASSIGN_OR_RETURN(const auto second,
                   Within("second: ", ResolveGeometry(backend, request.second(), job)));
  const auto is_ground = [](const Model& model) {
    return model.site || model.content->cells() || model.content->patchwork();
  };
  const bool by_heights = is_ground(*first) && is_ground(*second) && !request.in_space();
  if (!by_heights && (request.area().ByteSizeLong() > 0 || !request.name().empty()))
    return InvalidArgument(
        "area and name are for comparing the heights of two terrains or height surfaces");
  const auto subject_of = [&](const std::shared_ptr<const Model>& model) {
    return Subject::Of(backend.compute, model, {asked, by_heights && model->site, !by_heights},
                       job);
  };
  ASSIGN_OR_RETURN(const auto a, Within("first: ", subject_of(first)));
  ASSIGN_OR_RETURN(const auto b, Within("second: ", subject_of(second)));
  return by_heights ? CompareGround(backend, request, *a, *b, job)
                    : CompareInSpace(backend.compute, *a, *b, asked, job);
}

}  // namespace batten::operations
