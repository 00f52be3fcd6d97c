#include "server/formats/points/airfoil.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "kernels/base/status.h"
#include "server/formats/text.h"

namespace batten::formats {

absl::StatusOr<Table> ReadAirfoilOrTable(std::string bytes, const ColumnChoice& choice) {
  ASSIGN_OR_RETURN(std::string text, DecodeText(std::move(bytes)));
  absl::StatusOr<Table> table = ReadTable(text, choice);
  if (const size_t name = text.find_first_not_of(" \t\n");
      !table.ok() && name != std::string::npos) {
    absl::StatusOr<Table> unnamed = ReadTable(text.insert(name, "#"), choice);
    if (unnamed.ok() && unnamed->columns == 2) table = std::move(unnamed);
  }
  if (!table.ok() || table->columns != 2 || table->lines.size() < 5) return table;
  const std::vector<double>& values = table->values;
  const double upper = values[0];
  const double lower = values[1];
  // Counts are whole, and far outside the coordinates that follow.
  const auto is_small = [&](double value) { return std::abs(value) < 1.5; };
  if (std::min(upper, lower) < 2 || upper != std::floor(upper) || lower != std::floor(lower) ||
      !std::ranges::all_of(std::span(values).subspan(2), is_small))
    return table;
  const size_t count = table->lines.size() - 1;
  if (upper + lower != static_cast<double>(count))
    return InvalidArgument("line %d gives an airfoil %g + %g points, but %d follow",
                           table->lines[0], upper, lower, count);
  Table airfoil{.columns = 2, .sources = table->sources};
  // Some files have the counts wrong, so the sides are told apart by where x falls back to the
  // nose.
  const auto fall_after = [&](size_t row) { return values[2 * row] - values[2 * row + 2]; };
  size_t top = 1;
  for (size_t row = 2; row < count; ++row) top = fall_after(row) > fall_after(top) ? row : top;
  for (size_t i = 0; i < count; ++i) {
    const size_t row = i < top ? top - i : i + 1;
    // Both sides list the leading edge.
    if (i == top && values[2 * row] == values[2] && values[2 * row + 1] == values[3]) continue;
    airfoil.values.insert(airfoil.values.end(), {values[2 * row], values[2 * row + 1]});
    airfoil.lines.push_back(table->lines[row]);
  }
  return airfoil;
}

}  // namespace batten::formats
