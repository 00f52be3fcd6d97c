// The commands that make a spline from points, or from another model.

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <optional>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "batten/arrays.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/fit_report.h"
#include "client/cli/invocation.h"
#include "client/cli/table_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

constexpr size_t kTextPieceBytes = 1 << 20;

void SetFunction(const BFunctionArguments& arguments, v1::BFunction& function) {
  function.set_kind(EnumValue<v1::BFunctionKind>("B_FUNCTION_KIND_", arguments.kind));
  if (arguments.alpha) function.set_alpha(*arguments.alpha);
  if (arguments.beta) function.set_beta(*arguments.beta);
  if (arguments.gamma) function.set_gamma(*arguments.gamma);
  if (arguments.lambda) function.set_lambda(*arguments.lambda);
  if (arguments.order) function.set_order(*arguments.order);
}

void SetSpans(const SpanArguments& arguments, v1::RegressionSpans& spans) {
  spans.set_rule(EnumValue<v1::SpanRule>("SPAN_RULE_", arguments.rule));
  spans.set_max_samples(arguments.max_samples);
}

void SetNurbs(const NurbsFitArguments& arguments, v1::NurbsFitOptions& options) {
  options.set_interpolate(arguments.interpolate || !arguments.ends.empty());
  options.set_ends(EnumValue<v1::EndCondition>("END_CONDITION_", arguments.ends));
  options.mutable_start_derivatives()->Add(arguments.start_derivatives.begin(),
                                           arguments.start_derivatives.end());
  options.mutable_end_derivatives()->Add(arguments.end_derivatives.begin(),
                                         arguments.end_derivatives.end());
  options.mutable_spans()->Add(arguments.spans.begin(), arguments.spans.end());
  for (const std::vector<double>* knots : {&arguments.u_knots, &arguments.v_knots}) {
    if (!knots->empty()) options.add_knots()->mutable_values()->Add(knots->begin(), knots->end());
  }
  options.set_norm(EnumValue<v1::Norm>("NORM_", arguments.norm));
  options.set_weighted(arguments.weighted);
  options.set_rational(arguments.rational);
  options.set_keep_parameters(arguments.keep_parameters);
  options.set_row_length(arguments.row_length);
}

void SetHeights(const HeightFitArguments& arguments, v1::FitRequest& request) {
  v1::SiteOptions& site = *request.mutable_site();
  site.set_crs(arguments.crs);
  site.set_vertical_datum(
      EnumValue<v1::VerticalDatum>("VERTICAL_DATUM_", arguments.vertical_datum));
  if (arguments.max_gap) site.set_max_gap(*arguments.max_gap);
  site.set_cell_size(arguments.cell_size);
  site.set_height_unit(arguments.height_unit);
  if (arguments.depths) site.set_depths(*arguments.depths);
  site.set_geoid(arguments.geoid);
  v1::LrFitOptions& lr = *request.mutable_lr();
  lr.set_solver(EnumValue<v1::LrSolver>("LR_SOLVER_", arguments.solver));
  lr.set_one_function(arguments.one_function);
  if (arguments.smoothing) lr.set_smoothing(*arguments.smoothing);
  lr.set_tile_control_points(arguments.tile_control_points);
  if (arguments.priorities.empty()) return;
  v1::Deconfliction& deconfliction = *request.mutable_deconfliction();
  deconfliction.mutable_priorities()->Add(arguments.priorities.begin(), arguments.priorities.end());
  if (arguments.max_offset) deconfliction.set_max_offset(*arguments.max_offset);
  if (arguments.min_share) deconfliction.set_min_share(*arguments.min_share);
  deconfliction.set_cell_points(arguments.cell_points);
}

void SetRules(const FitRuleArguments& arguments, v1::FitRequest& request) {
  constexpr double kUsualCornerAngle = 30;
  request.set_denoise(arguments.denoise);
  if (arguments.noise) request.set_noise(*arguments.noise);
  request.set_robust(arguments.robust);
  request.set_monotone(arguments.monotone);
  if (!arguments.bounds.empty()) {
    request.mutable_bounds()->set_min(arguments.bounds.front());
    request.mutable_bounds()->set_max(arguments.bounds.back());
  }
  request.set_closed(arguments.closed);
  if (arguments.corners || arguments.corner_angle)
    request.set_corner_angle(arguments.corner_angle.value_or(kUsualCornerAngle));
  request.set_unordered(arguments.unordered);
  request.set_skip_check(arguments.skip_check);
}

void SetTable(const TableArguments& arguments, v1::FitRequest& request) {
  request.set_skip_missing(arguments.skip_missing);
  v1::TableOptions& table = *request.mutable_table();
  table.set_decimal_mark(EnumValue<v1::DecimalMark>("DECIMAL_MARK_", arguments.decimal_mark));
  table.set_date_order(EnumValue<v1::DateOrder>("DATE_ORDER_", arguments.date_order));
  table.set_sheet(arguments.sheet);
}

