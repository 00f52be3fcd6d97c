#include "server/formats/height_claim.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/units.h"

namespace batten::formats {

HeightClaim& HeightClaim::Else(const HeightClaim& other) {
  if (unit.empty()) std::tie(unit, unit_source) = std::tie(other.unit, other.unit_source);
  if (!depths) std::tie(depths, depths_source) = std::tie(other.depths, other.depths_source);
  return *this;
}

std::string HeightClaim::Describe(const std::string& used) const {
  const std::string direction =
      depths.value_or(false) ? "read as depths and negated" : "positive up";
  return absl::StrFormat("in %s (%s), %s%s",
                         !unit.empty()  ? unit
                         : used.empty() ? "the unit of x and y"
                                        : used,
                         unit.empty() ? "assumed" : unit_source, direction,
                         depths ? " (" + depths_source + ")" : "");
}

absl::StatusOr<HeightClaim> ClaimOfUser(const std::string& unit, std::optional<bool> depths) {
  HeightClaim claim{.unit_source = "as given", .depths = depths, .depths_source = "as given"};
  if (!unit.empty()) {
    ASSIGN_OR_RETURN(claim.unit, RequireUnit("height_unit", unit));
  }
  return claim;
}

HeightClaim ClaimOfHeader(std::string_view name, std::span<const double> values, size_t stride,
                          std::vector<std::string>& warnings) {
  HeightClaim claim{.unit_source = "the file's header"};
  const std::string lower = absl::AsciiStrToLower(std::string(name));
  const size_t bracket = lower.find_first_of("([");
  // Each word but the first may start the unit, and those in brackets come first.
  for (const size_t first : {bracket, size_t{1}}) {
    for (size_t at = first; at < lower.size() && claim.unit.empty(); ++at) {
      const bool starts_word =
          absl::ascii_isalpha(lower[at]) && !absl::ascii_isalnum(lower[at - 1]);
      const bool is_preposition =
          lower.compare(at, 3, "in ") == 0 || lower.compare(at, 3, "in_") == 0;
      if (starts_word && !is_preposition) claim.unit = ParseUnit(lower.substr(at)).value_or("");
    }
  }
  if (claim.unit.empty() && bracket != std::string::npos) {
    warnings.push_back(absl::StrFormat(
        "the header %s names no unit of length that is known; give one with --height-unit",
        Quoted(name)));
  }

  if (!absl::StrContains(lower, "depth")) return claim;
  ptrdiff_t balance = 0;
  for (size_t i = 0; i < values.size(); i += stride)
    balance += values[i] > 0 ? 1 : values[i] < 0 ? -1 : 0;
  claim.depths = balance > 0;
  claim.depths_source = balance > 0 ? "the file's header; --no-depths keeps them"
                                    : "the header says depth, but most values are negative";
  return claim;
}

std::optional<std::string> UnearthlyHeights(const Interval& heights, const std::string& unit) {
  // The Challenger Deep and Everest, with room for the geoid.
  constexpr Interval kEarth{-11'150, 8'950};
  const double metres = MetresPerUnit(unit);
  if (heights.empty() || (heights.min * metres >= kEarth.min && heights.max * metres <= kEarth.max))
    return std::nullopt;
  return absl::StrFormat(
      "heights run from %.6g to %.6g m, which is past any on Earth; check their unit "
      "(--height-unit), "
      "their direction (--depths), and whether a value stands for no data",
      heights.min * metres, heights.max * metres);
}

}  // namespace batten::formats
