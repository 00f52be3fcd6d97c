#include "server/formats/points/table.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "kernels/base/status.h"
#include "server/formats/points/table_columns.h"
#include "server/formats/points/table_spelling.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

constexpr double kSecondsInDay = 86'400;

bool RepeatsHeader(std::span<const std::string_view> fields, const TableLayout& layout) {
  return layout.has_header &&
         std::ranges::equal(
             fields, layout.columns, [](std::string_view field, const ColumnLayout& column) {
               return absl::EqualsIgnoreCase({field.data(), field.size()}, column.title);
             });
}

// 1 or -1 for a unit that names a hemisphere, as in "45.2 W", else 0.
int Hemisphere(std::string_view unit, const ColumnLayout& column) {
  constexpr std::string_view kDegrees = "\u00B0";
  const bool has_degrees = unit.starts_with(kDegrees);
  if (has_degrees) unit.remove_prefix(kDegrees.size());
  if (unit.size() != 1 || (!has_degrees && !IsBearing(column))) return 0;
  return unit == "N" || unit == "E" ? 1 : unit == "S" || unit == "W" ? -1 : 0;
}

// Reads the rows of a table, from its text in one or several parts.
class RowReader {
 public:
  absl::Status Begin(std::string_view first_part, const ColumnChoice& choice) {
    choice_ = choice;
    ASSIGN_OR_RETURN(layout_, FindLayout(first_part));
    ASSIGN_OR_RETURN(columns_, ChooseColumns(layout_, choice, warnings_));
    evidence_ = SpellingEvidence(layout_.columns.size());
    return absl::OkStatus();
  }
  bool begun() const { return !columns_.empty(); }

  absl::StatusOr<Table> Read(std::string_view text) {
    const Progress start = progress_;
    ASSIGN_OR_RETURN(Table table, ReadRows(text));
    std::vector<std::string> notes = layout_.notes;
    const Spelling assumed = choice_.spelling;
    RETURN_IF_ERROR(evidence_.Settle(layout_.delimiter, choice_.spelling, notes));
    if (choice_.spelling != assumed) {
      if (start.lines > 0 && choice_.spelling.decimal_mark != assumed.decimal_mark)
        return InvalidArgument("the rows after line %d have another decimal mark than those before",
                               start.lines);
      progress_ = start;
      ASSIGN_OR_RETURN(table, ReadRows(text));
    }
    if (progress_.midnights > 0)
      notes.emplace_back("times that fall back by over 12 hours were taken to pass midnight");
    table.notes = std::move(notes);
    table.warnings = warnings_;
    Describe(table);
    return table;
  }

 private:
  struct Progress {
    int64_t lines = 0;
    int midnights = 0;
    double last_time = 0;
  };

  // The column of times beside one of dates, which is then read with it.
  std::optional<size_t> TimeOf(size_t column) const {
    const bool has_time = layout_.columns[column].kind == CellKind::kDate &&
                          column + 1 < layout_.columns.size() &&
                          layout_.columns[column + 1].kind == CellKind::kTime &&
                          std::ranges::count(columns_, column + 1) == 0;
    return has_time ? std::optional(column + 1) : std::nullopt;
  }

  void Describe(Table& table) const {
    std::vector<bool> used(layout_.columns.size());
    for (const size_t index : columns_) {
      const ColumnLayout& column = layout_.columns[index];
      used[index] = used[TimeOf(index).value_or(index)] = true;
      std::string unit = column.cell_unit.empty() ? column.unit : column.cell_unit;
      if (Hemisphere(unit, column) != 0) unit = "degrees";
      if (column.kind == CellKind::kDate) unit = "days since 1970-01-01";
      if (column.kind == CellKind::kTime) unit = "s";
      table.names.push_back(
          absl::AsciiStrToLower(unit.empty() ? column.title : column.title + " (" + unit + ")"));
      const size_t bracket = column.title.find_last_of("([");
      if (unit.empty() && bracket != std::string::npos &&
          column.title.find_last_of(")]") == column.title.size() - 1)
        unit = column.title.substr(bracket + 1, column.title.size() - bracket - 2);
      table.sources.push_back(
          {static_cast<int>(index + 1), Printable(column.title, 120), Printable(unit, 120)});
    }
    for (size_t i = 0; i < used.size(); ++i) {
      if (!used[i])
        table.dropped_columns.push_back(layout_.columns[i].title.empty()
                                            ? NameOfColumn(layout_, i)
                                            : Printable(layout_.columns[i].title, 120));
    }
  }

