#include "server/formats/points/table.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <span>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/formats/points/table_fields.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

using Fields = std::vector<std::string_view>;

// The layout is judged from this many lines.
constexpr size_t kSampleLines = 400;

struct Line {
  std::string_view text;
  int number = 0;
};

struct Layout {
  char delimiter = ',';
  int first_data_line = 0;
  // Lower case. Empty if there is no header.
  std::vector<std::string> names;
  // By column: units that stand apart from the names, in brackets.
  std::map<size_t, std::string> units;
  std::vector<size_t> numeric_columns;
  size_t width = 0;
};

// The line's text after its comment mark, if it has one.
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

int CountNumbers(const Fields& fields) {
  return static_cast<int>(std::ranges::count_if(
      fields, [](std::string_view field) { return ParseField(field).has_value(); }));
}

// The delimiter that leaves the most numbers and the fewest scraps. Commas come late, since they
// also stand inside numbers.
char ChooseDelimiter(std::span<const Line> lines) {
  char best = ',';
  std::pair<int, int> best_score = {0, 0};
  Fields fields;
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    std::pair<int, int> score = {0, 0};  // Lines with a number, then numbers less other fields.
    for (const Line& line : lines) {
      if (Comment(line.text)) continue;
      SplitFields(line.text, delimiter, fields);
      const int numbers = CountNumbers(fields);
      if (numbers == 0) continue;
      ++score.first;
      score.second += 2 * numbers - static_cast<int>(fields.size());
    }
    const bool comparable =
        2 * std::min(score.first, best_score.first) > std::max(score.first, best_score.first);
    if (comparable ? score.second * best_score.first > best_score.second * score.first
                   : score.first > best_score.first) {
      best = delimiter;
      best_score = score;
    }
  }
  return best;
}

// The commonest counts of numbers and of fields in a line; the later line wins a tie.
std::pair<int, size_t> UsualShape(std::span<const Line> lines, char delimiter) {
  std::map<std::pair<int, size_t>, int> votes;
  std::pair<int, size_t> usual = {0, 0};
  Fields fields;
  for (const Line& line : lines) {
    SplitFields(line.text, delimiter, fields);
    const std::pair shape = {CountNumbers(fields), fields.size()};
    if (!Comment(line.text) && shape.first > 0 && ++votes[shape] >= votes[usual]) usual = shape;
  }
  return usual;
}

absl::StatusOr<Layout> FindLayout(std::string_view text) {
  std::vector<Line> lines;
  LineReader reader(text);
  for (std::string_view line; lines.size() < kSampleLines && reader.Next(line);) {
    // Of a long block of comments only the last can be the header.
    if (!lines.empty() && Comment(line) && Comment(lines.back().text)) lines.pop_back();
    if (!Trim(line).empty()) lines.push_back({line, reader.number()});
  }
  Layout layout{.delimiter = ChooseDelimiter(lines)};
  const auto [usual_numbers, usual_width] = UsualShape(lines, layout.delimiter);
  if (usual_numbers == 0) return InvalidArgument("it has no rows of numbers");
  layout.width = usual_width;

  Fields fields;
  std::vector<int> numbers_in(usual_width);
  int data_lines = 0;
  bool commented_header = true;
  for (const Line& line : lines) {
    const std::optional<std::string_view> comment = Comment(line.text);
    SplitFields(comment.value_or(line.text), layout.delimiter, fields);
    // A row with one bad value is still a row, and must be reported rather than taken for a title.
    // A number alone above wider rows is a count of them.
    const int numbers = CountNumbers(fields);
    const bool is_row =
        !comment && 2 * numbers >= usual_numbers && (fields.size() > 1 || usual_width == 1);
    if (is_row && data_lines++ == 0) layout.first_data_line = line.number;
    for (size_t i = 0; is_row && i < std::min(fields.size(), usual_width); ++i) {
      numbers_in[i] += ParseField(fields[i]) ? 1 : 0;
    }
    if (data_lines > 0 || numbers > 0 || fields.size() < usual_width) continue;
    // A second header line gives units, or is a rule.
    const bool is_names = std::ranges::any_of(fields, [](std::string_view field) {
      return !field.empty() && absl::ascii_isalpha(field[0]);
    });
    const bool repeats = fields.size() > 1 && fields[0] == fields[1];
    for (size_t i = 0; is_names && repeats && !layout.names.empty() && i < fields.size(); ++i)
      layout.units[i] = absl::StrFormat("(%s)", fields[i]);
    if (!is_names || (comment && !commented_header) || (repeats && !layout.names.empty())) continue;
    commented_header = comment.has_value();
    layout.names.assign(fields.begin(), fields.end());
  }
  for (std::string& name : layout.names) absl::AsciiStrToLower(&name);
  if (layout.delimiter == ' ' && layout.names.size() != usual_width) {
    // Units set off by a space, as in "x (m)", are not columns.
    for (size_t columns = 0; const std::string& name : layout.names) {
      if (name.find_first_of("([") != 0) {
        ++columns;
      } else {
        layout.units[columns - 1] = name;
      }
    }
    std::erase_if(layout.names,
                  [](const std::string& name) { return name.find_first_of("([") == 0; });
    if (layout.names.size() != usual_width) layout.names.clear();
  }
  for (size_t i = 0; i < usual_width; ++i) {
    if (2 * numbers_in[i] >= data_lines) layout.numeric_columns.push_back(i);
  }
  return layout;
}

