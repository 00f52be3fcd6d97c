// The commands that edit a model, and follow its edits.

#include <set>
#include <thread>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/invocation.h"
#include "client/cli/query_report.h"
#include "client/cli/shaping.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

absl::Status AddInsertion(const EditArguments& arguments, const std::string& knot,
                          v1::EditOperation& operation) {
  v1::KnotInsertion& insertion = *operation.mutable_insert_knot();
  const bool named = knot.size() > 2 && knot[1] == '=';
  // A height surface's parameters are x and y.
  const size_t letter = named ? std::string_view("uvwxy").find(knot[0]) : 0;
  double parameter = 0;
  if (letter == std::string_view::npos || !absl::SimpleAtod(knot.substr(named ? 2 : 0), &parameter))
    return absl::InvalidArgumentError(
        absl::StrFormat("--insert-knot is \"%s\"; write it as u=0.25", knot));
  operation.set_patch(arguments.patch);
  insertion.set_axis(static_cast<int>(letter % 3));
  insertion.set_parameter(parameter);
  insertion.set_approximate(arguments.approximate);
  if (arguments.tolerance) insertion.set_tolerance(*arguments.tolerance);
  return absl::OkStatus();
}

absl::Status SetTarget(const EditArguments& arguments, v1::EditOperation& operation) {
  operation.set_patch(arguments.patch);
  for (const std::string& word : arguments.index) {
    int index = -1;
    if (word != "all" && (!absl::SimpleAtoi(word, &index) || index < 0))
      return absl::InvalidArgumentError(
          absl::StrFormat("--at has \"%s\"; give an index from 0, or all", word));
    operation.add_index(index);
  }
  if (arguments.control_point) operation.set_control_point(*arguments.control_point);
  return absl::OkStatus();
}

absl::Status AddOperations(const EditArguments& arguments, v1::EditRequest& request) {
  if (arguments.shaping.chosen) return SetShaping(arguments, *request.add_operations());
  if (arguments.tolerance && !arguments.approximate)
    return absl::InvalidArgumentError("--tolerance requires --approximate, or a template");
  if (arguments.index.empty() && (arguments.angle || !arguments.centre.empty()))
    return absl::InvalidArgumentError("--turn and --centre require --at, or a template");
  for (const std::string& knot : arguments.knots)
    BATTEN_TRY(AddInsertion(arguments, knot, *request.add_operations()));
  if (!arguments.translation.empty() || arguments.angle || !arguments.scale.empty()) {
    v1::EditOperation& operation = *request.add_operations();
    BATTEN_TRY(SetTarget(arguments, operation));
    v1::Transform& transform = *operation.mutable_transform();
    transform.mutable_translation()->Add(arguments.translation.begin(),
                                         arguments.translation.end());
    transform.set_angle(arguments.angle.value_or(0));
    transform.mutable_axis()->Add(arguments.axis.begin(), arguments.axis.end());
    transform.mutable_scale()->Add(arguments.scale.begin(), arguments.scale.end());
    transform.mutable_centre()->Add(arguments.centre.begin(), arguments.centre.end());
  }
  if (arguments.weight) {
    v1::EditOperation& operation = *request.add_operations();
    BATTEN_TRY(SetTarget(arguments, operation));
    operation.set_weight(*arguments.weight);
  }
  if (request.operations().empty())
    return absl::InvalidArgumentError(
        "give --move, --turn, --scale, --weight or --insert-knot; --help has those for dyadic "
        "splines and terrains");
  return absl::OkStatus();
}

}  // namespace

absl::Status RunEdit(Invocation& invocation, const EditArguments& arguments) {
  v1::EditRequest request;
  request.set_name(arguments.name);
  request.set_etag(arguments.etag);
  BATTEN_TRY(AddOperations(arguments, request));
  const auto response = invocation.client().Edit(request);
  BATTEN_TRY(response.status());
  std::string lines =
      StoredLine(response->model()) + absl::StrFormat("etag %s\n", response->model().etag());
  if (arguments.approximate)
    absl::StrAppendFormat(&lines, "the new knots moved it by at most %.4g\n",
                          response->max_error());
  if (arguments.shaping.chosen && response->max_error() > 0)
    absl::StrAppendFormat(&lines, "the result is within %.4g of what was asked\n",
                          response->max_error());
  if (response->has_earthwork())
    lines += EarthworkLine(response->earthwork(), response->model().units());
  invocation.Print(*response, lines);
  return absl::OkStatus();
}

absl::Status RunRollback(Invocation& invocation, const RollbackArguments& arguments) {
  const auto target = ParseReference(arguments.name);
  BATTEN_TRY(target.status());
  if (target->revision() == 0)
    return absl::InvalidArgumentError("give the revision to go back to, as NAME@REVISION");
  v1::RollbackRequest request;
  request.set_name(target->name());
  request.set_revision(target->revision());
  request.set_etag(arguments.etag);
  const auto model = invocation.client().Rollback(request);
  BATTEN_TRY(model.status());
  invocation.Print(*model, StoredLine(*model) + absl::StrFormat("etag %s\n", model->etag()));
  return absl::OkStatus();
}

absl::Status RunWatch(Invocation& invocation, const WatchArguments& arguments) {
  v1::WatchRequest request;
  request.set_name(arguments.name);
  if (arguments.mesh) request.mutable_mesh();
  if (arguments.tolerance) request.mutable_mesh()->set_tolerance(*arguments.tolerance);
  if (arguments.angle) request.mutable_mesh()->set_angle_tolerance(*arguments.angle);
  int64_t revisions = 0;
  int64_t dropped = 0;
  int64_t bytes = 0;
  std::set<int64_t> blocks;
  const auto enough = [&] { return arguments.count > 0 && revisions == arguments.count; };
  bool answered = false;
  const auto receive = [&](const v1::WatchResponse& response) {
    answered = true;
    std::string line;
    if (response.has_change()) {
      const v1::Model& model = response.change().model();
      line = absl::StrFormat("revision %d, etag %s: %s\n", model.revision(), model.etag(),
                             Contents(model));
      dropped = response.change().stale_blocks_size();
      bytes = 0;
      blocks.clear();
    }
    bytes += static_cast<int64_t>(response.ByteSizeLong());
    if (response.has_chunk()) blocks.insert(response.chunk().block());
    if (response.has_summary()) {
      line = absl::StrFormat("  %s dropped and %d sent, in %s; now %s\n", Counted(dropped, "block"),
                             blocks.size(), ByteSize(bytes), MeshLine(response.summary()));
    }
    invocation.Print(response, line);
    invocation.Warn(response.summary().warnings());
    if (response.has_summary() || !request.has_mesh()) ++revisions;
    return enough() ? absl::CancelledError() : absl::OkStatus();
  };
  for (bool waiting = false;; waiting = true) {
    absl::Status status = invocation.client().Watch(request, receive);
    if (enough()) return absl::OkStatus();
    if (!absl::IsUnavailable(status) || !(answered || waiting)) return status;
    if (std::exchange(answered, false))
      absl::FPrintF(stderr, "batten: the server stopped answering; waiting for it to return\n");
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
  }
}

}  // namespace batten::cli
