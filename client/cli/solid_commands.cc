// The commands that make lattices and isosurfaces.

#include <memory>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "batten/arrays.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/mesh_target.h"
#include "client/cli/method_commands.h"
#include "client/cli/table_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

// A stored model comes before one of Batten's own tiles.
absl::Status SetTile(const Invocation& invocation, const std::string& tile,
                     v1::LatticeRequest& request) {
  v1::GetRequest stored;
  stored.mutable_model()->set_name(tile);
  const auto own = EnumValue<v1::OwnTile>("OWN_TILE_", tile);
  if (own == v1::OWN_TILE_UNSPECIFIED || invocation.client().Get(stored).ok())
    return invocation.SetSource(tile, *request.mutable_tile());
  request.set_own_tile(own);
  return absl::OkStatus();
}

std::string ShapeLine(const v1::IsosurfaceResult& result) {
  return absl::StrFormat("curvatures: estimated error %.3g, %s, %s\n", result.curvature_error(),
                         Counted(result.umbilics(), "umbilic"),
                         Counted(result.vanishing_gradients(), "vanishing gradient"));
}

absl::Status SetIsosurfaceModel(const Invocation& invocation, const IsosurfaceArguments& arguments,
                                v1::ModelSource& model) {
  BATTEN_TRY(invocation.SetSource(arguments.model, model));
  FieldArguments field = arguments.field;
  const std::string ending = EndingOf(arguments.model);
  field.chosen = model.has_files() && (ending == ".nc" || ending == ".nc4" || ending == ".cdf");
  v1::ModelFiles options;
  BATTEN_TRY(SetField(field, options));
  options.set_variable(arguments.variable);
  if (model.has_files()) {
    model.mutable_files()->MergeFrom(options);
  } else if (options.ByteSizeLong() > 0) {
    return absl::InvalidArgumentError(
        "--spacing and the like apply to a file; a stored field has its own");
  }
  return absl::OkStatus();
}

absl::Status PrintShapes(Invocation& invocation, const IsosurfaceArguments& arguments,
                         v1::IsosurfaceRequest& request) {
  const bool to_terminal = arguments.output.empty() || arguments.output == "-";
  auto table = TableFile::Create(to_terminal ? "-" : arguments.output);
  BATTEN_TRY(table.status());
  request.set_name(arguments.name);
  BATTEN_TRY(invocation.AttachFile(arguments.at, *request.mutable_points_file()));
  const bool as_json = to_terminal && invocation.json();
  return invocation.client().Isosurface(request, [&](const v1::IsosurfaceResponse& response) {
    if (!as_json && !table->begun())
      BATTEN_TRY(table->Begin({"nx", "ny", "nz", "gaussian", "mean", "k1", "k2", "d1x", "d1y",
                               "d1z", "d2x", "d2y", "d2z", "flag"}));
    if (as_json) invocation.Print(response, "");
    if (response.has_rows())
      return as_json ? absl::OkStatus() : table->Append(client::ViewDoubles(response.rows()));
    BATTEN_TRY(table->Commit());
    const v1::IsosurfaceResult& result = response.result();
    if (!to_terminal)
      invocation.Print(result, absl::StrFormat("wrote %s: %s\n", arguments.output,
                                               Counted(table->rows(), "row")) +
                                   ShapeLine(result) + Assumptions(result.assumptions()));
    invocation.Warn(result.warnings());
    return absl::OkStatus();
  });
}

}  // namespace

absl::Status RunLattice(Invocation& invocation, const LatticeArguments& arguments) {
  v1::LatticeRequest request;
  MeshTarget target;
  BATTEN_TRY(target.Open(arguments.output, arguments.name, request));
  BATTEN_TRY(ReadCounts("--counts", arguments.counts, *request.mutable_counts()));
  BATTEN_TRY(invocation.SetSource(arguments.volume, *request.mutable_volume()));
  BATTEN_TRY(SetTile(invocation, arguments.tile, request));
  if (!arguments.graded_tile.empty())
    BATTEN_TRY(invocation.SetSource(arguments.graded_tile, *request.mutable_graded_tile()));
  request.set_per_span(arguments.per_span);
  request.set_form(arguments.exact  ? v1::LATTICE_FORM_EXACT
                   : arguments.mesh ? v1::LATTICE_FORM_MESH
                                    : v1::LATTICE_FORM_UNSPECIFIED);
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  if (arguments.caps) request.set_caps(*arguments.caps);
  request.mutable_thickness()->Add(arguments.thickness.begin(), arguments.thickness.end());
  request.set_solid(arguments.solid);
  request.set_grade(arguments.grade);
  request.set_loose(arguments.loose);
  return invocation.client().Lattice(request, [&](const v1::LatticeResponse& response) {
    return target.Receive(invocation, response, [&](const v1::LatticeResult& result) {
      return Counted(result.tiles(), "tile") +
             (request.has_tile() ? "" : " of Batten's own " + arguments.tile) +
             (result.exact() ? absl::StrFormat(", exact to %.2g\n", result.max_error()) : "\n") +
             JacobianLine(result.jacobian());
    });
  });
}

absl::Status RunIsosurface(Invocation& invocation, const IsosurfaceArguments& arguments) {
  v1::IsosurfaceRequest request;
  MeshTarget target;
  if (arguments.at.empty()) BATTEN_TRY(target.Open(arguments.output, arguments.name, request));
  BATTEN_TRY(SetIsosurfaceModel(invocation, arguments, *request.mutable_model()));
  if (arguments.value) request.set_value(*arguments.value);
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  request.set_inside(EnumValue<v1::Inside>("INSIDE_", arguments.inside));
  request.set_open(arguments.open);
  request.set_on_surface(arguments.on_surface);
  v1::CurvatureOptions curvature;
  curvature.set_method(EnumValue<v1::DerivativeMethod>(
      "DERIVATIVE_METHOD_",
      arguments.method.empty() && arguments.stencil != 0 ? "stencil" : arguments.method));
  curvature.set_stencil(arguments.stencil);
  curvature.set_degree(arguments.degree);
  if (arguments.umbilic_share) curvature.set_umbilic_share(*arguments.umbilic_share);
  if (arguments.curvature || curvature.ByteSizeLong() > 0) *request.mutable_curvature() = curvature;
  if (!arguments.at.empty()) return PrintShapes(invocation, arguments, request);
  return invocation.client().Isosurface(request, [&](const v1::IsosurfaceResponse& response) {
    return target.Receive(invocation, response, [&](const v1::IsosurfaceResult& result) {
      return (request.has_curvature() ? ShapeLine(result) : "") + Assumptions(result.assumptions());
    });
  });
}

}  // namespace batten::cli
