#include "server/formats/points/table_layout.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/formats/text.h"
#include "server/geometry/core/patch.h"

namespace batten::formats {
namespace {

using Fields = std::vector<std::string_view>;

struct Line {
  std::string_view text;
  int number = 0;
};

bool IsValue(CellKind kind) { return kind != CellKind::kText && kind != CellKind::kMissing; }

int CountValues(const Fields& fields) {
  return static_cast<int>(std::ranges::count_if(
      fields, [](std::string_view field) { return IsValue(Classify(field).first); }));
}

// The delimiter that leaves the most values and the fewest scraps. Commas come late, since they
// also stand inside numbers.
char ChooseDelimiter(std::span<const Line> lines) {
  char best = ',';
  std::pair<int, int> best_score = {0, 0};
  Fields fields;
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    std::pair<int, int> score = {0, 0};  // Lines with a value, then values less other fields.
    int clean = 0;
    for (const Line& line : lines) {
      if (Comment(line.text)) continue;
      SplitFields(line.text, delimiter, fields);
      const int values = CountValues(fields);
      if (values == 0) continue;
      ++score.first;
      score.second += 2 * values - static_cast<int>(fields.size());
      clean += values > 1 && std::cmp_equal(values, fields.size()) ? 1 : 0;
    }
    const bool comparable =
        2 * std::min(score.first, best_score.first) > std::max(score.first, best_score.first);
    if (comparable ? score.second * best_score.first > best_score.second * score.first
                   : score.first > best_score.first) {
      best = delimiter;
      best_score = score;
    }
    // Spaces would find still more numbers, in thousands and in dates with times.
    if (best == delimiter && delimiter != ',' && 10 * clean > 9 * score.first &&
        2 * static_cast<size_t>(clean) >= lines.size())
      break;
  }
  return best;
}

// The commonest count of fields in a line with values; the later line wins a tie.
size_t UsualWidth(std::span<const Line> lines, char delimiter) {
  std::map<std::pair<int, size_t>, int> votes;
  std::pair<int, size_t> usual = {0, 0};
  Fields fields;
  for (const Line& line : lines) {
    SplitFields(line.text, delimiter, fields);
    const std::pair shape = {CountValues(fields), fields.size()};
    if (!Comment(line.text) && shape.first > 0 && ++votes[shape] >= votes[usual]) usual = shape;
  }
  return usual.second;
}

// Gives each column the kind that at least half of its cells have, in the lines that hold values.
void FindKinds(std::span<const Line> lines, TableLayout& layout) {
  using Kind = std::pair<CellKind, std::string_view>;
  std::vector<std::map<Kind, int>> votes(layout.width);
  int rows = 0;
  Fields fields;
  for (const Line& line : lines) {
    SplitFields(line.text, layout.delimiter, fields);
    if (Comment(line.text) || CountValues(fields) == 0 || (fields.size() == 1 && layout.width > 1))
      continue;
    ++rows;
    fields.resize(layout.width);
    for (size_t i = 0; i < layout.width; ++i) ++votes[i][Classify(fields[i])];
  }
  for (std::map<Kind, int>& kinds : votes) {
    ColumnLayout& column = layout.columns.emplace_back();
    const int missing = kinds[{CellKind::kMissing, {}}];
    int most = 0;
    int values = 0;
    for (const auto& [kind, count] : kinds) {
      if (!IsValue(kind.first)) continue;
      values += count;
      if (count <= most) continue;
      most = count;
      column = {.kind = kind.first, .cell_unit = std::string(kind.second)};
    }
    // Labels such as 1A and 2B are numbers with all sorts of units.
    if (2 * values >= rows && 3 * most >= values &&
        (column.cell_unit.empty() || 2 * most >= values))
      continue;
    column = {.kind = column.kind == CellKind::kNumber && 2 * (most + missing) > rows
                          ? CellKind::kMissing
                          : CellKind::kText};
  }
}

// The fields that are plain numbers, or values of their columns' kinds. So a header's "10m" is
// none.
int CountFitting(const Fields& fields, const TableLayout& layout) {
  int count = 0;
  for (size_t i = 0; i < fields.size(); ++i) {
    const auto [kind, unit] = Classify(fields[i]);
    const bool fits = i < layout.width && IsValue(kind) && kind == layout.columns[i].kind &&
                      unit.empty() == layout.columns[i].cell_unit.empty();
    count += fits || ParseField(fields[i]) ? 1 : 0;
  }
  return count;
}

std::string WithoutBrackets(std::string_view unit) {
  const bool has_brackets = unit.size() > 1 && (unit[0] == '(' || unit[0] == '[');
  return std::string(has_brackets ? unit.substr(1, unit.size() - 2) : unit == "-" ? "" : unit);
}

bool AreUnits(const Fields& fields) {
  const auto is_axis = [](std::string_view field) {
    return field.size() == 1 &&
           std::string_view("xyzXYZE").find(field[0]) != std::string_view::npos;
  };
  if (fields.size() > 1 && fields[0] == fields[1]) return true;
  const auto units = std::ranges::count_if(fields, LooksLikeUnit);
  return units > 0 && 2 * units >= std::ssize(fields) - std::ranges::count(fields, "") &&
         std::ranges::none_of(fields, is_axis);
}

void SetTitles(Fields titles, const Fields& units, TableLayout& layout) {
  std::vector<std::string> apart(units.size());
  std::ranges::transform(units, apart.begin(), WithoutBrackets);
  if (layout.delimiter == ' ' && titles.size() != layout.width) {
    // Units set off by a space, as in "x (m)", are not columns.
    const auto is_unit = [](std::string_view field) { return field.find_first_of("([") == 0; };
    for (size_t named = 0; const std::string_view field : titles) {
      named += is_unit(field) ? 0 : 1;
      apart.resize(std::max(apart.size(), named));
      if (is_unit(field) && named > 0) apart[named - 1] = WithoutBrackets(field);
    }
    std::erase_if(titles, is_unit);
    if (titles.size() != layout.width) return;
  }
  layout.has_header = !titles.empty();
  layout.columns.resize(std::max(layout.width, titles.size()));
  for (size_t i = 0; i < titles.size(); ++i) {
    layout.columns[i].title = titles[i];
    if (i < apart.size()) layout.columns[i].unit = apart[i];
  }
}

// Whether the first row, such as "0,1", numbers the columns, as pandas does for a frame without
// names. It could be a point, so it must also stand out: by lying far from the other rows, or by
// being whole numbers where they write even 10 as 10.0.
bool NumbersItsColumns(std::span<const Line> rows, const TableLayout& layout) {
  Fields fields;
  SplitFields(rows[0].text, layout.delimiter, fields);
  const bool has_index = fields[0].empty();
  for (size_t i = has_index ? 1 : 0; i < fields.size(); ++i) {
    if (fields[i] != std::to_string(i - (has_index ? 1 : 0))) return false;
  }
  if (has_index) return true;
  if (fields.size() < 2 || rows.size() < 5) return false;
  bool all_have_points = true;
  bool has_whole_with_point = false;
  bool lies_far = true;
  for (size_t column = 0; column < layout.width; ++column) {
    Interval range;
    for (const Line& row : rows.subspan(1)) {
      SplitFields(row.text, layout.delimiter, fields);
      const std::optional<FieldNumber> number =
          column < fields.size() ? ParseField(fields[column]) : std::nullopt;
      if (!number) continue;
      range.Extend(number->value);
      all_have_points =
          all_have_points && fields[column].find_first_of(".e") != std::string_view::npos;
      has_whole_with_point = has_whole_with_point || fields[column].ends_with(".0");
    }
    const auto own = static_cast<double>(column);
    lies_far = lies_far && !range.empty() && std::abs(own - range.Clamp(own)) > range.length() / 2;
  }
  return lies_far || (all_have_points && has_whole_with_point);
}

}  // namespace

