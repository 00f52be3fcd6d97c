// The commands that make a fractal, and stream a dyadic spline.

#include <google/protobuf/util/json_util.h>

#include <cmath>

#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/output_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {

absl::Status RunFractal(Invocation& invocation, const FractalArguments& arguments) {
  v1::Region region;
  BATTEN_TRY(SetRegion(arguments.region, region));
  v1::CreateRequest request;
  request.set_allow_existing(true);
  v1::Model& model = *request.mutable_model();
  model.set_name(arguments.name);
  if (!arguments.crs.empty()) model.mutable_site()->set_crs(arguments.crs);
  v1::DyadicPatch& patch = *model.mutable_dyadic()->add_patches();
  patch.set_dimension(1);
  const double shorter =
      std::min(region.x().max() - region.x().min(), region.y().max() - region.y().min());
  if (!(shorter > 0)) return absl::InvalidArgumentError("--region must rise along x and y");
  int control_points = 1;
  for (const v1::Interval& range : {region.x(), region.y()}) {
    v1::DyadicAxis& axis = *patch.add_axes();
    *axis.mutable_domain() = range;
    axis.set_degree(arguments.degree);
    axis.set_periodic(arguments.periodic);
    // Cells about square, and two of them across so that there is more than one slope.
    axis.set_spans(
        static_cast<int>(std::lround(std::fmin(2 * (range.max() - range.min()) / shorter, 1024))));
    control_points *= axis.spans() + (arguments.periodic ? 0 : arguments.degree);
  }
  patch.add_layers()->mutable_values()->Resize(control_points, arguments.height);
  v1::Fractal& fractal = *patch.mutable_fractal();
  fractal.set_seed(arguments.seed);
  fractal.set_amplitude(arguments.amplitude);
  if (arguments.hurst) fractal.set_hurst(*arguments.hurst);
  if (arguments.last_level) fractal.set_last_level(*arguments.last_level);
  const auto stored = invocation.client().Create(request);
  BATTEN_TRY(stored.status());
  invocation.Print(*stored, StoredLine(*stored) + Assumptions(*stored) + invocation.Urls(*stored));
  return absl::OkStatus();
}

absl::Status RunStream(Invocation& invocation, const StreamArguments& arguments) {
  std::unique_ptr<OutputFile> file;
  if (!arguments.output.empty()) {
    if (EndingOf(arguments.output) != ".json")
      return absl::InvalidArgumentError("--output must be a .json file");
    auto created = OutputFile::Create(arguments.output);
    BATTEN_TRY(created.status());
    file = *std::move(created);
  }
  v1::StreamDetailsRequest request;
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  if (arguments.max_details) request.set_max_details(*arguments.max_details);
  v1::Model model;
  int64_t bytes = 0;
  double error = 0;
  BATTEN_TRY(
      invocation.client().StreamDetails(request, [&](const v1::StreamDetailsResponse& response) {
        bytes += static_cast<int64_t>(response.ByteSizeLong());
        invocation.Print(response, absl::StrFormat("%s of %d in %s: max error %.4g\n",
                                                   Counted(response.details(), "detail"),
                                                   response.total_details(), ByteSize(bytes),
                                                   response.max_error()));
        error = response.max_error();
        return client::AddDetails(response, model);
      }));
  invocation.NoteTolerance(error <= arguments.tolerance.value_or(error));
  if (!file) return absl::OkStatus();
  model.clear_summary();
  std::string text;
  if (!google::protobuf::util::MessageToJsonString(model, &text).ok())
    return absl::InternalError("the model cannot be written as JSON");
  BATTEN_TRY(file->Write(text + "\n"));
  return file->Commit();
}

}  // namespace batten::cli