  absl::StatusOr<double> ReadNumber(size_t index, std::string_view field, int line) {
    const ColumnLayout& column = layout_.columns[index];
    const DecimalMark mark = choice_.spelling.decimal_mark;
    std::optional<FieldNumber> number = ParseField(field, mark);
    Quantity quantity{field};
    if (!number) {
      quantity = SplitQuantity(field);
      number = ParseField(quantity.number, mark);
    }
    if (!number || !std::isfinite(number->value)) return NAN;
    const int hemisphere = quantity.unit.empty() ? 0 : Hemisphere(quantity.unit, column);
    if (hemisphere == 0 && !quantity.unit.empty() && quantity.unit != column.cell_unit) {
      if (column.cell_unit.empty()) return NAN;
      return InvalidArgument(
          "line %d, column %d: %s is not in %s, as most of the column is; give it one unit", line,
          index + 1, Quoted(field), Quoted(column.cell_unit));
    }
    evidence_.NoteNumber(index, *number, quantity.number, line);
    return quantity.negative != (hemisphere < 0) ? -number->value : number->value;
  }

  double ReadDate(std::string_view field, int line) {
    const std::optional<DateReadings> date = ParseDate(field);
    if (!date) return NAN;
    evidence_.NoteDate(*date, field, line);
    const DateOrder order = choice_.spelling.date_order;
    return order == DateOrder::kMonthFirst ||
                   (order == DateOrder::kUnknown && std::isnan(date->day_first))
               ? date->month_first
               : date->day_first;
  }

  double ReadTime(std::string_view field) {
    const std::optional<double> seconds = ParseTime(field);
    if (!seconds) return NAN;
    if (std::exchange(progress_.last_time, *seconds) - *seconds > kSecondsInDay / 2)
      ++progress_.midnights;
    return *seconds + progress_.midnights * kSecondsInDay;
  }

  // NaN if the field holds no value of its column's kind.
  absl::StatusOr<double> ReadValue(size_t column, std::span<const std::string_view> fields,
                                   int line) {
    const auto field = [&](size_t index) { return index < fields.size() ? fields[index] : ""; };
    const CellKind kind = layout_.columns[column].kind;
    if (kind == CellKind::kTime) return ReadTime(field(column));
    if (kind != CellKind::kDate) return ReadNumber(column, field(column), line);
    const std::optional<size_t> time = TimeOf(column);
    const std::optional<double> seconds = time ? ParseTime(field(*time)) : 0.0;
    if (!seconds && !(choice_.skip_missing && IsMissing(field(column + 1))))
      return InvalidArgument("line %d, column %d: %s is not a time", line, column + 2,
                             Quoted(field(column + 1)));
    return ReadDate(field(column), line) + seconds.value_or(NAN) / kSecondsInDay;
  }

