// Reads tables of numbers as people save them: CSV, TSV and XYZ.

#ifndef SERVER_FORMATS_POINTS_TABLE_H_
#define SERVER_FORMATS_POINTS_TABLE_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/formats/points/table_fields.h"

namespace batten::formats {

inline constexpr size_t kMaxTableRows = 50'000'000;

enum class DateOrder : uint8_t { kUnknown, kDayFirst, kMonthFirst };

// What is left unknown here is found from the values.
struct Spelling {
  // kNone, kPoint or kComma.
  DecimalMark decimal_mark = DecimalMark::kNone;
  DateOrder date_order = DateOrder::kUnknown;

  bool operator==(const Spelling&) const = default;
};

// Which columns to read.
struct ColumnChoice {
  // A letter for each column wanted: x, y, z, u, v, w, or f for a field's value. A header's usual
  // names for it, such as "Easting" or "lon" for x, pick the column. Failing that, the columns of
  // numbers are taken in order, if there are as many as wanted. Without roles, all of them are.
  std::string roles;
  // How many of the roles are required.
  size_t least = 0;
  // The user's own choice, by header name or by number from 1, or a layout such as "PNEZD". It
  // replaces the above.
  std::vector<std::string> chosen;
  // Whether the last column wanted may be empty or NaN, which gives NaN.
  bool gaps = false;
  // Whether a column of dates or times may take the first role unasked.
  bool dates = false;
  // Whether rows that lack a value are left out, rather than refused; and whether the user could
  // have asked for that.
  bool skip_missing = false;
  bool may_skip = false;
  Spelling spelling;
};

// Where a column of values came from.
struct ColumnSource {
  // From 1.
  int number = 0;
  std::string title;
  // From the header or the cells. Dates are days since 1970, and times of day seconds.
  std::string unit;
};

struct Table {
  int columns = 0;
  // Finite numbers, row by row.
  std::vector<double> values;
  // The line that each row came from.
  std::vector<int32_t> lines;
  // Each column's header in lower case, with any unit; empty if it has none.
  std::vector<std::string> names;
  std::vector<ColumnSource> sources;
  // The other columns, by their titles or as "column 3".
  std::vector<std::string> dropped_columns;
  int64_t skipped_rows = 0;
  // What was guessed with good grounds, and without.
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
};

// Finds the encoding, delimiter, decimal mark and header by itself, and passes over blank lines,
// comments and a title. Any other line that does not fit is an error that names it.
absl::StatusOr<Table> ReadTable(std::string bytes, const ColumnChoice& choice);

// Reads a table that arrives in pieces. Its layout is judged from its first few rows.
class TableStream {
 public:
  explicit TableStream(ColumnChoice choice);
  ~TableStream();

  // Returns the rows that are complete, or with `last` all the rest. Until the layout is known the
  // table has no columns.
  absl::StatusOr<Table> Add(std::string_view bytes, bool last);

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_TABLE_H_
