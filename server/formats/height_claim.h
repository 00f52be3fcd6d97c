#ifndef SERVER_FORMATS_HEIGHT_CLAIM_H_
#define SERVER_FORMATS_HEIGHT_CLAIM_H_

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/core/patch.h"

namespace batten::formats {

// What a user or a file says of the unit and direction of heights.
struct HeightClaim {
  // A short name; empty if nothing is said.
  std::string unit;
  // Who says so, such as "as given" or "the file's unit key".
  std::string unit_source;
  std::optional<bool> depths;
  std::string depths_source;

  // Takes from `other` what this leaves unsaid.
  HeightClaim& Else(const HeightClaim& other);
  // For people: "in ft (the file's header), positive up". `used` is the unit if none is claimed.
  std::string Describe(const std::string& used) const;
};

// The user's own. Errors name `height_unit`.
absl::StatusOr<HeightClaim> ClaimOfUser(const std::string& unit, std::optional<bool> depths);

// Of a column's name, such as "Depth (ft)" or "elev_m". Whether a column that is named for depths
// holds them or their negatives can be told only from its values, which are each `stride` apart. A
// unit that is not known gets a warning.
HeightClaim ClaimOfHeader(std::string_view name, std::span<const double> values, size_t stride,
                          std::vector<std::string>& warnings);

// A warning if the heights, in `unit`, reach past the highest or lowest ground on Earth.
std::optional<std::string> UnearthlyHeights(const Interval& heights, const std::string& unit);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_HEIGHT_CLAIM_H_
