// The text of names in STEP files.

#ifndef SERVER_FORMATS_STEP_STRINGS_H_
#define SERVER_FORMATS_STEP_STRINGS_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace batten::formats::step {

// What stands between a string's quotes, without its escapes and line breaks.
std::string Unescaped(std::string_view text);

// The standard allows only ASCII and UTF-8, but many programs write names in their system's code
// page. This converts a whole file to UTF-8: from `encoding`, which is a name that iconv knows, or
// else by a guess. Returns the encoding if it had to guess, and InvalidArgument if the file is not
// in the one given.
absl::StatusOr<std::string> ToUtf8(std::string& file, const std::string& encoding);

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_STRINGS_H_
