#include "client/cli/query_commands.h"

#include <filesystem>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "batten/arrays.h"
#include "client/cli/fields.h"
#include "client/cli/query_report.h"
#include "client/cli/table_file.h"
#include "client/cli/terminal_text.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

template <typename Request>
absl::Status SetQuery(const Invocation& invocation, const QueryArguments& arguments,
                      Request& request) {
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  request.set_mask_gaps(arguments.mask_gaps);
  return invocation.SetSource(arguments.model, *request.mutable_model());
}

// An argument such as 1,2,3, unless a file has that name.
std::optional<v1::Array> AsOneRow(const std::string& argument) {
  std::vector<double> numbers;
  for (const absl::string_view part : absl::StrSplit(argument, ',')) {
    if (!absl::SimpleAtod(part, &numbers.emplace_back())) return std::nullopt;
  }
  std::error_code ignored;
  if (numbers.size() < 2 || std::filesystem::exists(argument, ignored)) return std::nullopt;
  return client::MakeArray(numbers, static_cast<int>(numbers.size()));
}

bool IsTerminal(const std::string& output) { return output.empty() || output == "-"; }

// `prints` is false if standard output holds a table. What was assumed then goes with the warnings.
template <typename Result>
void Conclude(Invocation& invocation, const Result& result, const std::string& lines, bool prints) {
  if (prints) {
    invocation.Print(result, lines);
  } else {
    for (const std::string& note : result.assumptions())
      absl::FPrintF(stderr, "batten: assumed: %s\n", OnOneLine(note));
  }
  invocation.NoteTolerance(result.tolerance_met());
  invocation.Warn(result.warnings());
}

std::string WroteLine(const std::string& output) {
  return IsTerminal(output) ? "" : "wrote " + output + "\n";
}

// Takes the rows of Closest or Raycast, to a file or to standard output.
class AnswerTable {
 public:
  static absl::StatusOr<AnswerTable> Create(Invocation& invocation, const std::string& output,
                                            bool with_ray) {
    auto file = TableFile::Create(IsTerminal(output) ? "-" : output);
    BATTEN_TRY(file.status());
    AnswerTable table(invocation, *std::move(file), IsTerminal(output) && invocation.json());
    table.columns_ = {"distance", "x", "y", "z", "nx", "ny", "nz", "patch", "node", "u", "v", "w"};
    if (with_ray) table.columns_.emplace_back("ray");
    return table;
  }

  template <typename Response>
  absl::Status Take(const Response& response) {
    if (as_json_) {
      invocation_->Print(response, "");
      return absl::OkStatus();
    }
    if (!file_.begun()) BATTEN_TRY(file_.Begin(columns_));
    if (response.has_rows() && std::cmp_not_equal(response.rows().columns(), columns_.size()))
      return absl::FailedPreconditionError(
          "the server's answer has other columns; use its own version of batten");
    return response.has_result() ? file_.Commit()
                                 : file_.Append(client::ViewDoubles(response.rows()));
  }

 private:
  AnswerTable(Invocation& invocation, TableFile file, bool as_json)
      : invocation_(&invocation), file_(std::move(file)), as_json_(as_json) {}

  Invocation* invocation_;
  TableFile file_;
  bool as_json_;
  std::vector<std::string> columns_;
};

absl::Status WriteMeasures(const v1::Measures& measures, TableFile& table) {
  if (!measures.stations().empty()) {
    BATTEN_TRY(table.Begin({"length", "x", "y", "z", "u", "patch"}));
    for (const v1::CurvePoints& curve : measures.stations()) {
      const std::span<const double> rows = client::ViewDoubles(curve.rows());
      std::vector<double> values;
      for (size_t i = 0; i + 5 <= rows.size(); i += 5)
        values.insert(values.end(), {rows[i], rows[i + 1], rows[i + 2], rows[i + 3], rows[i + 4],
                                     1.0 * curve.patch()});
      BATTEN_TRY(table.Append(values));
    }
    return table.Commit();
  }
  BATTEN_TRY(
      table.Begin({"index", "instances", "length", "area", "volume", "mass", "x", "y", "z"}));
  const auto add = [&](const v1::Measures& own) {
    const auto known = [](bool has, double value) { return has ? value : NAN; };
    std::vector<double> row = {1.0 * own.index(),
                               1.0 * std::max(own.instances(), 1),
                               known(own.has_length(), own.length()),
                               known(own.has_area(), own.area()),
                               known(own.has_volume(), own.volume()),
                               known(own.has_mass(), own.mass())};
    for (int k = 0; k < 3; ++k) row.push_back(k < own.centroid_size() ? own.centroid(k) : NAN);
    return table.Append(row);
  };
  for (const v1::Measures& own : measures.faces().empty() ? measures.parts() : measures.faces())
    BATTEN_TRY(add(own));
  if (table.rows() == 0) BATTEN_TRY(add(measures));
  return table.Commit();
}

