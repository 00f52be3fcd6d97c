#ifndef SERVER_FORMATS_POINTS_TABLE_LAYOUT_H_
#define SERVER_FORMATS_POINTS_TABLE_LAYOUT_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/formats/points/table_cells.h"

namespace batten::formats {

// A layout is judged from this many lines.
inline constexpr size_t kSampleLines = 400;

struct ColumnLayout {
  // As written. Empty if there is no header.
  std::string title;
  // From a row of units, or set off from the title by a space; without brackets.
  std::string unit;
  // What most of its cells hold, and the unit that they carry. kMissing if most are missing and the
  // rest are numbers.
  CellKind kind = CellKind::kText;
  std::string cell_unit;
};

struct TableLayout {
  char delimiter = ',';
  int first_data_line = 0;
  // The usual number of fields in a row. The header may name more.
  size_t width = 0;
  std::vector<ColumnLayout> columns;
  bool has_header = false;
  // What had to be guessed.
  std::vector<std::string> notes;
};

// Finds the delimiter, header and kinds of columns from the start of a table's decoded text.
absl::StatusOr<TableLayout> FindLayout(std::string_view text);

// The line's text after its comment mark, if it has one.
std::optional<std::string_view> Comment(std::string_view line);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_TABLE_LAYOUT_H_
