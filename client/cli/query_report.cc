#include "client/cli/query_report.h"

#include <cmath>

#include <span>
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/describe.h"

namespace batten::cli {
namespace {

using Rows = std::vector<std::vector<std::string>>;

constexpr int kMostListedRows = 40;

// Without the digits that are below its error, down to three.
std::string Amount(double value, double error) {
  const double digits = error > 0 && value != 0 ? std::log10(std::abs(value) / error) + 1.5 : 10;
  const int shown = static_cast<int>(std::clamp(digits, 3.0, 10.0));
  if (std::abs(value) >= std::pow(10, shown) && std::abs(value) < 1e15)
    return absl::StrFormat("%.0f", value);
  return absl::StrFormat("%.*g", shown, value);
}

std::string InUnits(const std::string& units, int power = 1) {
  return units.empty() ? "" : " " + units + (power == 1 ? "" : absl::StrFormat("^%d", power));
}

// Those that are rounding beside `scale` are 0.
template <typename Numbers>
std::string Listed(const Numbers& values, double scale = 0) {
  return absl::StrJoin(values, ", ", [&](std::string* out, double value) {
    absl::StrAppendFormat(out, "%.10g", std::abs(value) < 1e-10 * scale ? 0 : value);
  });
}

std::string Shortened(Rows rows) {
  const bool cut = rows.size() > kMostListedRows + 1;
  if (cut) rows.resize(kMostListedRows + 1);
  return rows.size() < 2 ? "" : Tabulate(rows) + (cut ? "--json or -o lists the rest\n" : "");
}

std::string TableOf(const google::protobuf::RepeatedPtrField<v1::Measures>& all, bool parts) {
  Rows rows = {
      {parts ? "PART" : "FACE", "NAME", parts ? "COUNT" : "LENGTH", "AREA", parts ? "VOLUME" : ""}};
  for (const v1::Measures& own : all) {
    const auto cell = [](bool has, double value) {
      return has ? absl::StrFormat("%.8g", value) : "-";
    };
    rows.push_back({std::to_string(own.index()), own.name(),
                    parts ? std::to_string(own.instances()) : cell(own.has_length(), own.length()),
                    cell(own.has_area(), own.area()),
                    parts ? cell(own.has_volume(), own.volume()) : ""});
    if (own.has_mass()) rows.back().push_back(absl::StrFormat("%.6g kg", own.mass()));
  }
  size_t width = 0;
  for (const auto& row : rows) width = std::max(width, row.size());
  for (auto& row : rows) row.resize(width);
  return Shortened(std::move(rows));
}

template <typename Result>
std::string ErrorLine(const Result& result) {
  return absl::StrFormat("max error %.2g (tolerance %.3g%s)\n", result.max_error(),
                         result.tolerance(), result.tolerance_met() ? "" : ", not met") +
         Assumptions(result.assumptions());
}

}  // namespace

std::string MeasureLines(const v1::Measures& measures) {
  const std::string& units = measures.units();
  Rows rows;
  const auto add = [&](const char* name, bool has, double value, double error,
                       const std::string& unit) {
    if (has)
      rows.push_back({name, Amount(value, error) + unit +
                                (error > 0 ? absl::StrFormat(" +- %.2g", error) : "")});
  };
  add("length", measures.has_length(), measures.length(), measures.length_error(), InUnits(units));
  add("area", measures.has_area(), measures.area(), measures.area_error(), InUnits(units, 2));
  add("from above", measures.has_plan_area(), measures.plan_area(), 0, InUnits(units, 2));
  add("volume", measures.has_volume(), measures.volume(), measures.volume_error(),
      InUnits(units, 3));
  if (!measures.has_volume() && measures.has_area())
    rows.push_back({"volume", "none: " + measures.volume_reason()});
  if (measures.has_mass()) rows.push_back({"mass", absl::StrFormat("%.7g kg", measures.mass())});
  add("integral", measures.has_integral(), measures.integral(), measures.integral_error(), "");
  double size = 0;
  for (const v1::Interval& range : measures.bounds())
    size = std::max(size, range.max() - range.min());
  if (!measures.centroid().empty()) rows.push_back({"centroid", Listed(measures.centroid(), size)});
  const std::span<const double> inertia(measures.inertia().data(), measures.inertia_size());
  for (size_t row = 0; 3 * row + 2 < inertia.size(); ++row)
    rows.push_back({row == 0 ? "inertia" : "",
                    Listed(inertia.subspan(3 * row, 3), 10 * std::ranges::max(inertia))});
  rows.push_back(
      {"bounds",
       absl::StrJoin(measures.bounds(), " x ", [&](std::string* out, const v1::Interval& range) {
         *out += "[" + Listed(std::array{range.min(), range.max()}, 10 * size) + "]";
       })});
  for (const auto& [name, point] :
       {std::pair("least", &measures.min()), {"greatest", &measures.max()}}) {
    if (!point->at().empty())
      rows.push_back({name, absl::StrFormat("%.10g at %s", point->value(), Listed(point->at()))});
  }
  std::vector<double> roots;
  for (const v1::GraphPoint& root : measures.roots()) roots.push_back(root.at(0));
  if (measures.min().at_size() == 1)
    rows.push_back(
        {"roots",
         roots.empty()
             ? "none"
             : Listed(std::span(roots).first(std::min<size_t>(roots.size(), kMostListedRows))) +
                   (roots.size() > kMostListedRows ? "; --json lists the rest" : "")});
  const bool is_assembly = measures.parts_size() > 1 ||
                           (measures.parts_size() == 1 && measures.parts(0).instances() > 1);
  return Tabulate(rows) + (is_assembly ? TableOf(measures.parts(), true) : "") +
         TableOf(measures.faces(), false) + Assumptions(measures.assumptions());
}

std::string SearchLines(const v1::SearchSummary& summary, const char* noun) {
  std::string lines = Counted(summary.queries(), noun);
  if (summary.misses() > 0 || !summary.has_deviation())
    absl::StrAppendFormat(&lines, ", of which %d miss", summary.misses());
  lines += "\n";
  if (const v1::Deviation& report = summary.deviation(); summary.has_deviation()) {
    absl::StrAppendFormat(&lines, "distances from %.6g to %.6g%s%s; the largest is in row %d\n",
                          report.min(), report.max(), InUnits(summary.units()),
                          summary.has_signs() ? ", negative inside or behind" : "",
                          report.worst_row());
    absl::StrAppendFormat(&lines,
                          "mean %.4g, standard deviation %.4g, rms %.4g\nhalf are within %.4g, "
                          "95%% within %.4g and 99%% within %.4g\n",
                          report.mean(), report.standard_deviation(), report.rms(), report.median(),
                          report.percentile_95(), report.percentile_99());
    if (report.has_within_limit())
      absl::StrAppendFormat(&lines, "%s (%.4g%%) within the limit of %g\n",
                            Counted(report.within_limit(), "point"),
                            100.0 * static_cast<double>(report.within_limit()) /
                                static_cast<double>(summary.queries()),
                            report.colour_limit());
  }
  return lines + ErrorLine(summary);
}

std::string SectionLines(const v1::SectionResult& result) {
  Rows planes = {{"LEVEL", "CURVES", "CLOSED", "LENGTH", "AREA"}};
  for (const v1::PlaneSummary& plane : result.planes()) {
    if (plane.curves() > 0)
      planes.push_back({absl::StrFormat("%.10g", plane.level()), std::to_string(plane.curves()),
                        std::to_string(plane.closed_curves()),
                        absl::StrFormat("%.6g", plane.length()),
                        absl::StrFormat("%.6g", plane.area())});
  }
  Rows points = {{"POINT", "PATCHES", "PARAMETERS", ""}};
  for (const v1::Crossing& crossing : result.crossings())
    points.push_back({Listed(crossing.point(), 1e7 * result.tolerance()),
                      absl::StrJoin(crossing.patches(), ", "), Listed(crossing.parameters()),
                      crossing.overlap() ? "end of an overlap" : ""});
  if (!result.planes().empty()) {
    for (auto& row : points) row.resize(1);
  }
  const std::string lines = Shortened(std::move(planes)) + Shortened(std::move(points));
  return (lines.empty() ? "nothing meets\n" : lines) + ErrorLine(result);
}

std::string CompareLines(const v1::CompareResult& result) {
  Rows rows = {{"FROM", "MAX", "MEAN", "RMS", "LARGEST AT"}};
  for (const auto& [name, own] :
       {std::pair("A to B", &result.forward()), {"B to A", &result.backward()}})
    rows.push_back({name, Amount(own->max(), result.tolerance() / 10) + InUnits(result.units()),
                    Amount(own->mean(), own->mean_error()), Amount(own->rms(), own->mean_error()),
                    Listed(own->at())});
  std::string lines = Tabulate(rows);
  if (result.has_earthwork())
    absl::StrAppendFormat(
        &lines, "B less A runs from %.6g to %.6g, over %s%s\n%s", result.change().min(),
        result.change().max(), Amount(result.earthwork().area(), 1e-6 * result.earthwork().area()),
        InUnits(result.units(), 2), EarthworkLine(result.earthwork(), result.units()));
  return lines + ErrorLine(result);
}

std::string EarthworkLine(const v1::CutAndFill& earth, const std::string& units) {
  const double error = std::max(earth.error(), 1e-9 * (earth.cut() + earth.fill()));
  return absl::StrFormat("cut %s, fill %s, net %s%s +- %.2g\n", Amount(earth.cut(), error),
                         Amount(earth.fill(), error), Amount(earth.net(), error), InUnits(units, 3),
                         error);
}

}  // namespace batten::cli
