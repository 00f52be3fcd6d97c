#ifndef SERVER_FORMATS_JSON_H_
#define SERVER_FORMATS_JSON_H_

#include <nlohmann/json.hpp>
#include <string_view>

#include "absl/status/statusor.h"

namespace batten::formats {

// Parses decoded text, which may hold comments. Errors name the line.
absl::StatusOr<nlohmann::json> ParseJson(std::string_view text);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_JSON_H_
