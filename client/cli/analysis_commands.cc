#include "client/cli/analysis_commands.h"

#include <array>
#include <filesystem>
#include <memory>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "batten/arrays.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/plot_file.h"
#include "client/cli/table_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

constexpr int kMostListedViolations = 20;

absl::StatusOr<std::optional<TableFile>> OpenTable(const std::string& path,
                                                   const std::string& plot) {
  BATTEN_TRY(CheckPlotPath(plot));
  if (path.empty()) return std::nullopt;
  auto table = TableFile::Create(path);
  BATTEN_TRY(table.status());
  return *std::move(table);
}

// Calls set(limits, numbers) for each axis of each AXES=NUMBERS.
template <typename Set>
absl::Status ReadAxisLimits(const char* option, const std::vector<std::string>& items, size_t count,
                            v1::Machine& machine, Set set) {
  const std::array limits = {machine.mutable_x(), machine.mutable_y(), machine.mutable_z(),
                             machine.mutable_a(), machine.mutable_c()};
  for (const std::string& item : items) {
    const std::vector<std::string> parts =
        absl::StrSplit(absl::AsciiStrToLower(item), absl::ByAnyChar("=:"));
    std::array<double, 2> numbers{};
    bool fits = parts.size() == count + 1 && !parts[0].empty() &&
                parts[0].find_first_not_of("xyzac") == std::string::npos;
    for (size_t i = 0; i < count && fits; ++i) fits = absl::SimpleAtod(parts[i + 1], &numbers[i]);
    if (!fits)
      return absl::InvalidArgumentError(absl::StrFormat(
          "%s takes some of the axes X, Y, Z, A and C with %s", option,
          count == 1 ? "a number, as in XYZ=5000,C=25" : "a range, as in A=-110:110"));
    for (const char axis : parts[0]) set(*limits[std::string_view("xyzac").find(axis)], numbers);
  }
  return absl::OkStatus();
}

absl::Status SetMachine(const ToolpathArguments& arguments, v1::Machine& machine) {
  using Numbers = std::array<double, 2>;
  machine.mutable_pivot()->Add(arguments.pivot.begin(), arguments.pivot.end());
  machine.mutable_tilt()->Add(arguments.tilt.begin(), arguments.tilt.end());
  BATTEN_TRY(ReadAxisLimits(
      "--max-speed", arguments.max_speed, 1, machine,
      [](v1::AxisLimits& axis, const Numbers& given) { axis.set_max_speed(given[0]); }));
  BATTEN_TRY(ReadAxisLimits(
      "--max-acceleration", arguments.max_acceleration, 1, machine,
      [](v1::AxisLimits& axis, const Numbers& given) { axis.set_max_acceleration(given[0]); }));
  return ReadAxisLimits("--travel", arguments.travel, 2, machine,
                        [](v1::AxisLimits& axis, const Numbers& given) {
                          axis.mutable_travel()->set_min(given[0]);
                          axis.mutable_travel()->set_max(given[1]);
                        });
}

std::string Figure(double value) { return absl::StrFormat("%.5g", value); }

std::string ViolationLine(const v1::Violation& own) {
  constexpr std::array kWords = {"limit", "position", "speed", "acceleration", "speed", "position"};
  const char* what = kWords[v1::Excess_IsValid(own.excess()) ? own.excess() : 0];
  if (own.excess() >= v1::EXCESS_SPEED_JUMP)
    return absl::StrFormat("%s %s jumps by %.4g at %.4g s, %.4g along the path%s\n", own.axis(),
                           what, own.peak(), own.time().min(), own.distance().min(),
                           own.in_geometry() ? ", in the geometry" : "");
  return absl::StrFormat(
      "%s %s reaches %.4g, past %.4g, from %.4g to %.4g s, %.4g to %.4g along the path\n",
      own.axis(), what, own.peak(), own.limit(), own.time().min(), own.time().max(),
      own.distance().min(), own.distance().max());
}

std::string ToolpathLines(const v1::ToolpathResult& result) {
  std::vector<std::vector<std::string>> rows = {
      {"AXIS", "FROM", "TO", "MAX SPEED", "MAX ACCELERATION"}};
  for (const v1::AxisDemand& own : result.axes()) {
    const bool turns = own.axis() < "X";
    rows.push_back({own.axis(), Figure(own.travel().min()), Figure(own.travel().max()),
                    Figure(own.max_speed()) + (turns ? " rpm" : " /min"),
                    Figure(own.max_acceleration()) + (turns ? " deg/s2" : " /s2")});
  }
  std::string lines =
      absl::StrFormat("a path of %.6g in %.4g s; speeds are followed to %.1g of their size\n",
                      result.length(), result.duration(), result.max_error()) +
      Tabulate(rows);
  for (int i = 0; i < std::min(result.violations_size(), kMostListedViolations); ++i)
    lines += ViolationLine(result.violations(i));
  if (result.violations_size() > kMostListedViolations) lines += "--json lists the rest\n";
  if (result.violations().empty()) lines += "within the limits\n";
  if (result.has_max_feed())
    absl::StrAppendFormat(&lines, "speeds and accelerations allow a feed of up to %.4g\n",
                          result.max_feed());
  if (!result.curing_tilt().empty())
    absl::StrAppendFormat(&lines, "with --tilt=%g,%g, A reaches %.4g rpm and C %.4g\n",
                          result.curing_tilt(0), result.curing_tilt(1),
                          result.cured_axes(3).max_speed(), result.cured_axes(4).max_speed());
  return lines + Assumptions(result.assumptions());
}

