#ifndef SERVER_FORMATS_POINTS_TABLE_SPELLING_H_
#define SERVER_FORMATS_POINTS_TABLE_SPELLING_H_

#include <string>
#include <string_view>
#include <vector>

#include "kernels/base/status.h"
#include "server/formats/points/dates.h"
#include "server/formats/points/table.h"

namespace batten::formats {

// Gathers what a table's values show of its decimal mark and its order within dates, since one
// value alone may leave them open.
class SpellingEvidence {
 public:
  explicit SpellingEvidence(size_t columns = 0) : columns_(columns) {}

  void NoteNumber(size_t column, const FieldNumber& number, std::string_view field, int line);
  void NoteDate(const DateReadings& date, std::string_view field, int line);

  // Fills in what `spelling` leaves open, if the values were misread without it, and says so in
  // `notes`. Returns InvalidArgument if they contradict each other, or leave doubt.
  absl::Status Settle(char delimiter, Spelling& spelling, std::vector<std::string>& notes) const;

 private:
  struct Example {
    std::string text;
    int line = 0;

    void Keep(std::string_view field, int at) {
      if (line == 0) *this = {std::string(field), at};
    }
  };

  // In a column of thousands, a value such as 1.074 stands beside one such as 998.
  struct Magnitudes {
    bool may_be_thousands = true;
    Example marked;
    double largest_marked = 0;
    Example plain;
    double largest_plain = 0;
  };

  absl::Status SettleMark(char delimiter, DecimalMark& mark, std::vector<std::string>& notes) const;
  absl::Status SettleDates(DateOrder& order, std::vector<std::string>& notes) const;

  std::vector<Magnitudes> columns_;
  // The first with each mark: surely decimal, and perhaps setting off thousands.
  Example point_;
  Example doubtful_point_;
  Example comma_;
  Example doubtful_comma_;
  Example day_first_;
  Example month_first_;
  Example doubtful_date_;
};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_TABLE_SPELLING_H_
