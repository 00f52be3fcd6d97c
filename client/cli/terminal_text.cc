#include "client/cli/terminal_text.h"

#include <utility>
#include <vector>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace batten::cli {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using Replacements = std::vector<std::pair<std::string, std::string>>;

void FindBrokenLines(const Message& message, Replacements& found) {
  const auto& reflection = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    const bool is_text = field->type() == FieldDescriptor::TYPE_STRING;
    if (!is_text && field->type() != FieldDescriptor::TYPE_MESSAGE) continue;
    const bool repeated = field->is_repeated();
    for (int i = 0; i < (repeated ? reflection.FieldSize(message, field) : 1); ++i) {
      if (!is_text) {
        FindBrokenLines(repeated ? reflection.GetRepeatedMessage(message, field, i)
                                 : reflection.GetMessage(message, field),
                        found);
        continue;
      }
      const std::string text = repeated ? reflection.GetRepeatedString(message, field, i)
                                        : reflection.GetString(message, field);
      if (text.find('\n') != std::string::npos) found.emplace_back(text, OnOneLine(text));
    }
  }
}

}  // namespace

std::string OnOneLine(std::string_view text) {
  std::string line;
  for (const unsigned char c : text) {
    // U+0080 to U+009F are control characters too.
    if (line.ends_with('\xC2') && c >= 0x80 && c < 0xA0) {
      line.back() = '?';
    } else if (c == '\t' || c == '\n' || c == '\r') {
      line += ' ';
    } else {
      line += c < ' ' || c == 0x7F ? '?' : static_cast<char>(c);
    }
  }
  return line;
}

std::string AsLines(std::string text, const Message& source) {
  Replacements broken;
  FindBrokenLines(source, broken);
  absl::StrReplaceAll(broken, &text);
  std::vector<std::string> lines = absl::StrSplit(text, '\n');
  for (std::string& line : lines) line = OnOneLine(line);
  return absl::StrJoin(lines, "\n");
}

}  // namespace batten::cli
