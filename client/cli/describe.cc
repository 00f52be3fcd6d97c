#include "client/cli/describe.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace batten::cli {
namespace {

using Rows = std::vector<std::vector<std::string>>;

std::string WithUnits(double value, const v1::Model& model) {
  return absl::StrFormat("%.6g%s%s", value, model.units().empty() ? "" : " ", model.units());
}

}  // namespace

std::string Counted(int64_t count, const std::string& noun) {
  std::string digits = std::to_string(count);
  for (ptrdiff_t at = std::ssize(digits) - 3; at > 0; at -= 3)
    digits.insert(digits.begin() + at, ',');
  return absl::StrFormat("%s %s%s", digits, noun, count == 1 ? "" : "s");
}

std::string ByteSize(int64_t bytes) {
  auto size = static_cast<double>(bytes);
  for (const char* unit : {"B", "kB", "MB", "GB"}) {
    if (size < 999.5) return absl::StrFormat("%.3g %s", size, unit);
    size /= 1000;
  }
  return absl::StrFormat("%.3g TB", size);
}

std::string Tabulate(const Rows& rows) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const auto& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      text +=
          row[i] + (i + 1 < row.size() ? std::string(widths[i] + 2 - row[i].size(), ' ') : "\n");
    }
  }
  return text;
}

bool Can(const v1::Model& model, v1::Ability ability) {
  return std::ranges::count(model.summary().abilities(), ability) > 0;
}

std::string Contents(const v1::Model& model) {
  if (!model.has_summary()) return "damaged";
  // An older server gives no words.
  const v1::ModelSummary& summary = model.summary();
  return summary.contents().empty() ? summary.family() : summary.contents();
}

std::string StoredLine(const v1::Model& model) {
  std::string line =
      absl::StrFormat("stored %s, revision %d: %s, %s", model.name(), model.revision(),
                      Contents(model), ByteSize(model.summary().stored_bytes()));
  if (model.has_compression())
    line += ", max error " +
            WithUnits(model.compression().max_error(), model.has_field() ? v1::Model() : model);
  return line + "\n";
}

std::string MeshLine(const v1::MeshSummary& summary, bool with_angle) {
  std::string line = summary.triangles() > 0 ? Counted(summary.triangles(), "triangle") + ", " : "";
  if (summary.segments() > 0) line += Counted(summary.segments(), "segment") + ", ";
  absl::StrAppendFormat(&line, "max error %.4g", summary.max_error());
  if (summary.tolerance() > 0 || with_angle)
    absl::StrAppendFormat(&line, " (tolerance %.4g)", summary.tolerance());
  if (with_angle) absl::StrAppendFormat(&line, ", max angle %.3g degrees", summary.max_angle());
  if (summary.triangles() == 0) return line;
  return line + ", " +
         (summary.open_edges() == 0 ? "closed" : Counted(summary.open_edges(), "open edge"));
}

std::string FaceLines(const v1::MeshSummary& summary) {
  constexpr int kMostListed = 20;
  if (summary.faces().empty()) return "";
  std::string lines = Counted(summary.faces_size(), "face");
  const auto named = [](const std::string& units) { return units == "in" ? "inches" : units; };
  if (!summary.units().empty()) {
    absl::StrAppendFormat(&lines, "; figures are in %s, the mesh in %s", named(summary.units()),
                          named(summary.output_units()));
  }
  if (!summary.source_units().empty())
    lines += ", and the source was in " + named(summary.source_units());
  if (!summary.reader().empty())
    lines += summary.reader() == "occt" ? "; read by OCCT" : "; read by Batten";
  if (!summary.reader_reason().empty()) lines += ", since " + summary.reader_reason();
  int failed = 0;
  for (int i = 0; i < summary.faces_size(); ++i) {
    if (!summary.faces(i).failure().empty() && failed++ < kMostListed)
      absl::StrAppendFormat(&lines, "\nface %d has no mesh: %s", i, summary.faces(i).failure());
  }
  return lines + (failed > kMostListed ? "\n--json lists the rest\n" : "\n");
}

std::string JacobianLine(const v1::Jacobian& jacobian) {
  return absl::StrFormat("Jacobian from %.4g to %.4g; no fold, %s\n", jacobian.range().min(),
                         jacobian.range().max(), jacobian.proved() ? "proved" : "by samples");
}

std::string HeightsLine(const std::string& reading) {
  return reading.empty() ? "" : "heights: " + reading + "\n";
}

std::string Assumptions(const google::protobuf::RepeatedPtrField<std::string>& assumptions) {
  return assumptions.empty() ? "" : "assumed: " + absl::StrJoin(assumptions, "; ") + "\n";
}

std::string Details(const v1::Model& model) {
  google::protobuf::Timestamp created;
  created.set_seconds(model.create_time().seconds());
  Rows rows = {{"name", model.name()},
               {"revision", std::to_string(model.revision())},
               {"etag", model.etag()},
               {"created", google::protobuf::util::TimeUtil::ToString(created)},
               {"contents", Contents(model)},
               {"stored", Counted(model.summary().stored_bytes(), "byte")},
               {"units", model.units().empty() ? "unknown" : model.units()}};
  const v1::ModelSummary& summary = model.summary();
  for (const v1::Fact& fact : summary.facts()) rows.push_back({fact.name(), fact.value()});
  for (const std::string& assumption : summary.assumptions())
    rows.push_back({"assumed", assumption});
  for (const std::string& warning : summary.warnings()) rows.push_back({"warning", warning});
  return Tabulate(rows);
}

}  // namespace batten::cli
