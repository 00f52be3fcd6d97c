#include "server/formats/text.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <utility>

#include <cerrno>
#include <memory>
#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::formats {
namespace {

using std::literals::string_view_literals::operator""sv;

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

// By the byte-order mark, or else by where the zeros of ASCII characters fall.
const char* WideEncoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 4) return nullptr;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0) return "UTF-16BE";
  return nullptr;
}

void UnifyLineEnds(std::string& text) {
  size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (size_t i = kept; i < text.size(); ++i) {
    // Any run of returns before a newline is one line end; a return alone is one too.
    size_t next = i;
    while (next < text.size() && text[next] == '\r' && next < i + 2) ++next;
    if (next > i && next < text.size() && text[next] == '\n') i = next;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
}

std::optional<double> ParsePlain(std::string_view text) {
  double value = 0;
  const char* first = std::to_address(text.begin());
  const auto [end, error] = std::from_chars(first, first + text.size(), value);
  if (text.empty() || end != first + text.size()) return std::nullopt;
  // Out of range means infinite or zero, which strtod tells apart.
  return error == std::errc() ? value : std::strtod(std::string(text).c_str(), nullptr);
}

absl::StatusOr<std::string> Decode(std::string bytes, const char* wide) {
  std::optional<std::string> text;
  if (wide != nullptr) {
    text = ConvertToUtf8(bytes, wide);
  } else if (std::ranges::all_of(bytes, [](unsigned char c) { return c < 0x80; })) {
    text = std::move(bytes);
  } else {
    text = ConvertToUtf8(bytes, "UTF-8");
    if (!text) text = ConvertToUtf8(bytes, "WINDOWS-1252");
    if (!text) text = ConvertToUtf8(bytes, "ISO-8859-1");
  }
  // DOS ends files with a control-Z.
  while (text && !text->empty() && (text->back() == '\x1A' || text->back() == '\0'))
    text->pop_back();
  if (!text || text->find('\0') != std::string::npos) {
    return InvalidArgument("it is not a text file, or is cut off inside a character");
  }
  while (text->starts_with(kByteOrderMark)) text->erase(0, kByteOrderMark.size());
  UnifyLineEnds(*text);
  return *std::move(text);
}

}  // namespace

std::optional<std::string> ConvertToUtf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  const std::unique_ptr<void, int (*)(iconv_t)> closer(converter, iconv_close);
  std::string text;
  text.reserve(bytes.size());
  // iconv only reads its input.
  char* in = const_cast<char*>(std::to_address(bytes.begin()));
  for (size_t in_left = bytes.size(); in_left > 0;) {
    std::array<char, 4096> piece;
    char* out = piece.data();
    size_t out_left = piece.size();
    if (iconv(converter, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1) &&
        errno != E2BIG)
      return std::nullopt;
    text.append(piece.data(), out);
    Pace(20'000);
  }
  return text;
}

absl::StatusOr<std::string> DecodeText(std::string bytes) {
  const char* wide = WideEncoding(bytes);
  return Decode(std::move(bytes), wide);
}

absl::StatusOr<std::string> TextStream::Add(std::string_view bytes, bool last) {
  constexpr size_t kLongestLine = 1 << 20;
  pending_ += bytes;
  if (pending_.size() < 4 && !begun_ && !last) return "";
  if (!std::exchange(begun_, true)) wide_encoding_ = WideEncoding(pending_);
  const std::string_view encoding = wide_encoding_ != nullptr ? wide_encoding_ : "";
  const size_t unit = encoding.empty() ? 1 : encoding.starts_with("UTF-16") ? 2 : 4;
  const auto holds = [&](size_t at, char character) {
    std::string wanted(unit, '\0');
    (encoding.ends_with("BE") ? wanted.back() : wanted.front()) = character;
    return pending_.compare(at, unit, wanted) == 0;
  };
  // A return ends a line only once something other than a line end follows it.
  const auto ends_line = [&](size_t end) {
    return holds(end - unit, '\n') || (holds(end - unit, '\r') && end + unit <= pending_.size() &&
                                       !holds(end, '\r') && !holds(end, '\n'));
  };
  size_t end = last ? pending_.size() : pending_.size() / unit * unit;
  while (!last && end > 0 && !ends_line(end)) end -= unit;
  if (pending_.size() - end > kLongestLine)
    return TooLarge("a line is longer than %d bytes", kLongestLine);
  std::string lines = pending_.substr(0, end);
  pending_.erase(0, end);
  return Decode(std::move(lines), wide_encoding_);
}

std::string_view Trim(std::string_view text) {
  constexpr std::array<std::string_view, 7> kBlanks = {
      " ", "\t", "\f", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x8B", kByteOrderMark};
  const auto is_plain = [](char c) { return c > ' ' && c <= '~'; };
  for (size_t before = 0; !text.empty() && text.size() != before;) {
    if (is_plain(text.front()) && is_plain(text.back())) break;
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::optional<double> ParseNumber(std::string_view text) {
  if (const std::optional<double> value = ParsePlain(text)) return value;
  if (text.size() > 400) return std::nullopt;
  constexpr std::string_view kMinus = "\xE2\x88\x92";
  std::string plain(text);
  for (size_t at = plain.find(kMinus); at != std::string::npos; at = plain.find(kMinus)) {
    plain.replace(at, kMinus.size(), "-");
  }
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  for (const std::string_view exponent : {"D+", "D-", "d+", "d-"}) {
    if (const size_t at = plain.find(exponent); at != std::string::npos) plain[at] = 'e';
  }
  return ParsePlain(plain);
}

void AppendNumber(std::string& text, double value) {
  std::array<char, 32> digits;
  text.append(digits.data(),
              std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

bool LineReader::Next(std::string_view& line) {
  Pace(200);
  if (rest_.empty()) return false;
  line = rest_.substr(0, rest_.find('\n'));
  rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
  ++number_;
  return true;
}

}  // namespace batten::formats