v1::FitRequest MakeRequest(const FitArguments& arguments) {
  v1::FitRequest request;
  request.set_name(arguments.name);
  request.set_method(EnumValue<v1::FitMethod>("FIT_METHOD_", arguments.method));
  request.set_shape(EnumValue<v1::FitShape>("FIT_SHAPE_", arguments.shape));
  request.set_parameterization(
      EnumValue<v1::Parameterization>("PARAMETERIZATION_", arguments.parameterization));
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  request.mutable_columns()->Add(arguments.columns.begin(), arguments.columns.end());
  if (arguments.degree) request.set_degree(*arguments.degree);
  request.set_max_control_points(arguments.max_control_points);
  request.set_residuals(!arguments.residuals.empty());
  request.set_affine_invariant(arguments.affine_invariant);
  request.mutable_classes()->Add(arguments.classes.begin(), arguments.classes.end());
  SetNurbs(arguments.nurbs, *request.mutable_nurbs());
  SetHeights(arguments.heights, request);
  if (request.has_deconfliction())
    request.mutable_deconfliction()->set_list_rejected(!arguments.rejected.empty());
  SetRules(arguments.rules, request);
  SetTable(arguments.table, request);
  for (const std::string& formula : arguments.formulas)
    request.mutable_formula()->add_expressions(formula);
  for (size_t i = 0; i + 1 < arguments.domain.size(); i += 2) {
    v1::Interval& range = request.method() == v1::FIT_METHOD_EXPONENTIAL
                              ? *request.mutable_exponential()->add_domain()
                              : *request.mutable_formula()->add_domain();
    range.set_min(arguments.domain[i]);
    range.set_max(arguments.domain[i + 1]);
  }
  if (arguments.rank != 0) request.mutable_exponential()->set_rank(arguments.rank);
  v1::BlendingFitOptions& blending = *request.mutable_blending();
  SetFunction(arguments.function, *blending.mutable_function());
  SetSpans(arguments.spans, *blending.mutable_spans());
  blending.set_partition(EnumValue<v1::Partition>("PARTITION_", arguments.partition));
  blending.set_knot_count(arguments.knots);

  blending.set_arcs(arguments.arcs);
  blending.set_derivatives(arguments.derivatives);
  blending.set_tin_weights(EnumValue<v1::TinWeights>("TIN_WEIGHTS_", arguments.tin_weights));
  return request;
}

std::vector<std::string> ResidualColumns(const v1::FitRequest& request, int count) {
  std::vector<std::string> names = {"u", "v", "w"};
  if (count == 3 && request.shape() != v1::FIT_SHAPE_SURFACE && request.nurbs().row_length() == 0)
    names = {"x", "y"};
  if (request.method() == v1::FIT_METHOD_TRIANGLES) names = {"vertex"};
  names.resize(count);
  names.back() = "residual";
  return names;
}

absl::Status Unreadable(const std::string& path) {
  return {errno == ENOENT ? absl::StatusCode::kNotFound : absl::StatusCode::kInvalidArgument,
          absl::StrFormat("cannot read %s: %s", path, std::generic_category().message(errno))};
}

}  // namespace

absl::Status RunFit(Invocation& invocation, const FitArguments& arguments) {
  std::optional<TableFile> residuals;
  if (!arguments.residuals.empty()) {
    auto table = TableFile::Create(arguments.residuals);
    BATTEN_TRY(table.status());
    residuals = *std::move(table);
  }
  if (arguments.name.empty()) return absl::InvalidArgumentError("--name is empty");
  if (arguments.files.empty() == arguments.formulas.empty() || arguments.domain.size() % 2 != 0)
    return absl::InvalidArgumentError(
        "give either a FILE, or --formula with --domain MIN,MAX[,MIN,MAX]");
  if (!arguments.domain.empty() && arguments.formulas.empty() && arguments.method != "exponential")
    return absl::InvalidArgumentError("--domain requires --formula, or --method exponential");
  if (!arguments.rejected.empty() && !arguments.rules.robust &&
      arguments.heights.priorities.empty())
    return absl::InvalidArgumentError("--rejected requires --priorities or --robust");
  v1::FitRequest request = MakeRequest(arguments);
  std::vector<std::filesystem::path> paths(arguments.files.begin(), arguments.files.end());
  std::ranges::replace(paths, std::filesystem::path("-"), std::filesystem::path("/dev/stdin"));
  BATTEN_TRY(invocation.client().Attach(paths, *request.mutable_files()));

  v1::FitResult result;
  v1::RejectedPoints rejected;
  BATTEN_TRY(invocation.client().Fit(request, [&](const v1::FitResponse& response) {
    if (response.has_result()) result = response.result();
    rejected.MergeFrom(response.rejected());
    if (!response.has_residuals() || !residuals) return absl::OkStatus();
    if (!residuals->begun())
      BATTEN_TRY(residuals->Begin(ResidualColumns(request, response.residuals().columns())));
    return residuals->Append(client::ViewDoubles(response.residuals()));
  }));
  if (residuals) BATTEN_TRY(residuals->Commit());
  if (!arguments.rejected.empty())
    BATTEN_TRY(WriteRejected(arguments.rejected, request, result, rejected));
  std::string lines = FitLines(result) + (request.robust() ? OutlierLines(result, rejected) : "") +
                      HeightsLine(result.reading());
  for (const std::string& note : result.notes()) lines += note + "\n";
  invocation.Print(result, lines + Assumptions(result.model()) + invocation.Urls(result.model()));
  invocation.NoteTolerance(IsMet(result));
  invocation.Warn(result.warnings());
  return absl::OkStatus();
}