  absl::Status ReadRow(std::string_view text, std::span<const std::string_view> fields, int line,
                       Table& table) {
    // More numbers than usual mean that the columns have shifted, as by a stray comma.
    const size_t widest = layout_.columns.size();
    if (fields.size() > widest && ParseField(fields[widest]))
      return InvalidArgument("line %d has %d values, but other lines have %d", line, fields.size(),
                             widest);
    for (const size_t column : columns_) {
      ASSIGN_OR_RETURN(const double value, ReadValue(column, fields, line));
      table.values.push_back(value);
      if (!std::isnan(value)) continue;
      const std::string_view field = column < fields.size() ? fields[column] : "";
      // An empty field may also be a line that was cut short, unless a delimiter ends it.
      const bool is_gap = field.empty()
                              ? Trim(text).ends_with(layout_.delimiter)
                              : absl::StrContains(absl::AsciiStrToLower(std::string(field)), "nan");
      if (choice_.gaps && is_gap && column == columns_.back()) continue;
      const CellKind kind = layout_.columns[column].kind;
      // A date that reads by itself has lost its time.
      const bool is_missing = IsMissing(field) || (TimeOf(column) && ParseDate(field));
      if (is_missing && choice_.skip_missing) {
        table.values.resize(table.lines.size() * columns_.size());
        ++table.skipped_rows;
        return absl::OkStatus();
      }
      const char* advice =
          is_missing && choice_.may_skip ? "; --skip-missing leaves such rows out" : "";
      if (field.empty())
        return InvalidArgument("line %d has no value in column %d%s", line, column + 1, advice);
      return InvalidArgument("line %d, column %d: %s is not a %s%s", line, column + 1,
                             Quoted(field),
                             kind == CellKind::kDate   ? "date"
                             : kind == CellKind::kTime ? "time"
                                                       : "finite number",
                             advice);
    }
    table.lines.push_back(line);
    return table.lines.size() > kMaxTableRows ? TooLarge("it has over %d rows", kMaxTableRows)
                                              : absl::OkStatus();
  }

  absl::StatusOr<Table> ReadRows(std::string_view text) {
    Table table{.columns = static_cast<int>(columns_.size())};
    std::vector<std::string_view> fields;
    LineReader reader(text);
    for (std::string_view line; reader.Next(line);) {
      const auto number =
          static_cast<int>(std::min<int64_t>(progress_.lines + reader.number(), INT32_MAX));
      if (number < layout_.first_data_line || Comment(line)) continue;
      // A quoted remark may run over several lines.
      std::string_view more;
      for (int joined = 0; !SplitFields(line, layout_.delimiter, fields) && reader.Next(more);
           ++joined) {
        if (joined == 20) return InvalidArgument("line %d: a quote is never closed", number);
        line = {line.begin(), more.end()};
      }
      if (!fields.empty() && !RepeatsHeader(fields, layout_))
        RETURN_IF_ERROR(ReadRow(line, fields, number, table));
    }
    progress_.lines += reader.number();
    return table;
  }

  ColumnChoice choice_;
  TableLayout layout_;
  std::vector<size_t> columns_;
  std::vector<std::string> warnings_;
  SpellingEvidence evidence_;
  Progress progress_;
};

// Whether there are enough rows, or lines of any kind, to judge a layout from.
bool ShowsLayout(std::string_view text) {
  constexpr int kLeastRows = 8;
  int rows = 0;
  LineReader reader(text);
  for (std::string_view line; rows < kLeastRows && reader.Next(line);) {
    line = Trim(line);
    rows += !line.empty() && !Comment(line) && absl::ascii_isdigit(line.back()) ? 1 : 0;
  }
  return rows == kLeastRows || std::cmp_greater_equal(reader.number(), kSampleLines);
}

}  // namespace

absl::StatusOr<Table> ReadTable(std::string bytes, const ColumnChoice& choice) {
  ASSIGN_OR_RETURN(const std::string text, DecodeText(std::move(bytes)));
  RowReader reader;
  RETURN_IF_ERROR(reader.Begin(text, choice));
  return reader.Read(text);
}

struct TableStream::State {
  ColumnChoice choice;
  TextStream decoder;
  RowReader reader;
  std::string unread;
};

TableStream::TableStream(ColumnChoice choice) : state_(new State{std::move(choice)}) {}

TableStream::~TableStream() = default;

absl::StatusOr<Table> TableStream::Add(std::string_view bytes, bool last) {
  auto& [choice, decoder, reader, unread] = *state_;
  ASSIGN_OR_RETURN(const std::string lines, decoder.Add(bytes, last));
  unread += lines;
  if (!reader.begun()) {
    if (!last && !ShowsLayout(unread)) return Table();
    RETURN_IF_ERROR(reader.Begin(unread, choice));
  }
  return reader.Read(std::exchange(unread, {}));
}

}  // namespace batten::formats
