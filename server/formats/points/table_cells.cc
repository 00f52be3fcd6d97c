#include "server/formats/points/table_cells.h"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"

#include "absl/strings/str_split.h"
#include "server/formats/points/dates.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

// The length of the number that a text starts with, judged by its characters alone.
size_t NumberLength(std::string_view text) {
  size_t at = 0;
  while (at < text.size()) {
    const std::string_view rest = text.substr(at);
    const bool is_exponent =
        (rest[0] == 'e' || rest[0] == 'E') && rest.find_first_of("0123456789+-") == 1;
    size_t step =
        is_exponent || std::string_view("0123456789+-.,' ").find(rest[0]) != std::string_view::npos
            ? 1
            : 0;
    // No-break spaces, and the typographic apostrophe and minus.
    for (const std::string_view mark : {"\u00A0", "\u202F", "\u2019", "\u2212"}) {
      if (rest.starts_with(mark)) step = mark.size();
    }
    if (step == 0) break;
    at += step;
  }
  return at;
}

bool IsAmong(std::string_view word, std::string_view words) {
  const std::vector<absl::string_view> all =
      absl::StrSplit(absl::string_view(words.data(), words.size()), ' ');
  return std::ranges::count(all, absl::string_view(word.data(), word.size())) > 0;
}

}  // namespace

Quantity SplitQuantity(std::string_view field) {
  Quantity quantity;
  const auto unbracket = [&] {
    if (field.size() < 3 || !field.starts_with('(') || !field.ends_with(')')) return;
    field = Trim(field.substr(1, field.size() - 2));
    quantity.negative = true;
  };
  unbracket();
  for (const std::string_view currency : {"$", "\u20AC", "\u00A3", "\u00A5"}) {
    const size_t at = field.starts_with('-') ? 1 : 0;
    if (!field.substr(at).starts_with(currency)) continue;
    quantity = {{}, currency, quantity.negative || at == 1};
    field = Trim(field.substr(at + currency.size()));
    unbracket();
  }
  const size_t length = NumberLength(field);
  const std::string_view suffix = Trim(field.substr(length));
  // What holds a space or another number is a remark.
  if (!suffix.empty() && quantity.unit.empty() && suffix.size() <= 16 &&
      suffix.find_first_of(" \t,;:|_") == std::string_view::npos &&
      std::ranges::count_if(suffix, absl::ascii_isdigit) < 2 && suffix[0] != '(') {
    quantity.unit = suffix;
    field = Trim(field.substr(0, length));
  }
  if (field.size() > 1 && field.ends_with('-') && !quantity.negative) {
    field.remove_suffix(1);
    quantity.negative = true;
  }
  // Two signs make no number.
  if (!quantity.negative || !field.starts_with('-')) quantity.number = field;
  return quantity;
}

bool IsMissing(std::string_view field) {
  constexpr std::string_view kWords =
      "na n/a n.a. nan -nan nat null none nil missing nd n.d. <na> ? . - -- --- \u2013 \u2014 #n/a "
      "#div/0! #value! #num! #ref!";
  return field.empty() ||
         (field.size() < 10 && IsAmong(absl::AsciiStrToLower(std::string(field)), kWords));
}

std::pair<CellKind, std::string_view> Classify(std::string_view field) {
  if (ParseField(field)) return {CellKind::kNumber, {}};
  if (IsMissing(field)) return {CellKind::kMissing, {}};
  if (ParseDate(field)) return {CellKind::kDate, {}};
  if (ParseTime(field)) return {CellKind::kTime, {}};
  const Quantity quantity = SplitQuantity(field);
  if (ParseField(quantity.number)) return {CellKind::kNumber, quantity.unit};
  return {CellKind::kText, {}};
}

bool LooksLikeUnit(std::string_view field) {
  constexpr std::string_view kPlain =
      "% - ft feet foot in inch yd mi nmi min hr h d day days yr year years sec secs seconds metre "
      "metres "
      "meter meters deg degree degrees degc degf \u00B0 \u00B0c \u00B0f psi atm ppm ppb psu db rpm "
      "mph kn knots "
      "lb lbf utc a.u. count counts";
  constexpr std::string_view kPrefixed =
      "m s g N Pa bar K C V A W Wh J Hz L l mol rad ohm \u03A9 S F T eV Nm";
  if (field.starts_with('(') || field.starts_with('[')) return true;
  // Of a product or ratio, the first factor tells.
  field = field.substr(field.starts_with("1/") ? 2 : 0);
  field = field.substr(0, field.find_first_of("/*^ 23-", 1));
  if (IsAmong(absl::AsciiStrToLower(std::string(field)), kPlain)) return true;
  return std::ranges::any_of(
      std::array<std::string_view, 11>{"", "n", "u", "\u00B5", "m", "c", "d", "h", "k", "M", "G"},
      [&](std::string_view prefix) {
        return field.starts_with(prefix) && IsAmong(field.substr(prefix.size()), kPrefixed);
      });
}

}  // namespace batten::formats