std::string EntropyLines(const v1::EntropyResult& result) {
  std::vector<std::vector<std::string>> rows = {
      {"RADIUS", "ENTROPY", "NORMALISED", "ACCURACY", "SIMPLICES"}};
  const auto add = [&](const std::string& label, const v1::EntropyRow& row) {
    rows.push_back({label, absl::StrFormat("%.3f", row.entropy()),
                    absl::StrFormat("%.3f", row.normalised()),
                    absl::StrFormat("%.3f", row.accuracy()), std::to_string(row.simplices())});
  };
  // A row that repeats the one before says nothing new.
  for (const v1::EntropyRow* last = nullptr; const v1::EntropyRow& row : result.rows()) {
    if (last == nullptr || result.drops().empty() || last->entropy() != row.entropy())
      add(Figure(row.radius()), row);
    last = &row;
  }
  if (result.has_triangles()) add("triangles", result.triangles());
  std::string lines = Tabulate(rows);
  for (const v1::EntropyDrop& drop : result.drops())
    absl::StrAppendFormat(&lines, "drops by %.3f bits at the radius %.4g\n", drop.bits(),
                          drop.radius());
  if (result.rows_size() > 1)
    absl::StrAppendFormat(
        &lines, "%s: it falls fastest at the radius %.4g; suggested radius %.4g\n",
        Counted(result.points(), "point"), result.steepest_radius(), result.suggested_radius());
  return lines + Assumptions(result.assumptions());
}

}  // namespace

absl::Status RunToolpath(Invocation& invocation, const ToolpathArguments& arguments) {
  auto table = OpenTable(arguments.output, arguments.plot);
  BATTEN_TRY(table.status());
  v1::ToolpathRequest request;
  BATTEN_TRY(SetMachine(arguments, *request.mutable_machine()));
  BATTEN_TRY(invocation.SetSource(arguments.model, *request.mutable_model()));
  if (!arguments.path.empty())
    BATTEN_TRY(Invocation::IsPointsFile(arguments.path)
                   ? invocation.AttachFile(arguments.path, *request.mutable_points_file())
                   : invocation.SetSource(arguments.path, *request.mutable_curve()));
  if (arguments.u) request.set_u(*arguments.u);
  if (arguments.v) request.set_v(*arguments.v);
  if (arguments.max_distance) request.set_max_distance(*arguments.max_distance);
  if (arguments.feed) request.set_feed(*arguments.feed);
  if (arguments.max_tilt) request.set_max_tilt(*arguments.max_tilt);
  request.set_patch(arguments.patch);
  request.set_flip(arguments.flip);
  request.set_samples(arguments.samples);
  request.set_name(arguments.name);
  v1::Cutter& tool = *request.mutable_tool();
  tool.set_radius(arguments.radius);
  if (arguments.corner_radius) tool.set_corner_radius(*arguments.corner_radius);
  tool.set_lead(arguments.lead);
  tool.set_lean(arguments.lean);
  // The names of the columns come last.
  std::vector<double> rows;
  return invocation.client().Toolpath(request, [&](const v1::ToolpathResponse& response) {
    if (response.has_rows() && *table)
      std::ranges::copy(client::ViewDoubles(response.rows()), std::back_inserter(rows));
    if (!response.has_result()) return absl::OkStatus();
    const v1::ToolpathResult& result = response.result();
    if (std::optional<TableFile>& file = *table) {
      BATTEN_TRY(file->Begin({result.columns().begin(), result.columns().end()}));
      BATTEN_TRY(file->Append(rows));
      BATTEN_TRY(file->Commit());
    }
    table->reset();
    BATTEN_TRY(WritePlot(arguments.plot, result.plot()));
    invocation.Report(result, arguments.output == "-" ? "" : ToolpathLines(result),
                      result.violations().empty());
    return absl::OkStatus();
  });
}

absl::Status RunEntropy(Invocation& invocation, const EntropyArguments& arguments) {
  auto table = OpenTable(arguments.output, arguments.plot);
  BATTEN_TRY(table.status());
  v1::EntropyRequest request;
  if (arguments.files.size() == 1 && !Invocation::IsPointsFile(arguments.files[0])) {
    BATTEN_TRY(invocation.SetSource(arguments.files[0], *request.mutable_model()));
  } else {
    for (const std::string& file : arguments.files)
      BATTEN_TRY(invocation.AttachFile(file, *request.add_files()));
  }
  request.mutable_columns()->Add(arguments.columns.begin(), arguments.columns.end());
  request.mutable_classes()->Add(arguments.classes.begin(), arguments.classes.end());
  request.mutable_radii()->Add(arguments.radii.begin(), arguments.radii.end());
  if (arguments.max_radius) request.set_max_radius(*arguments.max_radius);
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  request.set_max_points(arguments.max_points);
  request.set_name(arguments.name);
  const auto result = invocation.client().Entropy(request);
  BATTEN_TRY(result.status());
  if (std::optional<TableFile>& file = *table) {
    BATTEN_TRY(file->Begin({"radius", "entropy", "normalised", "accuracy", "simplices", "error"}));
    for (const v1::EntropyRow& row : result->rows())
      BATTEN_TRY(
          file->Append(std::array{row.radius(), row.entropy(), row.normalised(), row.accuracy(),
                                  static_cast<double>(row.simplices()), row.error()}));
    BATTEN_TRY(file->Commit());
  }
  table->reset();
  BATTEN_TRY(WritePlot(arguments.plot, result->plot()));
  invocation.Report(*result, arguments.output == "-" ? "" : EntropyLines(*result),
                    result->tolerance_met());
  return absl::OkStatus();
}

}  // namespace batten::cli
