#include "server/geometry/terrain/units.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"

namespace batten {
namespace {

struct LengthUnit {
  const char* name;
  double metres;
  int code;
  // In lower case, with letters alone and no plural s.
  std::string_view spellings;
};

constexpr auto kLengthUnits = std::to_array<LengthUnit>({
    {"m", 1, 9001, " m meter metre mtr "},
    {"ft", 0.3048, 9002,
     " ft foot feet intlft ftintl footintl feetintl internationalfoot internationalfeet "
     "footinternational "},
    {"us-ft", 1200.0 / 3937, 9003,
     " usft ftus usfoot usfeet footus feetus ussurveyfoot ussurveyfeet ussurveyft surveyfoot "
     "surveyfeet surveyft sft usft feetussurvey footussurvey "},
    {"dm", 0.1, 0, " dm decimeter decimetre "},
    {"cm", 0.01, 1033, " cm centimeter centimetre "},
    {"mm", 0.001, 1025, " mm millimeter millimetre "},
    {"um", 1e-6, 0, " um micrometer micrometre micron "},
    {"km", 1000, 9036, " km kilometer kilometre "},
    {"in", 0.0254, 0, " in inch inche "},
    {"yd", 0.9144, 9096, " yd yard "},
    {"fathom", 1.8288, 9014, " fathom ftm fm "},
});

std::optional<std::string> UnitSpelt(std::string letters) {
  for (int attempt = 0; attempt < 2 && !letters.empty(); ++attempt) {
    for (const LengthUnit& unit : kLengthUnits) {
      if (unit.spellings.find(" " + letters + " ") != std::string_view::npos) return unit.name;
    }
    // "ms" is no plural.
    if (letters.size() < 4 || !letters.ends_with('s')) break;
    letters.pop_back();
  }
  return std::nullopt;
}

}  // namespace

double MetresPerUnit(const std::string& units) {
  const auto* found = std::ranges::find(kLengthUnits, units, &LengthUnit::name);
  return found == kLengthUnits.end() ? 1 : found->metres;
}

std::optional<std::string> ParseUnit(std::string_view spelling) {
  // A quotient or product, such as "m/s" or "0.1 m", is no unit of this table.
  if (spelling.find_first_of("/^*") != std::string_view::npos) return std::nullopt;
  std::vector<std::string> words(1);
  for (const char c : spelling.substr(0, 100)) {
    if (absl::ascii_isalpha(c)) {
      words.back() += absl::ascii_tolower(c);
    } else if (absl::ascii_isdigit(c) && words.size() == 1) {
      return std::nullopt;
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  // The longest run of words first, so that "feet US above NAVD88" is not taken for feet.
  for (; !words.empty(); words.pop_back()) {
    if (auto unit = UnitSpelt(absl::StrJoin(words, ""))) return unit;
  }
  // The old national feet, such as Clarke's, are within 1e-5 of today's.
  const std::string lower = absl::AsciiStrToLower(std::string(spelling));
  if (absl::StrContains(lower, " foot")) return "ft";
  return std::nullopt;
}

absl::StatusOr<std::string> RequireUnit(const char* field, std::string_view spelling) {
  if (auto unit = ParseUnit(spelling)) return *std::move(unit);
  return InvalidArgument(
      "%s is %s; it must be one of %s", field, Quoted(spelling),
      absl::StrJoin(kLengthUnits, ", ",
                    [](std::string* out, const LengthUnit& unit) { *out += unit.name; }));
}

std::optional<std::string> UnitOfCode(int code) {
  const auto* found = std::ranges::find(kLengthUnits, code, &LengthUnit::code);
  if (code == 0 || found == kLengthUnits.end()) return std::nullopt;
  return found->name;
}

}  // namespace batten
