#include "server/operations/fit/table_reading.h"

#include <array>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/formats/points/table_columns.h"

namespace batten {
namespace {

// Of a survey in many files, only the first few are described in words.
constexpr size_t kMostDescribedTables = 3;

bool IsOverTime(const v1::FitRequest& request) {
  return request.method() == v1::FIT_METHOD_REGRESSION || request.shape() == v1::FIT_SHAPE_TRACK;
}

std::string RoleOf(const v1::FitRequest& request, size_t column, size_t count) {
  if (request.nurbs().weighted() && column + 1 == count) return "weight";
  if (request.method() == v1::FIT_METHOD_EXPONENTIAL && column + 1 == count) return "value";
  if (request.blending().derivatives() != 0 || column > 3)
    return absl::StrFormat("number %d", column + 1);
  return IsOverTime(request) ? std::array{"t", "x", "y", "z"}[column]
                             : std::array{"x", "y", "z", "value"}[column];
}

std::string InWords(const v1::TableReading& reading) {
  std::string words =
      absl::StrJoin(reading.columns(), ", ", [](std::string* out, const v1::TableColumn& column) {
        const bool has_unit =
            !column.unit().empty() && !absl::StrContains(column.name(), "(" + column.unit() + ")");
        absl::StrAppendFormat(out, "%s from %s%s", column.role(),
                              column.name().empty() ? absl::StrFormat("column %d", column.number())
                                                    : Quoted(column.name()),
                              has_unit ? " (" + column.unit() + ")" : "");
      });
  absl::StrAppendFormat(&words, "; %d rows used", reading.rows_used());
  if (reading.rows_dropped() > 0)
    absl::StrAppendFormat(&words, ", and %d with missing values dropped", reading.rows_dropped());
  if (!reading.dropped_columns().empty())
    words += "; not used: " + Printable(absl::StrJoin(reading.dropped_columns(), ", "), 300);
  return words;
}

// Whether a column holds dates such as 20240131, which as numbers jump at each month's end.
bool HoldsPackedDates(const formats::Table& table) {
  if (!absl::StrContains(table.names[0], "date")) return false;
  for (size_t i = 0; i < table.values.size(); i += table.columns) {
    if (table.values[i] < 1e7 || table.values[i] > 3e7) return false;
  }
  return true;
}

}  // namespace

absl::StatusOr<formats::ColumnChoice> ColumnChoiceOf(const v1::FitRequest& request) {
  const v1::TableOptions& options = request.table();
  if (!v1::DecimalMark_IsValid(options.decimal_mark()) ||
      !v1::DateOrder_IsValid(options.date_order()))
    return InvalidArgument("table.decimal_mark or table.date_order has an unknown value");
  const bool needs_three =
      request.shape() == v1::FIT_SHAPE_HEIGHT_SURFACE || request.shape() == v1::FIT_SHAPE_SURFACE ||
      request.method() == v1::FIT_METHOD_TIN || request.method() == v1::FIT_METHOD_LR;
  const bool is_field = request.shape() == v1::FIT_SHAPE_VOLUME;
  const bool is_sum = request.method() == v1::FIT_METHOD_EXPONENTIAL;
  const bool takes_all =
      is_sum || request.blending().derivatives() != 0 || request.nurbs().weighted();
  return formats::ColumnChoice{
      .roles = takes_all             ? ""
               : IsOverTime(request) ? "uxyz"
               : is_field            ? "xyzf"
                                     : "xyz",
      .least = is_field      ? 4U
               : needs_three ? 3U
               : is_sum      ? 1U
                             : 2U,
      .chosen = {request.columns().begin(), request.columns().end()},
      .dates = true,
      .skip_missing = request.skip_missing(),
      .may_skip = true,
      .spelling = {static_cast<formats::DecimalMark>(options.decimal_mark()),
                   static_cast<formats::DateOrder>(options.date_order())}};
}

void NoteTable(const std::string& file, const formats::Table& table, const v1::FitRequest& request,
               FitInput& input) {
  if (table.sources.empty()) return;
  v1::TableReading& reading = input.tables.emplace_back();
  reading.set_file(Printable(file, 300));
  for (size_t i = 0; i < table.sources.size(); ++i) {
    v1::TableColumn& column = *reading.add_columns();
    column.set_number(table.sources[i].number);
    column.set_name(table.sources[i].title);
    column.set_unit(table.sources[i].unit);
    column.set_role(RoleOf(request, i, table.sources.size()));
  }
  reading.mutable_dropped_columns()->Add(table.dropped_columns.begin(),
                                         table.dropped_columns.end());
  reading.set_rows_used(std::ssize(table.lines));
  reading.set_rows_dropped(table.skipped_rows);

  const std::string prefix = reading.file() + ": ";
  if (input.tables.size() <= kMostDescribedTables || table.skipped_rows > 0)
    input.notes.push_back(prefix + InWords(reading));
  for (const std::string& note : table.notes) input.notes.push_back(prefix + note);
  for (const std::string& warning : table.warnings) input.warnings.push_back(prefix + warning);
  if (request.nurbs().weighted() && formats::NamesUncertainty(table.sources.back().title))
    input.warnings.push_back(
        absl::StrFormat("%s%s was used as weights, so the least certain points count most; a "
                        "weight is one over the square of an error",
                        prefix, Quoted(table.sources.back().title)));
  if (!table.names.empty() && HoldsPackedDates(table))
    input.warnings.push_back(
        prefix + "dates such as 20240131 were read as plain numbers; write them as 2024-01-31");
}

}  // namespace batten
