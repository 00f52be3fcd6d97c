#ifndef SERVER_FORMATS_JSON_H_
#define SERVER_FORMATS_JSON_H_

#include <memory>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace batten::formats {

// Destroying a large document takes memory, where no exception may be thrown. So it must happen
// under MustAllocate, which this pointer sees to.
using JsonDocument = std::shared_ptr<const nlohmann::json>;

// Parses decoded text, which may hold comments. Errors name the line.
absl::StatusOr<JsonDocument> ParseJson(std::string_view text);

// As json::dump, but it stops with the current job. With no indent it is one line.
std::string DumpJson(const nlohmann::json& root, int indent = 0);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_JSON_H_