// 2 if a header name is the role's own letter, 1 if it is a usual name for it, else 0. Its first
// word counts, so that "Depth (m)" and "x_utm" match.
int Suits(std::string_view name, char role) {
  static const std::map<char, std::vector<std::string_view>> usual = {
      {'x', {"lon", "long", "lng", "longitude", "easting", "east", "e"}},
      {'y', {"lat", "latitude", "northing", "north", "n"}},
      {'z',
       {"height", "elevation", "elev", "altitude", "alt", "depth", "bathymetry", "h", "value"}},
      {'u', {"t", "time", "parameter"}},
      {'v', {}},
      {'w', {}},
      {'#', {"", "id", "fid", "index", "no", "nr", "row", "point", "unnamed"}}};
  const std::string_view word(name.begin(), std::ranges::find_if_not(name, absl::ascii_isalpha));
  if (word == std::string_view(&role, 1)) return 2;
  return std::ranges::count(usual.at(role), word) > 0 ? 1 : 0;
}

std::string DescribeColumns(const Layout& layout) {
  if (layout.names.empty()) return absl::StrFormat("%d columns and no header", layout.width);
  return "the columns " + Quoted(absl::StrJoin(layout.names, ", "));
}

absl::StatusOr<std::vector<size_t>> UserColumns(const Layout& layout, const ColumnChoice& choice) {
  if (!choice.roles.empty() &&
      (choice.chosen.size() < choice.least || choice.chosen.size() > choice.roles.size())) {
    return InvalidArgument("columns has %d entries; it needs %d to %d", choice.chosen.size(),
                           choice.least, choice.roles.size());
  }
  std::vector<size_t> columns;
  for (const std::string& wanted : choice.chosen) {
    const auto named =
        std::ranges::find(layout.names, absl::AsciiStrToLower(std::string(Trim(wanted))));
    size_t number = named - layout.names.begin() + 1;
    if (named == layout.names.end() &&
        (!absl::SimpleAtoi(wanted, &number) || number < 1 || number > layout.width)) {
      return InvalidArgument("columns: there is no column %s; the file has %s", Quoted(wanted),
                             DescribeColumns(layout));
    }
    columns.push_back(number - 1);
  }
  return columns;
}

absl::StatusOr<std::vector<size_t>> ChooseColumns(const Layout& layout,
                                                  const ColumnChoice& choice) {
  if (!choice.chosen.empty()) return UserColumns(layout, choice);
  const auto suits = [&](size_t column, char role) {
    return column < layout.names.size() ? Suits(layout.names[column], role) : 0;
  };
  std::vector<size_t> named;
  // A named column is taken even if it holds no numbers, so that this is reported.
  std::vector<size_t> rest = layout.numeric_columns;
  for (size_t column = 0; column < layout.names.size(); ++column) {
    const bool has_role =
        std::ranges::any_of(choice.roles, [&](char role) { return suits(column, role) == 2; });
    if (has_role && std::ranges::count(rest, column) == 0) rest.push_back(column);
  }
  for (const char role : choice.roles) {
    const auto best = std::ranges::max_element(rest, {}, [&](size_t i) { return suits(i, role); });
    if (best == rest.end() || suits(*best, role) == 0) break;
    named.push_back(*best);
    rest.erase(best);
  }
  const auto is_row_number = [&](size_t column) { return suits(column, '#') > 0; };
  if (choice.roles.empty()) {
    std::erase_if(rest, is_row_number);
    if (rest.empty()) return InvalidArgument("it has no columns of numbers");
    return rest;
  }
  if (named.size() == choice.roles.size()) return named;

  if (named.size() < choice.least) {
    rest = layout.numeric_columns;
    named.clear();
  }
  if (named.size() + rest.size() > choice.least) std::erase_if(rest, is_row_number);
  named.insert(named.end(), rest.begin(), rest.end());
  if (named.size() >= choice.least && named.size() <= choice.roles.size()) return named;
  return InvalidArgument(
      "it has %s, of which %d hold numbers, so it is unclear which are %s; name them so in a "
      "header%s",
      DescribeColumns(layout), layout.numeric_columns.size(),
      absl::StrJoin(choice.roles, ", ", [](std::string* out, char role) { *out += role; }),
      choice.least < choice.roles.size() ? ", or choose the columns" : "");
}

