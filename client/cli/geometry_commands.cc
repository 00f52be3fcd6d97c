// The command that evaluates.

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "batten/arrays.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/table_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

absl::Status SetParameters(const Invocation& invocation, const EvalArguments& arguments,
                           v1::EvaluateRequest& request) {
  if (std::ranges::count(
          std::array{arguments.at.empty(), arguments.grid.empty(), arguments.boxes.empty()},
          false) != 1)
    return absl::InvalidArgumentError(
        "give either --at POINTS.csv, --grid NUxNV or --box UMIN,VMIN,UMAX,VMAX");
  if (!arguments.boxes.empty()) {
    std::vector<double> numbers;
    for (const std::vector<double>& box : arguments.boxes) {
      if (box.size() != arguments.boxes[0].size())
        return absl::InvalidArgumentError("each --box needs as many numbers as the first");
      numbers.insert(numbers.end(), box.begin(), box.end());
    }
    *request.mutable_boxes() =
        client::MakeArray(numbers, static_cast<int>(arguments.boxes[0].size()));
    return absl::OkStatus();
  }
  if (!arguments.at.empty())
    return invocation.AttachFile(arguments.at, *request.mutable_points_file());
  for (const absl::string_view part : absl::StrSplit(arguments.grid, absl::ByAnyChar("xX"))) {
    int64_t count = 0;
    if (!absl::SimpleAtoi(part, &count)) {
      return absl::InvalidArgumentError(
          absl::StrFormat("--grid is \"%s\"; write it as 100, 64x64 or 8x8x8", arguments.grid));
    }
    request.mutable_grid()->add_axes()->set_count(count);
  }
  const auto ranges = ReadRanges("--region", arguments.region);
  BATTEN_TRY(ranges.status());
  if (!ranges->empty() && std::cmp_not_equal(ranges->size(), request.grid().axes_size()))
    return absl::InvalidArgumentError("--region needs two numbers for each axis of --grid");
  for (int axis = 0; std::cmp_less(axis, ranges->size()); ++axis)
    *request.mutable_grid()->mutable_axes(axis)->mutable_range() = (*ranges)[axis];
  return absl::OkStatus();
}

}  // namespace

absl::Status RunEval(Invocation& invocation, const EvalArguments& arguments) {
  const bool to_terminal = arguments.output.empty() || arguments.output == "-";
  auto table = TableFile::Create(to_terminal ? "-" : arguments.output);
  BATTEN_TRY(table.status());
  v1::EvaluateRequest request;
  BATTEN_TRY(SetParameters(invocation, arguments, request));
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  if (arguments.patch) request.set_patch(*arguments.patch);
  request.set_derivatives(arguments.derivatives);
  request.set_normal(arguments.normal);
  request.set_curvature(arguments.curvature);
  request.set_clamp(arguments.clamp);
  request.set_extrapolate(arguments.extrapolate);
  if (arguments.level) request.set_level(*arguments.level);
  request.set_mask_gaps(arguments.mask_gaps);

  v1::EvaluateResponse first;
  BATTEN_TRY(invocation.client().Evaluate(request, [&](const v1::EvaluateResponse& response) {
    if (to_terminal && invocation.json()) {
      invocation.Print(response, "");
      return absl::OkStatus();
    }
    if (!table->begun()) {
      first = response;
      first.clear_values();
      BATTEN_TRY(table->Begin({first.columns().begin(), first.columns().end()}));
    }
    if (!to_terminal && first.total_rows() > 10 * response.values().rows()) {
      invocation.ShowProgress("evaluating", static_cast<double>(table->rows()) /
                                                static_cast<double>(first.total_rows()));
    }
    return table->Append(client::ViewDoubles(response.values()));
  }));
  BATTEN_TRY(table->Commit());
  if (to_terminal) return absl::OkStatus();
  invocation.Print(first, absl::StrFormat("wrote %s: %s of %s\n", arguments.output,
                                          Counted(table->rows(), "row"),
                                          Counted(first.columns_size(), "column")));
  return absl::OkStatus();
}

}  // namespace batten::cli
