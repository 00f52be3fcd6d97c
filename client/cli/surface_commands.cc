// The commands that construct surfaces, find their seams and solve on them.

#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/method_commands.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

constexpr int kMostListedPoints = 20;

absl::Status CheckConstruction(const ConstructArguments& arguments) {
  const std::string& kind = arguments.construction;
  const size_t wanted = kind == "minimal" ? 0 : kind == "translation" || kind == "rule" ? 2 : 1;
  if (arguments.models.size() != wanted)
    return absl::InvalidArgumentError(
        absl::StrFormat("%s takes %s, not %d", kind, Counted(static_cast<int64_t>(wanted), "model"),
                        arguments.models.size()));
  const std::map<std::string, std::pair<bool, const char*>> options = {
      {"minimal",
       {!arguments.g.empty() || !arguments.h.empty() || !arguments.domain.empty() ||
            arguments.offset != 0,
        "--g, --h, --domain and --offset are"}},
      {"extrude", {!arguments.vector.empty(), "--vector is"}},
      {"revolve",
       {!arguments.axis.empty() || !arguments.centre.empty() || arguments.angle,
        "--axis, --centre and --angle are"}},
      {"thicken",
       {arguments.thickness != 0 || arguments.centred, "--thickness and --centred are"}}};
  for (const auto& [owner, given] : options) {
    if (given.first && owner != kind)
      return absl::InvalidArgumentError(absl::StrFormat("%s for %s", given.second, owner));
  }
  if (kind == "minimal" && (arguments.g.empty() || arguments.h.empty()))
    return absl::InvalidArgumentError("minimal needs --g and --h");
  if (!arguments.domain.empty() && arguments.domain.size() != 4)
    return absl::InvalidArgumentError("--domain needs U0,U1,V0,V1");
  return arguments.name.empty() ? absl::InvalidArgumentError("--name is empty") : absl::OkStatus();
}

// Returns where each of its models goes.
std::vector<v1::ModelSource*> SetConstruction(const ConstructArguments& arguments,
                                              v1::ConstructRequest& request) {
  const std::string& kind = arguments.construction;
  if (kind == "translation")
    return {request.mutable_translation()->mutable_a(), request.mutable_translation()->mutable_b()};
  if (kind == "rule")
    return {request.mutable_rule()->mutable_a(), request.mutable_rule()->mutable_b()};
  if (kind == "extrude") {
    request.mutable_extrude()->mutable_vector()->Add(arguments.vector.begin(),
                                                     arguments.vector.end());
    return {request.mutable_extrude()->mutable_model()};
  }
  if (kind == "revolve") {
    v1::Revolution& turn = *request.mutable_revolve();
    turn.mutable_axis()->Add(arguments.axis.begin(), arguments.axis.end());
    turn.mutable_centre()->Add(arguments.centre.begin(), arguments.centre.end());
    if (arguments.angle) turn.set_angle(*arguments.angle);
    return {turn.mutable_model()};
  }
  if (kind == "thicken") {
    request.mutable_thicken()->set_thickness(arguments.thickness);
    request.mutable_thicken()->set_centred(arguments.centred);
    return {request.mutable_thicken()->mutable_model()};
  }
  v1::MinimalSurface& minimal = *request.mutable_minimal();
  minimal.set_g(arguments.g);
  minimal.set_h(arguments.h);
  minimal.set_offset(arguments.offset);
  for (size_t i = 0; i < arguments.domain.size(); i += 2) {
    v1::Interval& range = *minimal.add_domain();
    range.set_min(arguments.domain[i]);
    range.set_max(arguments.domain[i + 1]);
  }
  return {};
}

std::string SingularLines(const v1::ConstructResult& result) {
  std::string lines = result.singular_points().empty() ? "no singular points\n" : "";
  for (int i = 0; i < std::min(result.singular_points_size(), kMostListedPoints); ++i) {
    const v1::SingularPoint& point = result.singular_points(i);
    absl::StrAppendFormat(&lines, "singular %s (u, v) = (%s), which is (%s)\n",
                          point.extended() ? "along a curve through" : "at",
                          absl::StrJoin(point.parameters(), ", "),
                          absl::StrJoin(point.position(), ", "));
  }
  return lines +
         (result.singular_points_size() > kMostListedPoints ? "--json lists the rest\n" : "");
}

v1::SeamOptions SeamOptionsOf(const MapArguments& arguments) {
  v1::SeamOptions options;
  if (arguments.max_gap) options.set_max_gap(*arguments.max_gap);
  if (arguments.tolerance) options.set_tolerance(*arguments.tolerance);
  options.set_degree(arguments.degree);
  options.set_spans(arguments.spans);
  return options;
}

