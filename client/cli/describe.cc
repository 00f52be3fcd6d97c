#include "client/cli/describe.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace batten::cli {
namespace {

using Rows = std::vector<std::vector<std::string>>;

std::string Ranges(const google::protobuf::RepeatedPtrField<v1::Interval>& ranges) {
  return absl::StrJoin(ranges, " x ", [](std::string* out, const v1::Interval& range) {
    absl::StrAppendFormat(out, "[%.10g, %.10g]", range.min(), range.max());
  });
}

std::string WithUnits(double value, const v1::Model& model) {
  return absl::StrFormat("%.6g%s%s", value, model.units().empty() ? "" : " ", model.units());
}

// A WKT's name says enough here; --json has all of it.
std::string CrsName(const std::string& crs) {
  const size_t open = crs.find('"');
  if (open == std::string::npos) return crs.empty() ? "none" : crs;
  return crs.substr(open + 1, crs.find('"', open + 1) - open - 1) + " (WKT)";
}

void AddCrsRows(const std::string& crs, v1::VerticalDatum datum, Rows& rows) {
  rows.push_back({"crs", CrsName(crs)});
  if (!crs.empty())
    rows.push_back(
        {"heights above", datum == v1::VERTICAL_DATUM_ELLIPSOID ? "the ellipsoid" : "sea level"});
}

void AddSiteRows(const v1::Site& site, Rows& rows) {
  AddCrsRows(site.crs(), site.vertical_datum(), rows);
  if (site.cell_size() > 0)
    rows.push_back({"cell size", absl::StrFormat("%.10g", site.cell_size())});
  rows.push_back({"with data", absl::StrFormat("%.3g%% of the domain", 100 * site.covered())});
  for (const std::string& assumption : site.assumptions()) rows.push_back({"assumed", assumption});
}

void AddTerrainRows(const v1::Model& model, Rows& rows) {
  const v1::TerrainGrid& grid = model.terrain();
  const auto& t = grid.transform();
  if (t.size() == 6) {
    rows.push_back({"cell size",
                    absl::StrFormat("%.10g x %.10g%s", std::hypot(t[1], t[4]),
                                    std::hypot(t[2], t[5]), grid.geographic() ? " degrees" : "")});
  }
  AddCrsRows(grid.crs(), grid.vertical_datum(), rows);
  std::string samples = absl::AsciiStrToLower(v1::SampleType_Name(grid.sample_type()));
  samples.erase(0, samples.rfind('_') + 1);
  if (grid.height_scale() != 1 || grid.height_offset() != 0) {
    absl::StrAppendFormat(&samples, ", times %.10g plus %.10g", grid.height_scale(),
                          grid.height_offset());
  }
  if (grid.has_nodata()) absl::StrAppendFormat(&samples, ", nodata %.10g", grid.nodata());
  if (grid.masked()) samples += ", masked";
  if (grid.pixel_is_point()) samples += ", pixel is point";
  rows.push_back({"samples", samples});
  rows.push_back(
      {"with data", absl::StrFormat("%s, at %.3g bits each", Counted(grid.valid_cells(), "cell"),
                                    8.0 * static_cast<double>(model.summary().stored_bytes()) /
                                        static_cast<double>(grid.valid_cells()))});
  if (grid.overlays() + grid.roughness_size() > 0)
    rows.push_back({"edits", std::to_string(grid.overlays() + grid.roughness_size())});
  for (const std::string& assumption : grid.assumptions()) rows.push_back({"assumed", assumption});
}

void AddCompressionRows(const v1::Model& model, Rows& rows) {
  const v1::Compression& compression = model.compression();
  const char* bounded = compression.inherited_error() > 0 ? "at most " : "";
  rows.push_back({"compression", compression.method()});
  if (compression.has_error_bound())
    rows.push_back({"error bound", WithUnits(compression.error_bound(), model)});
  rows.push_back({"max error", bounded + WithUnits(compression.max_error(), model)});
  rows.push_back({"rms error", bounded + WithUnits(compression.rms_error(), model)});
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

std::string Contents(const v1::Model& model) {
  if (!model.has_summary()) return "damaged";
  if (model.has_terrain()) {
    return absl::StrFormat("terrain, %d x %d cells", model.terrain().columns(),
                           model.terrain().rows());
  }
  if (model.has_stack()) return "stack of " + absl::StrJoin(model.stack().members(), ", ");
  const v1::ModelSummary& summary = model.summary();
  if (model.has_brep()) {
    const v1::BrepSummary& brep = summary.brep();
    std::string text =
        absl::StrFormat("CAD, %s, %s, %s", Counted(summary.surfaces(), "face"),
                        Counted(brep.solid_shells(), "solid shell"), Counted(brep.parts(), "part"));
    if (brep.instances() > brep.parts()) text += " in " + Counted(brep.instances(), "instance");
    if (brep.defective_faces() > 0)
      text += ", " + Counted(brep.defective_faces(), "defective face");
    return text;
  }
  std::vector<std::string> parts = {summary.family()};
  if (summary.curves() > 0) parts.push_back(Counted(summary.curves(), "curve"));
  if (summary.surfaces() > 0) parts.push_back(Counted(summary.surfaces(), "surface"));
  if (summary.volumes() > 0) parts.push_back(Counted(summary.volumes(), "volume"));
  parts.push_back(Counted(summary.control_points(), model.has_tin()      ? "point"
                                                    : model.has_dyadic() ? "stored displacement"
                                                                         : "control point"));
  return absl::StrJoin(parts, ", ");
}

std::string StoredLine(const v1::Model& model) {
  std::string line =
      absl::StrFormat("stored %s, revision %d: %s, %s", model.name(), model.revision(),
                      Contents(model), ByteSize(model.summary().stored_bytes()));
  if (model.has_compression())
    line += ", max error " + WithUnits(model.compression().max_error(), model);
  return line + "\n";
}

std::string MeshLine(const v1::MeshSummary& summary) {
  std::string line = summary.triangles() > 0 ? Counted(summary.triangles(), "triangle") + ", " : "";
  if (summary.segments() > 0) line += Counted(summary.segments(), "segment") + ", ";
  absl::StrAppendFormat(&line, "max error %.4g (tolerance %.4g), max angle %.3g degrees",
                        summary.max_error(), summary.tolerance(), summary.max_angle());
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
  int failed = 0;
  for (int i = 0; i < summary.faces_size(); ++i) {
    if (!summary.faces(i).failure().empty() && failed++ < kMostListed)
      absl::StrAppendFormat(&lines, "\nface %d has no mesh: %s", i, summary.faces(i).failure());
  }
  return lines + (failed > kMostListed ? "\n--json lists the rest\n" : "\n");
}

std::string Assumptions(const v1::Model& model) {
  const auto& assumptions =
      model.has_site() ? model.site().assumptions() : model.terrain().assumptions();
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
  if (model.has_stack()) {
    const v1::TerrainStack& stack = model.stack();
    rows.push_back(
        {"feather", stack.has_feather() ? WithUnits(stack.feather(), model) : "by cell sizes"});
    rows.push_back({"fill", WithUnits(stack.fill(), model)});
    return Tabulate(rows);
  }
  rows.push_back({"bounds", Ranges(model.summary().bounds())});
  if (model.has_terrain()) {
    AddTerrainRows(model, rows);
  } else if (model.has_brep()) {
    if (!model.brep().source_units().empty())
      rows.push_back({"source units", model.brep().source_units()});
    rows.push_back({"widest gap", WithUnits(model.summary().brep().max_gap(), model)});
    for (const std::string& warning : model.brep().warnings()) rows.push_back({"warning", warning});
  } else {
    rows.push_back({"domain", Ranges(model.summary().domain())});
  }
  if (model.has_site()) AddSiteRows(model.site(), rows);
  if (model.has_compression()) AddCompressionRows(model, rows);
  return Tabulate(rows);
}

}  // namespace batten::cli