std::optional<std::string_view> Comment(std::string_view line) {
  line = Trim(line);
  for (const std::string_view mark : {"#", "//", "%", "!"}) {
    // A spreadsheet writes its errors as #N/A and #DIV/0!, which must not pass for comments.
    const bool error = line.starts_with("#N/A") || line.starts_with("#DIV") ||
                       line.starts_with("#VALUE") || line.starts_with("#REF") ||
                       line.starts_with("#NUM");
    if (line.starts_with(mark) && !error) return line.substr(mark.size());
  }
  return std::nullopt;
}

absl::StatusOr<TableLayout> FindLayout(std::string_view text) {
  std::vector<Line> lines;
  LineReader reader(text);
  for (std::string_view line; lines.size() < kSampleLines && reader.Next(line);) {
    // Of a long block of comments only the last can be the header.
    if (!lines.empty() && Comment(line) && Comment(lines.back().text)) lines.pop_back();
    if (!Trim(line).empty()) lines.push_back({line, reader.number()});
  }
  TableLayout layout{.delimiter = ChooseDelimiter(lines)};
  layout.width = UsualWidth(lines, layout.delimiter);
  if (layout.width == 0) return InvalidArgument("it has no rows of numbers");
  FindKinds(lines, layout);
  const auto usual_values = std::ranges::count_if(layout.columns, IsValue, &ColumnLayout::kind);

  Fields fields;
  Fields titles;
  Fields units;
  bool commented_header = true;
  size_t first = 0;
  for (size_t header_at = 0; first < lines.size(); ++first) {
    const std::optional<std::string_view> comment = Comment(lines[first].text);
    SplitFields(comment.value_or(lines[first].text), layout.delimiter, fields);
    // A row with one bad value is still a row, and must be reported rather than taken for a title.
    // A number alone above wider rows is a count of them.
    const int values = CountFitting(fields, layout);
    const bool is_whole = 2 * values >= usual_values && (fields.size() > 1 || layout.width == 1);
    // Under a header, so is one whose other values are missing.
    const bool has_gaps = !commented_header && layout.delimiter != ' ' &&
                          values + std::ranges::count_if(fields, IsMissing) >= std::ssize(fields);
    if (!comment && values > 0 && (is_whole || has_gaps)) break;
    if (values > 0) continue;
    if (!titles.empty() && first == header_at + 1 && (!commented_header || comment) &&
        AreUnits(fields)) {
      units = fields;
      continue;
    }
    // A line without letters is a rule.
    const bool is_names =
        fields.size() >= layout.width && std::ranges::any_of(fields, [](std::string_view field) {
          return !field.empty() && absl::ascii_isalpha(field[0]);
        });
    if (!is_names || (comment && !commented_header) ||
        (!titles.empty() && fields.size() > 1 && fields[0] == fields[1]))
      continue;
    commented_header = comment.has_value();
    header_at = first;
    titles = fields;
    units.clear();
  }
  if (first == lines.size()) return InvalidArgument("it has no rows of numbers");
  layout.first_data_line = lines[first].number;
  SetTitles(titles, units, layout);
  if (titles.empty() && NumbersItsColumns(std::span(lines).subspan(first), layout)) {
    layout.notes.push_back(
        absl::StrFormat("line %d, %s, was taken for a header that numbers the columns; if it is a "
                        "point, put a header above it",
                        layout.first_data_line++, Quoted(lines[first].text)));
    if (fields[0].empty()) layout.columns[0].title = "index";
  }
  return layout;
}

}  // namespace batten::formats
