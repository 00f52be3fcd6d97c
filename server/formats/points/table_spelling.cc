#include "server/formats/points/table_spelling.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "absl/strings/str_format.h"
#include "kernels/base/status.h"

namespace batten::formats {

void SpellingEvidence::NoteNumber(size_t column, const FieldNumber& number, std::string_view field,
                                  int line) {
  Magnitudes& seen = columns_[column];
  bool is_doubtful = number.mark == DecimalMark::kCommaOrThousands;
  if (number.mark == DecimalMark::kPoint) {
    // Looking closer takes time, and one sure point has settled it.
    is_doubtful =
        point_.line == 0 && field.find(',') == std::string_view::npos && MayBeThousands(field, '.');
    (is_doubtful ? doubtful_point_ : point_).Keep(field, line);
  } else if (number.mark != DecimalMark::kNone) {
    (is_doubtful ? doubtful_comma_ : comma_).Keep(field, line);
  }
  if (!seen.may_be_thousands) return;
  const double size = std::abs(number.value);
  if (is_doubtful) {
    seen.marked.Keep(field, line);
    seen.largest_marked = std::max(seen.largest_marked, size);
  } else if (number.mark != DecimalMark::kNone || size >= 1000) {
    seen.may_be_thousands = false;
  } else if (size > seen.largest_plain) {
    seen.plain = {std::string(field), line};
    seen.largest_plain = size;
  }
}

void SpellingEvidence::NoteDate(const DateReadings& date, std::string_view field, int line) {
  if (date.day_first == date.month_first) return;
  (std::isnan(date.month_first) ? day_first_
   : std::isnan(date.day_first) ? month_first_
                                : doubtful_date_)
      .Keep(field, line);
}

absl::Status SpellingEvidence::SettleMark(char delimiter, DecimalMark& mark,
                                          std::vector<std::string>& notes) const {
  const auto clash = [](const Example& a, const Example& b) {
    return InvalidArgument(
        "line %d has %s but line %d has %s; use one decimal mark, or give --decimal-mark", a.line,
        Quoted(a.text), b.line, Quoted(b.text));
  };
  const auto settle = [&](DecimalMark found, const Example& doubtful, const Example& sure) {
    mark = found;
    notes.push_back(absl::StrFormat("%s on line %d was read as thousands, since line %d has %s",
                                    Quoted(doubtful.text), doubtful.line, sure.line,
                                    Quoted(sure.text)));
    return absl::OkStatus();
  };
  if (point_.line > 0 && comma_.line > 0) return clash(point_, comma_);
  if (point_.line > 0 && doubtful_comma_.line > 0)
    return settle(DecimalMark::kPoint, doubtful_comma_, point_);
  if (comma_.line > 0 && doubtful_point_.line > 0)
    return settle(DecimalMark::kComma, doubtful_point_, comma_);
  if (point_.line > 0 || comma_.line > 0) return absl::OkStatus();
  if (doubtful_point_.line > 0 && doubtful_comma_.line > 0)
    return clash(doubtful_point_, doubtful_comma_);
  if (doubtful_comma_.line > 0 && delimiter != ';') {
    return InvalidArgument(
        "line %d: the comma in %s may be a decimal mark or set off thousands; give --decimal-mark "
        "point or comma",
        doubtful_comma_.line, Quoted(doubtful_comma_.text));
  }
  for (const Magnitudes& seen : columns_) {
    if (seen.may_be_thousands && seen.marked.line > 0 &&
        seen.largest_plain > 2 * seen.largest_marked && seen.largest_plain >= 100) {
      return InvalidArgument(
          "line %d has %s and line %d has %s, so it is ambiguous whether the mark is decimal or "
          "sets off thousands; give --decimal-mark point or comma",
          seen.marked.line, Quoted(seen.marked.text), seen.plain.line, Quoted(seen.plain.text));
    }
  }
  if (const Example& doubtful = doubtful_point_.line > 0 ? doubtful_point_ : doubtful_comma_;
      doubtful.line > 0 && delimiter == ';') {
    notes.push_back(absl::StrFormat(
        "the mark in %s was read as decimal; if it sets off thousands, give --decimal-mark",
        Quoted(doubtful.text)));
  }
  return absl::OkStatus();
}

absl::Status SpellingEvidence::SettleDates(DateOrder& order,
                                           std::vector<std::string>& notes) const {
  if (day_first_.line > 0 && month_first_.line > 0) {
    return InvalidArgument("line %d has %s, with the day first, but line %d has %s",
                           day_first_.line, Quoted(day_first_.text), month_first_.line,
                           Quoted(month_first_.text));
  }
  const Example& sure = day_first_.line > 0 ? day_first_ : month_first_;
  if (sure.line > 0) {
    order = day_first_.line > 0 ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
    notes.push_back(absl::StrFormat("dates have the %s first, since line %d has %s",
                                    day_first_.line > 0 ? "day" : "month", sure.line,
                                    Quoted(sure.text)));
  } else if (doubtful_date_.line > 0) {
    return InvalidArgument(
        "line %d: the date %s is ambiguous; give --date-order day-first or month-first",
        doubtful_date_.line, Quoted(doubtful_date_.text));
  }
  return absl::OkStatus();
}

absl::Status SpellingEvidence::Settle(char delimiter, Spelling& spelling,
                                      std::vector<std::string>& notes) const {
  if (spelling.decimal_mark == DecimalMark::kNone)
    RETURN_IF_ERROR(SettleMark(delimiter, spelling.decimal_mark, notes));
  return spelling.date_order == DateOrder::kUnknown ? SettleDates(spelling.date_order, notes)
                                                    : absl::OkStatus();
}

}  // namespace batten::formats
