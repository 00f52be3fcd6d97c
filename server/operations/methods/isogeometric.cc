// Seams, and the solutions that are coupled across them.

#include <utility>

#include "server/geometry/formula/formula.h"
#include "server/geometry/methods/isogeometric/poisson.h"
#include "server/geometry/methods/isogeometric/seam_quadrature.h"
#include "server/kinds/messages/nurbs_messages.h"
#include "server/kinds/nurbs.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

// How closely a domain of another family is copied as NURBS, as a share of its diagonal.
constexpr double kDomainShare = 1e-6;

iga::MapOptions ReadMapOptions(const v1::SeamOptions& given) {
  iga::MapOptions options{.spans = given.spans()};
  if (given.has_tolerance()) options.tolerance = given.tolerance();
  if (given.degree() != 0) options.degree = given.degree();
  return options;
}

std::optional<double> MaxGapOf(const v1::SeamOptions& given) {
  return given.has_max_gap() ? std::optional(given.max_gap()) : std::nullopt;
}

// The formula times the first side's speed.
absl::StatusOr<std::vector<double>> IntegrandAt(const iga::SeamMap& map, const std::string& formula,
                                                std::span<const double> along) {
  const auto& [first, second] = map.sides;
  ASSIGN_OR_RETURN(const std::vector<double> mapped, map.Forward(along));
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, first.At(along, 1));
  const std::vector<Vec2> near = first.path->Parameters(along);
  const std::vector<Vec2> far = second.path->Parameters(mapped);
  std::vector<double> rows;
  for (size_t i = 0; i < jets.size(); ++i) {
    const Vec3& point = jets[i].point;
    rows.insert(rows.end(), {point.x(), point.y(), point.z(), near[i].x(), near[i].y(), far[i].x(),
                             far[i].y()});
  }
  ASSIGN_OR_RETURN(std::vector<double> values,
                   Within("integrand: ",
                          EvaluateFormula(formula, {"x", "y", "z", "u1", "v1", "u2", "v2"}, rows)));
  for (size_t i = 0; i < values.size(); ++i) values[i] *= first.path->Tangent(jets[i]).norm();
  return values;
}

absl::Status DescribeSeam(const iga::SeamMap& map, const std::string& formula, int points,
                          v1::SharedEdge& edge) {
  for (const auto& [side, message] : {std::pair(map.sides[0], edge.mutable_first()),
                                      std::pair(map.sides[1], edge.mutable_second())}) {
    message->set_patch(side.patch());
    message->set_side(side.name());
    SetInterval(side.range, *message->mutable_range());
  }
  edge.set_reversed(map.reversed);
  ToMessage(map.spline->definition(), *edge.mutable_map());
  edge.set_gap(map.gap);
  edge.set_map_error(map.error);
  edge.set_tolerance(map.tolerance);
  const iga::SeamFunction integrand = [&](std::span<const double> along) {
    return IntegrandAt(map, formula, along);
  };
  const auto integrate = [&](const std::vector<double>& cuts, int64_t spent,
                             v1::SeamIntegral& integral) -> absl::Status {
    ASSIGN_OR_RETURN(const double value,
                     iga::Integrate(iga::NodesBetween(cuts, points), integrand));
    integral.set_value(value);
    integral.set_pieces(std::ssize(cuts) - 1);
    integral.set_evaluations(spent + integral.pieces() * points);
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(const std::vector<double> cuts,
                   ExactCuts(map, map.sides[0].Breaks(), map.sides[1].Breaks()));
  RETURN_IF_ERROR(integrate(cuts, 0, *edge.mutable_exact_splitting()));
  ASSIGN_OR_RETURN(const iga::AdaptiveCuts adapted, CutAdaptively(map, points, integrand));
  return integrate(adapted.cuts, adapted.evaluations, *edge.mutable_adaptive_splitting());
}

absl::StatusOr<iga::PoissonOptions> ReadPoissonOptions(const v1::PoissonRequest& request,
                                                       v1::PoissonResult& result) {
  if (!v1::Splitting_IsValid(request.splitting()))
    return InvalidArgument("splitting %d is unknown", request.splitting());
  if (!request.flux().empty() && request.flux_where().empty())
    return InvalidArgument("flux needs flux_where, to say which edges have it");
  if (request.pieces() != 0 && request.splitting() != v1::SPLITTING_UNIFORM)
    return InvalidArgument("pieces is for uniform splitting");
  iga::PoissonOptions options{
      .source = request.source(),
      .boundary = request.boundary().empty() ? request.exact() : request.boundary(),
      .flux_where = request.flux_where(),
      .diffusion = {request.diffusion().begin(), request.diffusion().end()},
      .exact = request.exact(),
      .spans = request.spans(),
      .splitting = static_cast<iga::Splitting>(std::max<int>(request.splitting(), 1) - 1),
      .max_gap = MaxGapOf(request.seams()),
      .maps = ReadMapOptions(request.seams())};
  if (options.source.empty()) {
    options.source = options.boundary.empty() && request.flux().empty() ? "1" : "0";
    result.add_assumptions("the source is " + options.source);
  }
  if (options.boundary.empty()) {
    options.boundary = "0";
    result.add_assumptions("u is 0 on the boundary");
  }
  if (!request.flux().empty()) options.flux = request.flux();
  if (request.degree() != 0) options.degree = request.degree();
  if (request.has_tolerance()) options.tolerance = request.tolerance();
  if (request.max_unknowns() != 0) options.max_unknowns = request.max_unknowns();
  if (request.pieces() != 0) options.uniform_pieces = request.pieces();
  return options;
}

}  // namespace