std::string SeamTable(const v1::SeamResult& result) {
  const auto side = [](const v1::SeamSide& own) {
    return absl::StrFormat("%d %s [%g, %g]", own.patch(), own.side(), own.range().min(),
                           own.range().max());
  };
  const auto integral = [](const v1::SeamIntegral& own) {
    return absl::StrFormat("%.14g (%s)", own.value(), Counted(own.pieces(), "piece"));
  };
  std::vector<std::vector<std::string>> rows = {
      {"FIRST", "SECOND", "GAP", "MAP ERROR", "EXACT SPLITTING", "ADAPTIVE SPLITTING"}};
  for (const v1::SharedEdge& seam : result.seams()) {
    rows.push_back({side(seam.first()), side(seam.second()) + (seam.reversed() ? " reversed" : ""),
                    absl::StrFormat("%.3g", seam.gap()), absl::StrFormat("%.3g", seam.map_error()),
                    integral(seam.exact_splitting()), integral(seam.adaptive_splitting())});
  }
  return result.seams().empty() ? "" : Tabulate(rows);
}

}  // namespace

absl::Status RunConstruct(Invocation& invocation, const ConstructArguments& arguments) {
  BATTEN_TRY(CheckConstruction(arguments));
  v1::ConstructRequest request;
  request.set_name(arguments.name);
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  const std::vector<v1::ModelSource*> sources = SetConstruction(arguments, request);
  for (size_t i = 0; i < sources.size(); ++i)
    BATTEN_TRY(invocation.SetSource(arguments.models[i], *sources[i]));
  const auto result = invocation.client().Construct(request);
  BATTEN_TRY(result.status());
  std::string lines = !result->exact() ? absl::StrFormat("max error %.4g (tolerance %.4g)\n",
                                                         result->max_error(), result->tolerance())
                      : result->max_error() > 0
                          ? absl::StrFormat("exact to %.2g\n", result->max_error())
                          : "exact\n";
  if (request.has_translation() || request.has_minimal()) lines += SingularLines(*result);
  invocation.Report(*result,
                    lines + (result->has_jacobian() ? JacobianLine(result->jacobian()) : ""),
                    result->tolerance_met());
  return absl::OkStatus();
}

absl::Status RunSeam(Invocation& invocation, const SeamArguments& arguments) {
  v1::SeamRequest request;
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  request.set_name(arguments.name);
  *request.mutable_options() = SeamOptionsOf(arguments.maps);
  request.set_integrand(arguments.integrand);
  request.set_gauss_points(arguments.gauss_points);
  const auto result = invocation.client().Seam(request);
  BATTEN_TRY(result.status());
  invocation.Report(
      *result,
      absl::StrFormat("%s, %s; widest gap %.3g\n", Counted(result->seams_size(), "seam"),
                      Counted(result->boundary_edges(), "boundary edge"), result->max_gap()) +
          SeamTable(*result),
      result->tolerance_met());
  return absl::OkStatus();
}

absl::Status RunPoisson(Invocation& invocation, const PoissonArguments& arguments) {
  v1::PoissonRequest request;
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  request.set_name(arguments.name);
  request.set_source(arguments.source);
  request.set_boundary(arguments.boundary);
  request.set_flux_where(arguments.flux_where);
  request.set_flux(arguments.flux);
  request.mutable_diffusion()->Add(arguments.diffusion.begin(), arguments.diffusion.end());
  request.set_exact(arguments.exact);
  request.set_degree(arguments.degree);
  request.set_spans(arguments.spans);
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  request.set_max_unknowns(arguments.max_unknowns);
  request.set_splitting(EnumValue<v1::Splitting>("SPLITTING_", arguments.splitting));
  request.set_pieces(arguments.pieces);
  *request.mutable_seams() = SeamOptionsOf(arguments.maps);
  const auto result = invocation.client().Poisson(request);
  BATTEN_TRY(result.status());
  std::string lines = absl::StrFormat(
      "u runs from %.6g to %.6g, with an estimated error of %.3g (tolerance %.3g)\n%s, %s; largest "
      "jump %.3g\n",
      result->range().min(), result->range().max(), result->max_error(), result->tolerance(),
      Counted(result->unknowns(), "unknown"), Counted(result->seams(), "seam"), result->max_jump());
  if (result->has_errors())
    absl::StrAppendFormat(
        &lines, "from the exact solution: %.4g at most, %.4g in L2, %.4g in the dG norm\n",
        result->errors().max(), result->errors().l2(), result->errors().dg());
  invocation.Report(*result, lines + Assumptions(result->assumptions()), result->tolerance_met());
  return absl::OkStatus();
}

}  // namespace batten::cli
