#ifndef SERVER_FORMATS_POINTS_DATES_H_
#define SERVER_FORMATS_POINTS_DATES_H_

#include <cmath>
#include <optional>
#include <string_view>

namespace batten::formats {

// A date, with any time of day, in days since 1970-01-01 UTC. One such as 01/02/2024 has two
// readings. A reading that is no date is NaN.
struct DateReadings {
  double day_first = NAN;
  double month_first = NAN;
};

// Takes ISO 8601, and dates with slashes, dots or the English names of months. A time without a
// zone is in UTC, and a year of two digits from 1969 to 2068.
std::optional<DateReadings> ParseDate(std::string_view text);

// Takes H:MM or H:MM:SS, with any fraction and AM or PM, and gives seconds. Hours may pass 24.
std::optional<double> ParseTime(std::string_view text);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_DATES_H_
