#include "server/formats/points/dates.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <optional>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

constexpr double kDaySeconds = 86'400;

class DateScanner {
 public:
  explicit DateScanner(std::string_view text) : rest_(text) {}

  bool done() const { return rest_.empty(); }
  // Of the last number.
  size_t digits() const { return digits_; }

  // Returns the mark that was next, if it is one of these, or else 0.
  char Take(std::string_view marks) {
    if (done() || marks.find(rest_[0]) == std::string_view::npos) return 0;
    return std::exchange(rest_, rest_.substr(1))[0];
  }

  void Skip(std::string_view marks) {
    while (Take(marks) != 0) {
    }
  }

  bool TakeWord(std::string_view word) {
    if (!absl::StartsWithIgnoreCase({rest_.data(), rest_.size()}, {word.data(), word.size()}))
      return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  // Returns -1 if there is none.
  int Number(size_t most_digits = 4) {
    int value = 0;
    for (digits_ = 0; digits_ < most_digits && !done() && absl::ascii_isdigit(rest_[0]); ++digits_)
      value = 10 * value + (Take("0123456789") - '0');
    return digits_ > 0 ? value : -1;
  }

  // From 1, or -1.
  int MonthName() {
    constexpr std::array<std::string_view, 12> kNames = {
        "january", "february", "march",     "april",   "may",      "june",
        "july",    "august",   "september", "october", "november", "december"};
    for (int month = 1; const std::string_view name : kNames) {
      if (TakeWord(name) || TakeWord(name.substr(0, 3))) return month;
      ++month;
    }
    return -1;
  }

  int Year() {
    const int year = Number();
    return digits_ == 4 ? year : digits_ != 2 ? -1 : year + (year < 69 ? 2000 : 1900);
  }

  std::optional<double> Seconds() {
    int hours = Number();
    const int minutes = Take(":") != 0 ? Number(2) : -1;
    if (hours < 0 || minutes < 0 || minutes > 59 || digits_ != 2) return std::nullopt;
    double seconds = Take(":") != 0 ? Number(2) : 0;
    if (seconds < 0 || seconds > 60) return std::nullopt;
    if (Take(".,") != 0) {
      double place = 1;
      for (int digit = Number(1); digit >= 0; digit = Number(1)) seconds += digit * (place /= 10);
    }
    Skip(" ");
    if (const bool is_late = TakeWord("pm"); is_late || TakeWord("am")) {
      if (hours > 12) return std::nullopt;
      hours = hours % 12 + (is_late ? 12 : 0);
    }
    return 3600.0 * hours + 60 * minutes + seconds;
  }

  // How far a zone is ahead of UTC, in seconds.
  double Zone() {
    Skip(" ");
    if (TakeWord("z")) return 0;
    if (!TakeWord("utc")) TakeWord("gmt");
    const char sign = Take("+-");
    if (sign == 0) return 0;
    const int hours = Number(2);
    Take(":");
    return hours < 0 ? NAN : (sign == '-' ? -60.0 : 60.0) * (60 * hours + std::max(Number(2), 0));
  }

 private:
  std::string_view rest_;
  size_t digits_ = 0;
};

double DaysOf(int year, int month, int day) {
  if (year < 0 || month < 1 || month > 12 || day < 1 || day > 31) return NAN;
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  return date.ok() ? static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count())
                   : NAN;
}

DateReadings ScanDay(DateScanner& scanner) {
  const auto certain = [](double days) { return DateReadings{days, days}; };
  if (const int month = scanner.MonthName(); month > 0) {
    scanner.Skip(" .-");
    const int day = scanner.Number();
    if (scanner.digits() == 4) return certain(DaysOf(day, month, 1));
    scanner.Skip(" ,-");
    return certain(DaysOf(scanner.Year(), month, day));
  }
  const int first = scanner.Number();
  const bool starts_with_year = scanner.digits() == 4;
  const char mark = scanner.Take("-/. ");
  if (const int month = scanner.MonthName(); month > 0) {
    scanner.Skip(" .-/");
    return certain(starts_with_year ? DaysOf(first, month, scanner.Number(2))
                                    : DaysOf(scanner.Year(), month, first));
  }
  const int second = scanner.Number(2);
  if (mark == 0 || mark == ' ') return {};
  if (starts_with_year && mark == '-' && scanner.digits() == 2 && scanner.done())
    return certain(DaysOf(first, second, 1));
  if (scanner.Take({&mark, 1}) == 0) return {};
  if (starts_with_year) return certain(DaysOf(first, second, scanner.Number(2)));
  const int year = scanner.Year();
  // 24-01-20 may as well start with its year.
  if (mark == '-' && scanner.digits() != 4) return {};
  if (mark == '.') return certain(DaysOf(year, second, first));
  return {DaysOf(year, second, first), DaysOf(year, first, second)};
}

}  // namespace

std::optional<DateReadings> ParseDate(std::string_view text) {
  DateScanner scanner(text);
  const DateReadings day = ScanDay(scanner);
  if (std::isnan(day.day_first) && std::isnan(day.month_first)) return std::nullopt;
  if (scanner.done()) return day;
  scanner.Skip(" ,T_");
  const std::optional<double> seconds = scanner.Seconds();
  const double zone = scanner.Zone();
  if (!seconds || *seconds > kDaySeconds || std::isnan(zone) || !scanner.done())
    return std::nullopt;
  const double fraction = (*seconds - zone) / kDaySeconds;
  return DateReadings{day.day_first + fraction, day.month_first + fraction};
}

std::optional<double> ParseTime(std::string_view text) {
  DateScanner scanner(text);
  const std::optional<double> seconds = scanner.Seconds();
  return scanner.done() ? seconds : std::nullopt;
}

}  // namespace batten::formats
