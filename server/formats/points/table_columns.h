#ifndef SERVER_FORMATS_POINTS_TABLE_COLUMNS_H_
#define SERVER_FORMATS_POINTS_TABLE_COLUMNS_H_

#include <string>
#include <string_view>
#include <vector>

#include "server/formats/points/table.h"
#include "server/formats/points/table_layout.h"

namespace batten::formats {

// The columns to read, from 0, in the order of their roles. Adds a warning for each doubt.
absl::StatusOr<std::vector<size_t>> ChooseColumns(const TableLayout& layout,
                                                  const ColumnChoice& choice,
                                                  std::vector<std::string>& warnings);

// Whether a column's title makes it a longitude or latitude, or an easting or northing.
bool IsBearing(const ColumnLayout& column);

// Whether a title names an uncertainty, as "z_err" and "sigma" do.
bool NamesUncertainty(std::string_view title);

// Its title in quotes, or else as "column 3".
std::string NameOfColumn(const TableLayout& layout, size_t column);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_TABLE_COLUMNS_H_
