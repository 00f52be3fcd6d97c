#include "server/formats/points/table_fields.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

constexpr size_t kMaxFields = 1000;
constexpr size_t kNone = std::string_view::npos;

// The position of the quote that closes the one at the start of `text`.
size_t ClosingQuote(std::string_view text) {
  size_t at = text.find('"', 1);
  while (at != kNone && text.substr(at + 1).starts_with('"')) at = text.find('"', at + 2);
  return at;
}

// Removes `separator` from the whole part of a number, if it sets off proper groups of three.
bool Ungroup(std::string& whole, char separator) {
  const size_t first_digit = whole.find_first_of("0123456789");
  const size_t first = whole.find(separator);
  if (first == kNone || first_digit >= first || first - first_digit > 3 ||
      whole[first_digit] == '0' || (whole.size() - first) % 4 != 0) {
    return false;
  }
  for (size_t i = first; i < whole.size(); ++i) {
    if ((i - first) % 4 == 0 ? whole[i] != separator : !absl::ascii_isdigit(whole[i])) return false;
  }
  std::erase(whole, separator);
  return true;
}

}  // namespace

bool SplitFields(std::string_view line, char delimiter, std::vector<std::string_view>& fields) {
  fields.clear();
  const auto ends_field = [&](char c) { return c == delimiter || (delimiter == ' ' && c == '\t'); };
  bool closed = true;
  while (fields.size() < kMaxFields) {
    while (line.starts_with(' ') || (delimiter != '\t' && line.starts_with('\t')))
      line.remove_prefix(1);
    const size_t quote = line.starts_with('"') ? ClosingQuote(line) : 0;
    closed = quote != kNone;
    const size_t end =
        std::find_if(line.begin() + (closed ? quote : line.size()), line.end(), ends_field) -
        line.begin();
    std::string_view field = Trim(line.substr(0, end));
    if (field.size() >= 2 && (field[0] == '"' || field[0] == '\'') && field.back() == field[0]) {
      field = Trim(field.substr(1, field.size() - 2));
    }
    fields.push_back(field);
    if (end == line.size()) break;
    line.remove_prefix(end + 1);
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return closed;
}

bool MayBeThousands(std::string_view field, char mark) {
  if (field.size() < 5 || field[field.size() - 4] != mark) return false;
  std::string copy(field);
  return Ungroup(copy, mark);
}

std::optional<FieldNumber> ParseField(std::string_view field, DecimalMark known) {
  const char other = known == DecimalMark::kComma ? '.' : ',';
  if (field.find(',') == kNone && field.find(other) == kNone) {
    if (const std::optional<double> value = ParseNumber(field)) {
      return FieldNumber{*value,
                         field.find('.') == kNone ? DecimalMark::kNone : DecimalMark::kPoint};
    }
  }
  if (field.size() > 100) return std::nullopt;
  const std::string text = absl::StrReplaceAll(
      std::string(field), {{"\xC2\xA0", " "}, {"\xE2\x80\xAF", " "}, {"\xE2\x80\x99", "'"}});
  // The last mark is the decimal one, unless it repeats.
  size_t mark_at = text.find_last_of(".,");
  if (mark_at != kNone && text.find(text[mark_at]) != mark_at) mark_at = kNone;
  if (known != DecimalMark::kNone && mark_at != kNone && text[mark_at] == other) mark_at = kNone;
  std::string whole = text.substr(0, mark_at);
  DecimalMark mark = DecimalMark::kNone;
  if (Ungroup(whole, ',')) mark = DecimalMark::kPoint;
  if (Ungroup(whole, '.')) mark = DecimalMark::kComma;
  const bool grouped = mark != DecimalMark::kNone || Ungroup(whole, ' ') || Ungroup(whole, '\'');
  if (known != DecimalMark::kNone && whole.find(other) != kNone) return std::nullopt;
  if (mark_at != kNone) {
    mark = text[mark_at] == '.' ? DecimalMark::kPoint : DecimalMark::kComma;
    if (std::string copy = text; !grouped && Ungroup(copy, ','))
      mark = DecimalMark::kCommaOrThousands;
    whole += '.' + text.substr(mark_at + 1);
  }
  const std::optional<double> value = ParseNumber(whole);
  return value ? std::optional(FieldNumber{*value, mark}) : std::nullopt;
}

}  // namespace batten::formats
