// Units of length.

#ifndef SERVER_GEOMETRY_TERRAIN_UNITS_H_
#define SERVER_GEOMETRY_TERRAIN_UNITS_H_

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace batten {

// The length of a unit by its short name, such as "us-ft"; 1 if it is unknown.
double MetresPerUnit(const std::string& units);

// The short name for the ways that people and files spell a unit of length, such as "Metres",
// "ftUS" or "US survey foot".
std::optional<std::string> ParseUnit(std::string_view spelling);

// The same for a user's option. The error names `field`, and lists the units.
absl::StatusOr<std::string> RequireUnit(const char* field, std::string_view spelling);

// The short name for an EPSG code, as GeoTIFF and LAS keys hold it.
std::optional<std::string> UnitOfCode(int code);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_UNITS_H_