absl::Status RunRegress(Invocation& invocation, const RegressArguments& arguments) {
  const int input = arguments.file == "-" ? dup(STDIN_FILENO)
                                          : open(arguments.file.c_str(), O_RDONLY | O_CLOEXEC);
  if (input < 0) return Unreadable(arguments.file);
  const absl::Cleanup close_input = [&] { close(input); };
  bool begun = false;
  const auto next = [&](v1::RegressRequest& request) -> absl::StatusOr<bool> {
    if (!std::exchange(begun, true)) {
      v1::RegressionOptions& options = *request.mutable_options();
      options.set_name(arguments.name);
      if (arguments.tolerance) options.set_tolerance(*arguments.tolerance);
      if (arguments.degree) options.set_degree(*arguments.degree);
      options.mutable_columns()->Add(arguments.columns.begin(), arguments.columns.end());
      SetFunction(arguments.function, *options.mutable_function());
      SetSpans(arguments.spans, *options.mutable_spans());
      return true;
    }
    // Unlike a stream's, this read returns whatever a pipe has so far.
    std::string& text = *request.mutable_text();
    text.resize(kTextPieceBytes);
    const ssize_t size = read(input, text.data(), text.size());
    if (size < 0) return Unreadable(arguments.file);
    text.resize(size);
    return size > 0;
  };
  return invocation.client().Regress(next, [&](const v1::RegressResponse& response) {
    if (response.has_result()) {
      invocation.Print(response, FitLines(response.result()));
      invocation.NoteTolerance(IsMet(response.result()));
    }
    if (!response.has_spans()) return absl::OkStatus();
    const auto& knots = response.spans().axes(0).knots();
    invocation.Print(response,
                     absl::StrFormat("t from %.10g to %.10g: %s, max residual %.4g\n", knots[0],
                                     knots[knots.size() - 1], Counted(knots.size() - 1, "span"),
                                     response.max_residual()));
    return absl::OkStatus();
  });
}

absl::Status RunConvert(Invocation& invocation, const ConvertArguments& arguments) {
  if (arguments.name.empty()) return absl::InvalidArgumentError("--name is empty");
  v1::ConvertRequest request;
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  request.set_name(arguments.name);
  request.set_family(EnumValue<v1::Family>("FAMILY_", arguments.family));
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  if (arguments.degree) request.set_degree(*arguments.degree);
  request.set_knot_count(arguments.knots);
  request.set_arcs(arguments.arcs);
  SetFunction(arguments.function, *request.mutable_function());
  request.mutable_dyadic()->set_method(
      EnumValue<v1::DyadicMethod>("DYADIC_METHOD_", arguments.method));
  if (arguments.max_details) request.mutable_dyadic()->set_max_details(*arguments.max_details);
  if (arguments.filter_width) request.mutable_dyadic()->set_filter_width(*arguments.filter_width);
  const auto result = invocation.client().Convert(request);
  BATTEN_TRY(result.status());
  std::string lines = StoredLine(result->model()) +
                      absl::StrFormat("max error %s%.4g", result->guaranteed() ? "at most " : "",
                                      result->max_error());
  if (arguments.tolerance ||
      (request.family() == v1::FAMILY_DYADIC ? !arguments.max_details : arguments.knots == 0)) {
    absl::StrAppendFormat(&lines, " (tolerance %.4g)", result->tolerance());
    invocation.NoteTolerance(result->tolerance_met());
  }
  invocation.Print(*result, lines + "\n");
  invocation.Warn(result->warnings());
  return absl::OkStatus();
}

}  // namespace batten::cli