// Remembers where each decimal mark first appeared, to refuse a file that leaves doubt.
class MarkCheck {
 public:
  void Note(DecimalMark mark, std::string_view field, int line) {
    Field& first = first_[static_cast<size_t>(mark)];
    if (first.number == 0) first = {std::string(field), line};
  }

  absl::Status Verdict(char delimiter) const {
    const auto& [none, point, comma, doubtful] = first_;
    const Field& any_comma = comma.number > 0 ? comma : doubtful;
    if (point.number > 0 && any_comma.number > 0) {
      return InvalidArgument(
          "line %d has %s but line %d has %s; use one decimal mark and no thousands separators",
          point.number, Quoted(point.text), any_comma.number, Quoted(any_comma.text));
    }
    if (doubtful.number > 0 && comma.number == 0 && delimiter != ';') {
      return InvalidArgument(
          "line %d: the comma in %s may be a decimal mark or set off thousands; use a decimal "
          "point",
          doubtful.number, Quoted(doubtful.text));
    }
    return absl::OkStatus();
  }

 private:
  struct Field {
    std::string text;
    int number = 0;
  };

  std::array<Field, 4> first_;
};

bool RepeatsHeader(const Fields& fields, const Layout& layout) {
  return std::ranges::equal(fields, layout.names,
                            [](std::string_view field, const std::string& name) {
                              return absl::EqualsIgnoreCase({field.data(), field.size()}, name);
                            });
}

// Reads the rows of a table, from its text in one or several parts.
class RowReader {
 public:
  absl::Status Begin(std::string_view first_part, const ColumnChoice& choice) {
    ASSIGN_OR_RETURN(layout_, FindLayout(first_part));
    ASSIGN_OR_RETURN(columns_, ChooseColumns(layout_, choice));
    gaps_ = choice.gaps;
    return absl::OkStatus();
  }
  bool begun() const { return !columns_.empty(); }

  absl::StatusOr<Table> Read(std::string_view text);

 private:
  Layout layout_;
  std::vector<size_t> columns_;
  MarkCheck marks_;
  bool gaps_ = false;
  int64_t lines_before_ = 0;
};

absl::StatusOr<Table> RowReader::Read(std::string_view text) {
  const size_t widest = std::max(layout_.width, layout_.names.size());

  Table table{.columns = static_cast<int>(columns_.size())};
  for (const size_t column : columns_) {
    std::string& name =
        table.names.emplace_back(column < layout_.names.size() ? layout_.names[column] : "");
    if (!name.empty() && layout_.units.contains(column)) name += " " + layout_.units[column];
  }
  Fields fields;
  LineReader reader(text);
  for (std::string_view line; reader.Next(line);) {
    const auto number =
        static_cast<int>(std::min<int64_t>(lines_before_ + reader.number(), INT32_MAX));
    if (number < layout_.first_data_line || Comment(line)) continue;
    // A quoted remark may run over several lines.
    std::string_view more;
    for (int joined = 0; !SplitFields(line, layout_.delimiter, fields) && reader.Next(more);
         ++joined) {
      if (joined == 20) return InvalidArgument("line %d: a quote is never closed", number);
      line = {line.begin(), more.end()};
    }
    if (fields.empty() || RepeatsHeader(fields, layout_)) continue;
    // More numbers than usual mean that the columns have shifted, as by a stray comma.
    if (fields.size() > widest && ParseField(fields[widest])) {
      return InvalidArgument("line %d has %d values, but other lines have %d", number,
                             fields.size(), widest);
    }
    for (const size_t column : columns_) {
      const std::string_view field = column < fields.size() ? fields[column] : "";
      const std::optional<FieldNumber> parsed = ParseField(field);
      // An empty field may also be a line that was cut short, unless a delimiter ends it.
      const bool is_gap = parsed ? std::isnan(parsed->value)
                                 : field.empty() && Trim(line).ends_with(layout_.delimiter);
      if (gaps_ && is_gap && column == columns_.back()) {
        table.values.push_back(NAN);
        continue;
      }
      if (field.empty())
        return InvalidArgument("line %d has no value in column %d", number, column + 1);
      if (!parsed || !std::isfinite(parsed->value)) {
        return InvalidArgument("line %d, column %d: %s is not a finite number", number, column + 1,
                               Quoted(field));
      }
      marks_.Note(parsed->mark, field, number);
      table.values.push_back(parsed->value);
    }
    table.lines.push_back(number);
    if (table.lines.size() > kMaxTableRows) return TooLarge("it has over %d rows", kMaxTableRows);
  }
  RETURN_IF_ERROR(marks_.Verdict(layout_.delimiter));
  lines_before_ += reader.number();
  return table;
}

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
