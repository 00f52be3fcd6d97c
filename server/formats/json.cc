#include "server/formats/json.h"

#include "kernels/base/status.h"

namespace batten::formats {

using nlohmann::json;

constexpr int kMaxNesting = 64;

absl::StatusOr<json> ParseJson(std::string_view text) {
  // Checked first, so that a file of brackets cannot fill the memory.
  int depth = 0;
  bool in_string = false;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '"') in_string = !in_string;
    if (in_string && c == '\\') ++i;
    if (in_string) continue;
    depth += (c == '[' || c == '{') ? 1 : 0;
    depth -= (c == ']' || c == '}') ? 1 : 0;
    if (depth > kMaxNesting) return TooLarge("it nests deeper than %d levels", kMaxNesting);
  }
  try {
    return json::parse(text, nullptr, true, /*ignore_comments=*/true);
  } catch (const json::exception& error) {
    const std::string_view message = error.what();
    return InvalidArgument("it is not valid JSON: %s",
                           Printable(message.substr(message.find(']') + 2), 300));
  }
}

}  // namespace batten::formats
