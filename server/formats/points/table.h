// Reads tables of numbers as people save them: CSV, TSV and XYZ.

#ifndef SERVER_FORMATS_POINTS_TABLE_H_
#define SERVER_FORMATS_POINTS_TABLE_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace batten::formats {

inline constexpr size_t kMaxTableRows = 50'000'000;

// Which columns to read.
struct ColumnChoice {
  // A letter for each column wanted: x, y, z, u, v or w. A header's usual names for it, such as
  // "Easting" or "lon" for x, pick the column. Failing that, the columns of numbers are taken in
  // order, if there are as many as wanted. Without roles, all of them are.
  std::string roles;
  // How many of the roles are required.
  size_t least = 0;
  // The user's own choice, by header name or by number from 1. It replaces the above.
  std::vector<std::string> chosen;
  // Whether the last column wanted may be empty or NaN, which gives NaN.
  bool gaps = false;
};

struct Table {
  int columns = 0;
  // Finite numbers, row by row.
  std::vector<double> values;
  // The line that each row came from.
  std::vector<int32_t> lines;
  // Each column's header in lower case, with any unit; empty if it has none.
  std::vector<std::string> names;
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
