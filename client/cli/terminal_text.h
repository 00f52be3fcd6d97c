// Names and warnings come from files, which anyone may have written. These keep them from moving
// the cursor, retitling the window or forging a line.

#ifndef CLIENT_CLI_TERMINAL_TEXT_H_
#define CLIENT_CLI_TERMINAL_TEXT_H_

#include <google/protobuf/message.h>

#include <string>
#include <string_view>

namespace batten::cli {

// With a space for each tab and line break, and "?" for every other control character.
std::string OnOneLine(std::string_view text);

// The same for lines that were put together from the strings of `source`. Only the line breaks that
// did not come from those are kept.
std::string AsLines(std::string text, const google::protobuf::Message& source);

}  // namespace batten::cli

#endif  // CLIENT_CLI_TERMINAL_TEXT_H_