absl::StatusOr<v1::SeamResult> Seam(const Backend& backend, const v1::SeamRequest& request,
                                    Job& job) {
  RETURN_IF_ERROR(CheckResultName(backend, request.name()));
  const int points = request.gauss_points() != 0 ? request.gauss_points() : 8;
  if (points < 1 || points > 32)
    return InvalidArgument("gauss_points is %d; it must be from 1 to 32", points);
  ASSIGN_OR_RETURN(const auto model, ResolveSplines(backend, request.model(), "model", job));
  ASSIGN_OR_RETURN(const auto network, iga::Network::Create(backend.compute, model->patches(),
                                                            MaxGapOf(request.options()), job));
  std::vector<std::string> warnings;
  ASSIGN_OR_RETURN(const std::vector<iga::SeamMap> maps,
                   FitSeamMaps(*network, ReadMapOptions(request.options()), warnings));
  const std::string none = absl::StrFormat(
      "no two sides stay within %g of each other, so there is no seam", network->max_gap());
  if (maps.empty() && !request.name().empty())
    return absl::FailedPreconditionError(none + " to store");
  if (maps.empty()) warnings.push_back(none);

  v1::SeamResult result;
  result.set_boundary_edges(static_cast<int>(network->boundary().size()));
  result.set_tolerance_met(std::ranges::all_of(
      maps, [](const iga::SeamMap& map) { return map.error <= map.tolerance; }));
  result.mutable_warnings()->Add(warnings.begin(), warnings.end());
  NurbsPatches splines;
  for (const iga::SeamMap& map : maps) {
    RETURN_IF_ERROR(DescribeSeam(map, request.integrand().empty() ? "1" : request.integrand(),
                                 points, *result.add_seams()));
    result.set_max_gap(std::max(result.max_gap(), map.gap));
    result.set_max_error(std::max(result.max_error(), map.error));
    splines.push_back(map.spline);
  }
  if (request.name().empty()) return result;
  ASSIGN_OR_RETURN(const Model stored, MakeModel(std::move(splines)));
  ASSIGN_OR_RETURN(*result.mutable_model(), backend.Save(request.name(), stored, job));
  return result;
}

absl::StatusOr<v1::PoissonResult> Poisson(const Backend& backend, const v1::PoissonRequest& request,
                                          Job& job) {
  RETURN_IF_ERROR(CheckResultName(backend, request.name()));
  v1::PoissonResult result;
  ASSIGN_OR_RETURN(const iga::PoissonOptions options, ReadPoissonOptions(request, result));
  ASSIGN_OR_RETURN(const auto model, ResolveSplines(backend, request.model(), "model", job));
  ASSIGN_OR_RETURN(
      NurbsInSpace domain,
      AsNurbsInSpace(backend.compute, *model, kDomainShare * DiagonalOf(*model), "model", job));
  if (domain.converted)
    result.add_assumptions(
        absl::StrFormat("the domain is a NURBS copy of the model, within %.3g", domain.max_error));
  ASSIGN_OR_RETURN(iga::PoissonSolution solution,
                   SolvePoisson(backend.compute, std::move(domain.patches), options, job));

  result.set_unknowns(solution.unknowns);
  result.set_tolerance(solution.tolerance);
  result.set_max_error(solution.max_error);
  result.set_tolerance_met(solution.max_error <= solution.tolerance);
  if (const std::optional<iga::Errors>& errors = solution.errors) {
    result.mutable_errors()->set_max(errors->max);
    result.mutable_errors()->set_l2(errors->l2);
    result.mutable_errors()->set_dg(errors->dg);
  }
  SetInterval(solution.range, *result.mutable_range());
  result.set_seams(solution.seams);
  result.set_max_gap(solution.max_gap);
  result.set_max_jump(solution.max_jump);
  result.mutable_warnings()->Add(solution.warnings.begin(), solution.warnings.end());
  ASSIGN_OR_RETURN(Model graph, MakeModel(std::move(solution.graphs), model->description.units()));
  graph.description.set_quantity("u");
  ASSIGN_OR_RETURN(*result.mutable_model(), backend.Deliver(request.name(), graph, job));
  return result;
}

}  // namespace batten::operations