// A row for each point: of curves, or then of crossings.
class SectionTable {
 public:
  explicit SectionTable(TableFile& file) : file_(file) {}

  absl::Status Take(const v1::SectionResponse& response) {
    if (!file_.begun()) BATTEN_TRY(file_.Begin({"x", "y", "z", "curve", "plane"}));
    std::vector<double> rows;
    for (const v1::SectionCurve& curve : response.curves().curves())
      Add(client::ViewDoubles(curve.points()), curve.plane(), rows);
    for (const v1::Crossing& crossing : response.result().crossings())
      Add({crossing.point().data(), static_cast<size_t>(crossing.point_size())}, crossing.plane(),
          rows);
    BATTEN_TRY(file_.Append(rows));
    return response.has_result() ? file_.Commit() : absl::OkStatus();
  }

 private:
  void Add(std::span<const double> points, int plane, std::vector<double>& rows) {
    for (size_t i = 0; i + 3 <= points.size(); i += 3)
      rows.insert(rows.end(), {points[i], points[i + 1], points[i + 2], curves_, 1.0 * plane});
    ++curves_;
  }

  TableFile& file_;
  double curves_ = 0;
};

}  // namespace

absl::Status RunMeasure(Invocation& invocation, const MeasureArguments& arguments) {
  const bool has_stations = arguments.count || arguments.spacing;
  const bool has_table = !arguments.output.empty() || (has_stations && !invocation.json());
  auto table = TableFile::Create(IsTerminal(arguments.output) ? "-" : arguments.output);
  BATTEN_TRY(table.status());
  v1::MeasureRequest request;
  BATTEN_TRY(SetQuery(invocation, arguments, request));
  request.set_faces(arguments.faces);
  if (arguments.density) request.set_density(*arguments.density);
  if (arguments.count) request.set_count(*arguments.count);
  if (arguments.spacing) request.set_spacing(*arguments.spacing);
  const auto measures = invocation.client().Measure(request);
  BATTEN_TRY(measures.status());
  if (has_table) BATTEN_TRY(WriteMeasures(*measures, *table));
  Conclude(invocation, *measures, MeasureLines(*measures) + WroteLine(arguments.output),
           !has_table || !IsTerminal(arguments.output));
  return absl::OkStatus();
}

absl::Status RunClosest(Invocation& invocation, const ClosestArguments& arguments) {
  v1::ClosestRequest request;
  request.set_ply(EndingOf(arguments.output) == ".ply");
  auto ply = request.ply() ? OutputFile::Create(arguments.output) : std::unique_ptr<OutputFile>();
  BATTEN_TRY(ply.status());
  auto table = AnswerTable::Create(invocation, request.ply() ? "-" : arguments.output, false);
  BATTEN_TRY(table.status());
  BATTEN_TRY(SetQuery(invocation, arguments, request));
  if (const auto row = arguments.at.size() == 1 ? AsOneRow(arguments.at[0]) : std::nullopt) {
    *request.mutable_points() = *row;
  } else {
    std::vector<std::filesystem::path> paths(arguments.at.begin(), arguments.at.end());
    std::ranges::replace(paths, "-", "/dev/stdin");
    BATTEN_TRY(invocation.client().Attach(paths, *request.mutable_files()));
  }
  request.mutable_columns()->Add(arguments.columns.begin(), arguments.columns.end());
  request.mutable_classes()->Add(arguments.classes.begin(), arguments.classes.end());
  request.set_skip_missing(arguments.skip_missing);
  request.set_units(arguments.units);
  request.set_sign(EnumValue<v1::DistanceSign>("DISTANCE_SIGN_", arguments.sign));
  if (arguments.max_distance) request.set_max_distance(*arguments.max_distance);
  if (arguments.limit) request.set_limit(*arguments.limit);
  v1::SearchSummary summary;
  BATTEN_TRY(invocation.client().Closest(request, [&](const v1::ClosestResponse& response) {
    if (response.has_result()) summary = response.result();
    if (request.ply())
      return response.has_result() ? (*ply)->Commit() : (*ply)->Write(response.file_data());
    return arguments.report ? absl::OkStatus() : table->Take(response);
  }));
  Conclude(invocation, summary, SearchLines(summary, "point") + WroteLine(arguments.output),
           arguments.report || !IsTerminal(arguments.output));
  return absl::OkStatus();
}

