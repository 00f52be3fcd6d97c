// Reads tables of numbers as people save them: CSV, TSV and XYZ.

#ifndef SERVER_FORMATS_TABLE_H_
#define SERVER_FORMATS_TABLE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace batten::formats {

inline constexpr size_t kMaxTableRows = 50'000'000;

// Which columns to read.
struct ColumnChoice {
  // A letter for each column wanted: x, y, z, u, v or w. A header's usual names for it, such as
  // "Easting" or "lon" for x, pick the column. Failing that, the columns of numbers are taken in
  // order, if there are as many as wanted.
  std::string roles;
  // How many of the roles are required.
  size_t least = 0;
  // The user's own choice, by header name or by number from 1. It replaces the above.
  std::vector<std::string> chosen;
};

struct Table {
  int columns = 0;
  // Finite numbers, row by row.
  std::vector<double> values;
  // The line that each row came from.
  std::vector<int32_t> lines;
};

// Finds the encoding, delimiter, decimal mark and header by itself, and passes over blank lines,
// comments and a title. Any other line that does not fit is an error that names it.
absl::StatusOr<Table> ReadTable(std::string bytes, const ColumnChoice& choice);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_TABLE_H_
