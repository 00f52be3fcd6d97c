#include "server/kinds/wording.h"

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"

namespace batten {
namespace {

// Of a WKT only its name, which is its first quoted text.
std::string CrsName(const std::string& crs) {
  const size_t open = crs.find('"');
  if (open == std::string::npos) return crs.empty() ? "none" : crs;
  return crs.substr(open + 1, crs.find('"', open + 1) - open - 1) + " (WKT)";
}

}  // namespace

std::string Grouped(int64_t count) {
  std::string digits = std::to_string(count);
  for (ptrdiff_t at = std::ssize(digits) - 3; at > 0; at -= 3)
    digits.insert(digits.begin() + at, ',');
  return digits;
}

std::string Counted(int64_t count, const std::string& noun, const std::string& plural) {
  return Grouped(count) + " " + (count == 1 ? noun : plural.empty() ? noun + "s" : plural);
}

std::string WithUnits(double value, const v1::Model& model) {
  return absl::StrFormat("%.6g%s%s", value, model.units().empty() ? "" : " ", model.units());
}

std::string Ranges(const google::protobuf::RepeatedPtrField<v1::Interval>& ranges) {
  return absl::StrJoin(ranges, " x ", [](std::string* out, const v1::Interval& range) {
    absl::StrAppendFormat(out, "[%.10g, %.10g]", range.min(), range.max());
  });
}

void AddFact(const std::string& name, const std::string& value, v1::ModelSummary& words) {
  v1::Fact& fact = *words.add_facts();
  fact.set_name(name);
  fact.set_value(value);
}

void AddCrsFacts(const std::string& crs, v1::VerticalDatum datum, const std::string& geoid,
                 v1::ModelSummary& words) {
  AddFact("crs", CrsName(crs), words);
  if (crs.empty()) return;
  AddFact("heights above", datum == v1::VERTICAL_DATUM_ELLIPSOID ? "the ellipsoid" : "sea level",
          words);
  if (!geoid.empty()) AddFact("geoid", Printable(geoid, 200), words);
}

}  // namespace batten
