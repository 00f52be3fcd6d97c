#include "server/formats/step/strings.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include "absl/strings/ascii.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/formats/text.h"

namespace batten::formats::step {
namespace {

// Two hexadecimal digits for each byte; or nothing.
std::optional<std::string> FromHex(std::string_view digits) {
  std::string bytes;
  for (; digits.size() >= 2; digits.remove_prefix(2)) {
    unsigned value = 0;
    const char* first = std::to_address(digits.begin());
    if (std::from_chars(first, first + 2, value, 16).ptr != first + 2) return std::nullopt;
    bytes.push_back(static_cast<char>(value));
  }
  return digits.empty() ? std::optional(bytes) : std::nullopt;
}

// Appends what an escape at the start of `text` stands for, and returns its length; or 0 if there
// is none. `page` is the part of ISO 8859 that is in use.
size_t TakeEscape(std::string_view text, int& page, std::string& out) {
  const auto append = [&](const std::optional<std::string>& bytes, const std::string& encoding,
                          size_t length) -> size_t {
    const std::optional<std::string> decoded =
        bytes ? ConvertToUtf8(*bytes, encoding.c_str()) : std::nullopt;
    out += decoded.value_or("");
    return decoded ? length : 0;
  };
  if (text.starts_with("''") || text.starts_with("\\\\")) {
    out.push_back(text[0]);
    return 2;
  }
  if (text.size() < 4 || text[0] != '\\') return 0;
  if (text.starts_with("\\X\\")) return append(FromHex(text.substr(3, 2)), "ISO-8859-1", 5);
  if (text.starts_with("\\S\\"))
    return append(std::string(1, static_cast<char>(text[3] | 0x80)),
                  absl::StrFormat("ISO-8859-%d", page), text.substr(3, 2) == "''" ? 5 : 4);
  if (text[1] == 'P' && text[2] >= 'A' && text[2] <= 'I' && text[3] == '\\') {
    page = text[2] - 'A' + 1;
    return 4;
  }
  const size_t end = text.find("\\X0\\", 4);
  if (end == std::string_view::npos || (!text.starts_with("\\X2\\") && !text.starts_with("\\X4\\")))
    return 0;
  return append(FromHex(text.substr(4, end - 4)), text[2] == '2' ? "UTF-16BE" : "UTF-32BE",
                end + 4);
}

bool IsHigh(char c) { return static_cast<unsigned char>(c) >= 0x80; }

// Counts of the bytes beyond ASCII.
struct Census {
  size_t all = 0;
  // By itself, or as one of two inside a word, as accented letters are.
  size_t alone = 0;
  // From 0x81 to 0x9F, which start Japanese kana and most kanji.
  size_t low = 0;
  // From 0xE0, which are the small letters in Cyrillic; and from 0xC0, which are all its letters.
  size_t small_letters = 0;
  size_t letters = 0;
};

Census Count(std::string_view text) {
  Census census;
  for (size_t i = 0; i < text.size(); ++i) {
    if (!IsHigh(text[i])) continue;
    Pace(10);
    const auto byte = static_cast<unsigned char>(text[i]);
    ++census.all;
    const auto at = [&](size_t k) { return k < text.size() ? text[k] : ' '; };
    const bool is_single = !IsHigh(at(i - 1)) && !IsHigh(at(i + 1));
    const bool is_in_word = (absl::ascii_isalpha(at(i - 1)) || absl::ascii_isalpha(at(i - 2))) &&
                            (absl::ascii_islower(at(i + 1)) || absl::ascii_islower(at(i + 2)));
    if (is_single || is_in_word) ++census.alone;
    if (byte < 0xA0) ++census.low;
    if (byte >= 0xC0 || byte == 0xA8 || byte == 0xB8 || byte == 0xB9) ++census.letters;
    if (byte >= 0xE0) ++census.small_letters;
  }
  return census;
}

// The likeliest first. The last takes any bytes.
std::vector<const char*> Candidates(const Census& census) {
  std::vector<const char*> names;
  const bool in_words = 4 * census.alone < census.all;
  if (3 * census.low > census.all) names.push_back("CP932");
  if (in_words && census.letters == census.all && census.all >= 4 &&
      2 * census.small_letters > census.all)
    names.push_back("WINDOWS-1251");
  if (in_words && census.all >= 4) names.insert(names.end(), {"GBK", "WINDOWS-1251"});
  names.insert(names.end(), {"WINDOWS-1252", "ISO-8859-1"});
  return names;
}

}  // namespace

std::string Unescaped(std::string_view text) {
  std::string joined(text);
  std::erase_if(joined, [](char c) { return c == '\n' || c == '\r'; });
  std::string out;
  int page = 1;
  for (std::string_view rest = joined; !rest.empty();) {
    const size_t length = TakeEscape(rest, page, out);
    if (length == 0) out.push_back(rest[0]);
    rest.remove_prefix(std::clamp<size_t>(length, 1, rest.size()));
  }
  return out;
}

absl::StatusOr<std::string> ToUtf8(std::string& file, const std::string& encoding) {
  if (file.starts_with("\xEF\xBB\xBF")) file.erase(0, 3);
  const auto take = [&](const char* name) {
    std::optional<std::string> text = ConvertToUtf8(file, name);
    if (!text) return false;
    file = *std::move(text);
    return true;
  };
  if (!encoding.empty()) {
    if (encoding.find('/') == std::string::npos && take(encoding.c_str())) return "";
    return InvalidArgument("text_encoding %s is unknown, or is not the file's", Quoted(encoding));
  }
  if (file.starts_with("\xFF\xFE") || file.starts_with("\xFE\xFF")) take("UTF-16");
  char any = 0;
  for (const char c : file) any = static_cast<char>(any | c);
  if (!IsHigh(any) || take("UTF-8")) return "";
  const std::vector<const char*> names = Candidates(Count(file));
  const auto taken = std::ranges::find_if(names, take);
  return taken == names.end() ? "" : *taken;
}

}  // namespace batten::formats::step
