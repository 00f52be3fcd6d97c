#include "client/cli/mesh_commands.h"

#include <memory>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "batten/arrays.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/mesh_target.h"
#include "client/cli/plot_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

std::string SmoothLines(const v1::SmoothResult& result) {
  std::string lines = absl::StrFormat("moved by %.4g at most, and %.4g on average",
                                      result.max_move(), result.mean_move());
  if (result.held() > 0) lines += "; " + Counted(result.held(), "point") + " held at the limit";
  if (result.has_volume_change())
    absl::StrAppendFormat(&lines, "\nvolume changed by %+.4g", result.volume_change());
  if (result.volume() != 0)
    absl::StrAppendFormat(&lines, ", or %+.3g%%", 100 * result.volume_change() / result.volume());
  return lines + "\n";
}

std::string ObjLines(const v1::QuadmeshResponse& response) {
  std::string text;
  if (response.has_vertices()) {
    const std::span<const double> at = client::ViewDoubles(response.vertices());
    for (size_t i = 0; i < at.size(); i += 3)
      absl::StrAppendFormat(&text, "v %.17g %.17g %.17g\n", at[i], at[i + 1], at[i + 2]);
  } else if (response.has_quads()) {
    const std::span<const uint32_t> of = client::ViewIndices(response.quads());
    for (size_t i = 0; i < of.size(); i += 4)
      absl::StrAppendFormat(&text, "f %d %d %d %d\n", of[i] + 1, of[i + 1] + 1, of[i + 2] + 1,
                            of[i + 3] + 1);
  }
  return text;
}

std::string QuadLines(const v1::QuadmeshResult& result) {
  return absl::StrFormat(
      "%s in %s%s, for %s; least sine of an angle %.2f\nborder within %.4g of the outline%s\n",
      Counted(result.quads(), "quad"), Counted(result.blocks(), "block"),
      result.matched() ? " from the catalogue" : "", Counted(result.corners(), "corner"),
      result.quality(), result.max_error(),
      result.tolerance() > 0 ? absl::StrFormat(" (tolerance %.4g)", result.tolerance()) : "");
}

}  // namespace

absl::Status RunSubdivide(Invocation& invocation, const SubdivideArguments& arguments) {
  v1::SubdivideRequest request;
  MeshTarget target;
  BATTEN_TRY(target.Open(arguments.output, arguments.name, request));
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  request.set_scheme(EnumValue<v1::SubdivisionScheme>("SUBDIVISION_SCHEME_", arguments.scheme));
  if (arguments.levels) request.set_levels(*arguments.levels);
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  if (arguments.crease_angle) request.set_crease_angle(*arguments.crease_angle);
  return invocation.client().Subdivide(request, [&](const v1::SubdivideResponse& response) {
    return target.Receive(invocation, response, [&](const v1::SubdivideResult& result) {
      return absl::StrFormat("%s, %s kept; the given vertices moved by %.4g at most\n",
                             Counted(result.levels(), "level"),
                             Counted(result.creases(), "sharp edge"), result.max_move());
    });
  });
}

absl::Status RunSmooth(Invocation& invocation, const SmoothArguments& arguments) {
  v1::SmoothRequest request;
  MeshTarget target;
  BATTEN_TRY(target.Open(arguments.output, arguments.name, request));
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  request.set_method(EnumValue<v1::SmoothingMethod>("SMOOTHING_METHOD_", arguments.method));
  request.set_order(EnumValue<v1::SmoothingOrder>("SMOOTHING_ORDER_", arguments.order));
  request.set_border(EnumValue<v1::BorderRule>("BORDER_RULE_", arguments.border));
  request.set_seed(arguments.seed);
  if (arguments.sweeps) request.set_sweeps(*arguments.sweeps);
  if (arguments.max_move) request.set_max_move(*arguments.max_move);
  request.mutable_weights()->Add(arguments.weights.begin(), arguments.weights.end());
  request.mutable_fixed()->Add(arguments.fixed.begin(), arguments.fixed.end());
  return invocation.client().Smooth(request, [&](const v1::SmoothResponse& response) {
    return target.Receive(invocation, response, SmoothLines);
  });
}

absl::Status RunQuadmesh(Invocation& invocation, const QuadmeshArguments& arguments) {
  BATTEN_TRY(CheckPlotPath(arguments.plot));
  std::unique_ptr<OutputFile> file;
  if (!arguments.output.empty()) {
    if (EndingOf(arguments.output) != ".obj")
      return absl::InvalidArgumentError(
          "-o needs a .obj file; for another format, store it with --name and export that");
    auto created = OutputFile::Create(arguments.output);
    BATTEN_TRY(created.status());
    file = *std::move(created);
  }
  v1::QuadmeshRequest request;
  BATTEN_TRY(Invocation::IsPointsFile(arguments.outline)
                 ? invocation.AttachFile(arguments.outline, *request.mutable_points_file())
                 : invocation.SetSource(arguments.outline, *request.mutable_curve()));
  request.set_name(arguments.name);
  request.set_nurbs(arguments.nurbs);
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  if (arguments.levels) request.set_levels(*arguments.levels);
  if (arguments.corner_angle) request.set_corner_angle(*arguments.corner_angle);
  return invocation.client().Quadmesh(request, [&](const v1::QuadmeshResponse& response) {
    if (!response.has_result()) return file ? file->Write(ObjLines(response)) : absl::OkStatus();
    if (file) BATTEN_TRY(std::exchange(file, nullptr)->Commit());
    const v1::QuadmeshResult& result = response.result();
    BATTEN_TRY(WritePlot(arguments.plot, result.plot()));
    invocation.Report(result, QuadLines(result), result.tolerance_met());
    return absl::OkStatus();
  });
}

}  // namespace batten::cli