absl::Status RunRaycast(Invocation& invocation, const RaycastArguments& arguments) {
  auto table = AnswerTable::Create(invocation, arguments.output, arguments.all);
  BATTEN_TRY(table.status());
  v1::RaycastRequest request;
  BATTEN_TRY(SetQuery(invocation, arguments, request));
  if (const auto row = AsOneRow(arguments.rays)) {
    *request.mutable_rays() = *row;
  } else {
    BATTEN_TRY(invocation.AttachFile(arguments.rays, *request.mutable_rays_file()));
  }
  request.set_all(arguments.all);
  request.set_segments(arguments.segments);
  request.set_min_distance(arguments.min_distance);
  if (arguments.max_distance) request.set_max_distance(*arguments.max_distance);
  if (arguments.refraction) request.set_refraction(*arguments.refraction);
  v1::SearchSummary summary;
  BATTEN_TRY(invocation.client().Raycast(request, [&](const v1::RaycastResponse& response) {
    if (response.has_result()) summary = response.result();
    return table->Take(response);
  }));
  Conclude(invocation, summary, SearchLines(summary, "ray") + WroteLine(arguments.output),
           !IsTerminal(arguments.output));
  return absl::OkStatus();
}

absl::Status RunSection(Invocation& invocation, const SectionArguments& arguments) {
  v1::SectionRequest request;
  const std::string ending = EndingOf(arguments.output);
  const bool is_drawing = ending == ".dxf" || ending == ".svg" || ending == ".geojson";
  if (is_drawing)
    request.set_format(EnumValue<v1::SectionFormat>("SECTION_FORMAT_", ending.substr(1)));
  auto drawing = is_drawing ? OutputFile::Create(arguments.output) : std::unique_ptr<OutputFile>();
  BATTEN_TRY(drawing.status());
  auto file = TableFile::Create(is_drawing || arguments.output.empty() ? "-" : arguments.output);
  if (absl::IsInvalidArgument(file.status()))
    return absl::InvalidArgumentError("-o takes a .dxf, .svg, .geojson, .csv or .npy file");
  BATTEN_TRY(file.status());
  BATTEN_TRY(SetQuery(invocation, arguments, request));
  request.mutable_plane()->Add(arguments.plane.begin(), arguments.plane.end());
  request.mutable_levels()->Add(arguments.levels.begin(), arguments.levels.end());
  if (arguments.interval) request.set_interval(*arguments.interval);
  request.set_count(arguments.count);
  request.set_splines(arguments.splines);
  request.set_keep_crs(arguments.keep_crs);
  request.set_name(arguments.name);
  request.set_crossings(arguments.crossings || !arguments.other.empty());
  if (!arguments.other.empty())
    BATTEN_TRY(invocation.SetSource(arguments.other, *request.mutable_other()));
  v1::SectionResult result;
  SectionTable table(*file);
  BATTEN_TRY(invocation.client().Section(request, [&](const v1::SectionResponse& response) {
    if (response.has_result()) result = response.result();
    if (is_drawing)
      return response.has_result() ? (*drawing)->Commit() : (*drawing)->Write(response.file_data());
    return arguments.output.empty() ? absl::OkStatus() : table.Take(response);
  }));
  if (arguments.output == "-") {
    Conclude(invocation, result, "", false);
  } else {
    invocation.Report(result, SectionLines(result) + WroteLine(arguments.output),
                      result.tolerance_met());
  }
  return absl::OkStatus();
}

absl::Status RunCompare(Invocation& invocation, const CompareArguments& arguments) {
  v1::CompareRequest request;
  const auto ranges = ReadRanges("--region", arguments.region);
  BATTEN_TRY(ranges.status());
  request.mutable_area()->mutable_ranges()->Add(ranges->begin(), ranges->end());
  request.mutable_area()->mutable_polygon()->Add(arguments.polygon.begin(),
                                                 arguments.polygon.end());
  BATTEN_TRY(invocation.SetSource(arguments.first, *request.mutable_first()));
  BATTEN_TRY(invocation.SetSource(arguments.second, *request.mutable_second()));
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  request.set_name(arguments.name);
  request.set_in_space(arguments.in_space);
  const auto result = invocation.client().Compare(request);
  BATTEN_TRY(result.status());
  invocation.Report(*result, CompareLines(*result), result->tolerance_met());
  return absl::OkStatus();
}

}  // namespace batten::cli
