#include "server/formats/points/table_columns.h"

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "kernels/base/status.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

using Columns = std::vector<size_t>;

std::string Lower(std::string_view text) { return absl::AsciiStrToLower(std::string(text)); }

// 3 if a title is the role's own letter, 2 if it starts with that, 1 if it is a usual name for the
// role, else 0. Its first word counts, so that "Depth (m)" and "x_utm" match.
int Suits(std::string_view title, char role) {
  static const std::map<char, std::vector<std::string_view>> usual = {
      {'x', {"lon", "long", "lng", "longitude", "easting", "east", "e"}},
      {'y', {"lat", "latitude", "northing", "north", "n"}},
      {'z',
       {"height", "elevation", "elev", "altitude", "alt", "depth", "bathymetry", "h", "value"}},
      {'f', {"value"}},
      {'u', {"t", "time", "parameter", "timestamp"}},
      {'v', {}},
      {'w', {}},
      {'#', {"id", "fid", "index", "no", "nr", "row", "point", "unnamed"}}};
  const std::string name = Lower(title);
  const std::string_view word(name.begin(), std::ranges::find_if_not(name, absl::ascii_isalpha));
  if (NamesUncertainty(name)) return 0;
  if (word == std::string_view(&role, 1)) return name.size() == 1 ? 3 : 2;
  return std::ranges::count(usual.at(role), word) > 0 ? 1 : 0;
}

std::string DescribeColumns(const TableLayout& layout) {
  if (!layout.has_header) return absl::StrFormat("%d columns and no header", layout.width);
  return "the columns " + Quoted(absl::StrJoin(layout.columns, ", ",
                                               [](std::string* out, const ColumnLayout& column) {
                                                 *out += column.title;
                                               }));
}

// A surveyor's layout has a letter for each column: Point, Northing, Easting, Z and Description.
std::optional<Columns> SurveyColumns(const std::string& letters, size_t width) {
  const std::string lower = Lower(letters);
  if (lower.size() < 2 || lower.find_first_not_of("pnezd") != std::string::npos)
    return std::nullopt;
  Columns columns = {lower.find('e'), lower.find('n')};
  if (absl::StrContains(lower, 'z')) columns.push_back(lower.find('z'));
  return std::ranges::max(columns) < width ? std::optional(columns) : std::nullopt;
}

absl::StatusOr<Columns> UserColumns(const TableLayout& layout, const ColumnChoice& choice) {
  if (choice.chosen.size() == 1 && choice.roles.starts_with("xy")) {
    if (const auto columns = SurveyColumns(choice.chosen[0], layout.width);
        columns && columns->size() >= choice.least)
      return *columns;
  }
  if (!choice.roles.empty() &&
      (choice.chosen.size() < choice.least || choice.chosen.size() > choice.roles.size())) {
    return InvalidArgument("columns has %d entries; it needs %d to %d", choice.chosen.size(),
                           choice.least, choice.roles.size());
  }
  Columns columns;
  for (const std::string& chosen : choice.chosen) {
    const std::string wanted = Lower(Trim(chosen));
    const auto find = [&](auto spelling) -> size_t {
      return std::ranges::find_if(layout.columns,
                                  [&](const ColumnLayout& column) {
                                    return !wanted.empty() && Lower(spelling(column)) == wanted;
                                  }) -
             layout.columns.begin();
    };
    size_t column = find([](const ColumnLayout& own) { return own.title; });
    if (size_t number = 0; column == layout.columns.size() && absl::SimpleAtoi(wanted, &number) &&
                           number >= 1 && number <= layout.width)
      column = number - 1;
    // A name may be given without its unit, or by its unit alone.
    if (column == layout.columns.size())
      column = find([](const ColumnLayout& own) {
        return Trim(std::string_view(own.title).substr(0, own.title.find_first_of("([")));
      });
    if (column == layout.columns.size())
      column = find([](const ColumnLayout& own) { return own.unit; });
    if (column == layout.columns.size())
      return InvalidArgument("columns: there is no column %s; the file has %s", Quoted(chosen),
                             DescribeColumns(layout));
    columns.push_back(column);
  }
  return columns;
}

class ColumnGuess {
 public:
  // Without `with_units`, columns whose cells carry units count as text.
  ColumnGuess(const TableLayout& layout, const ColumnChoice& choice, bool with_units)
      : layout_(layout), choice_(choice) {
    for (size_t i = 0; i < layout.columns.size(); ++i) {
      const ColumnLayout& column = layout.columns[i];
      if ((column.kind == CellKind::kNumber && (with_units || column.cell_unit.empty())) ||
          (column.kind == CellKind::kMissing && choice.skip_missing))
        numeric_.push_back(i);
      const bool is_better = !clock_ || (column.kind == CellKind::kDate &&
                                         layout.columns[*clock_].kind == CellKind::kTime);
      if (choice.dates && is_better &&
          (column.kind == CellKind::kDate || column.kind == CellKind::kTime))
        clock_ = i;
    }
  }

  absl::StatusOr<Columns> Run() {
    Columns rest = numeric_;
    if (choice_.roles.empty()) {
      std::erase_if(rest, [&](size_t column) { return IsRowNumber(column); });
      if (clock_ && rest.size() == 2) rest.insert(rest.begin(), *clock_);
      if (rest.empty()) return InvalidArgument("it has no columns of numbers");
      return rest;
    }
    Columns named = Named(rest);
    if (named.size() == choice_.roles.size()) return named;
    const bool by_names = named.size() >= choice_.least;
    // Dates can stand for the first role, unless that has a name or is a field's x.
    const bool by_clock =
        clock_ && (named.empty() || named[0] == *clock_) && !choice_.roles.ends_with('f');
    if (!by_names) {
      rest = numeric_;
      named.clear();
    }
    const size_t least = choice_.least - (by_clock && named.empty() ? 1 : 0);
    if (named.size() + rest.size() > least)
      std::erase_if(rest, [&](size_t column) { return IsRowNumber(column); });
    const auto is_doubt = [&](size_t column) {
      return NamesUncertainty(layout_.columns[column].title);
    };
    if (named.size() + rest.size() - std::ranges::count_if(rest, is_doubt) >= least)
      std::erase_if(rest, is_doubt);
    if (clock_ && by_clock && named.empty()) {
      if (choice_.roles[0] == 'u' || rest.size() == least) {
        named = {*clock_};
      } else if (rest.size() == 2) {
        return InvalidArgument(
            "%s holds dates or times, and two columns hold values, so it is unclear which to fit; "
            "choose two with --columns, or give --shape track",
            NameOfColumn(layout_, *clock_));
      }
    }
    named.insert(named.end(), rest.begin(), rest.end());
    if (named.size() >= choice_.least && named.size() <= choice_.roles.size()) return named;
    return InvalidArgument(
        "it has %s, of which %d hold numbers, so it is unclear which are %s; name them so in a "
        "header%s%s",
        DescribeColumns(layout_), numeric_.size(),
        absl::StrJoin(choice_.roles, ", ",
                      [](std::string* out, char role) {
                        *out += role == 'f' ? "the value" : std::string(1, role);
                      }),
        choice_.least < choice_.roles.size() ? ", or choose the columns" : "",
        choice_.roles == "xyz" && !layout_.has_header && choice_.dates
            ? "; a survey's may be --columns PNEZD or PENZD"
            : "");
  }

 private:
  bool IsRowNumber(size_t column) const {
    const std::string& title = layout_.columns[column].title;
    return Suits(title, '#') > 0 || (layout_.has_header && (title.empty() || title == "#"));
  }

  // The columns that titles give to the first roles. They are taken out of `rest`.
  Columns Named(Columns& rest) const {
    const auto suits = [&](size_t column, char role) {
      return Suits(layout_.columns[column].title, role);
    };
    // A named column is taken even if it holds no numbers, so that this is reported.
    for (size_t column = 0; column < layout_.columns.size(); ++column) {
      const bool has_role =
          std::ranges::any_of(choice_.roles, [&](char role) { return suits(column, role) >= 2; });
      if (has_role && std::ranges::count(rest, column) == 0) rest.push_back(column);
    }
    Columns named;
    for (const char role : choice_.roles) {
      const auto best =
          std::ranges::max_element(rest, {}, [&](size_t i) { return suits(i, role); });
      if (best != rest.end() && suits(*best, role) > 0) {
        named.push_back(*best);
        rest.erase(best);
      } else if (role == 'u' && clock_) {
        named.push_back(*clock_);
      } else {
        break;
      }
    }
    return named;
  }

  const TableLayout& layout_;
  const ColumnChoice& choice_;
  Columns numeric_;
  std::optional<size_t> clock_;
};

void WarnOfGuess(const TableLayout& layout, const ColumnChoice& choice, const Columns& columns,
                 std::vector<std::string>& warnings) {
  if (choice.roles != "xyz") return;
  if (!layout.has_header && columns.size() == 3 && columns[0] == 1 &&
      layout.columns[0].kind == CellKind::kText)
    warnings.emplace_back(
        "it has no header, so columns 2, 3 and 4 were taken as x, y and z; if the northing comes "
        "first, give --columns PNEZD");
  for (size_t i = 0; i < layout.columns.size(); ++i) {
    const ColumnLayout& column = layout.columns[i];
    const bool is_used = std::ranges::count(columns, i) > 0;
    if (!is_used && columns.size() == 2 && column.kind != CellKind::kNumber &&
        Suits(column.title, 'z') > 0)
      warnings.push_back(absl::StrFormat(
          "%s holds too few numbers to be used as z; give --skip-missing if cells are empty",
          NameOfColumn(layout, i)));
    // A capital T is a temperature.
    if (i != columns.back() || Suits(column.title, 'u') == 0 || column.title.starts_with("T ") ||
        column.title == "T")
      continue;
    warnings.push_back(NameOfColumn(layout, i) +
                       (columns.size() == 3
                            ? " was used as z; for positions over time, give --shape track"
                            : " was used as y; if it should be x, give --columns"));
  }
}

}  // namespace

bool IsBearing(const ColumnLayout& column) {
  return Suits(column.title, 'x') == 1 || Suits(column.title, 'y') == 1;
}

bool NamesUncertainty(std::string_view title) {
  constexpr std::array<std::string_view, 24> kWords = {
      "err",    "error", "errors", "sigma",  "sig",         "std",      "stdev", "stddev",
      "stderr", "sd",    "unc",    "uncert", "uncertainty", "accuracy", "acc",   "precision",
      "rms",    "rmse",  "tvu",    "thu",    "tpu",         "xerr",     "yerr",  "zerr"};
  const std::string name = Lower(title.substr(0, title.find_first_of("([")));
  const std::vector<std::string> words =
      absl::StrSplit(name, absl::ByAnyChar(" _-."), absl::SkipEmpty());
  // Alone, these more likely name what was measured.
  if (words.size() == 1 && (words[0] == "sig" || words[0] == "acc" || words[0] == "rms"))
    return false;
  return std::ranges::find_first_of(words, kWords) != words.end();
}

std::string NameOfColumn(const TableLayout& layout, size_t column) {
  const std::string& title = layout.columns[column].title;
  return title.empty() ? absl::StrFormat("column %d", column + 1) : Quoted(title);
}

absl::StatusOr<std::vector<size_t>> ChooseColumns(const TableLayout& layout,
                                                  const ColumnChoice& choice,
                                                  std::vector<std::string>& warnings) {
  if (!choice.chosen.empty()) return UserColumns(layout, choice);
  absl::StatusOr<Columns> columns = ColumnGuess(layout, choice, /*with_units=*/true).Run();
  if (!columns.ok()) {
    if (auto plain = ColumnGuess(layout, choice, /*with_units=*/false).Run(); plain.ok())
      columns = std::move(plain);
  }
  if (columns.ok()) WarnOfGuess(layout, choice, *columns, warnings);
  return columns;
}

}  // namespace batten::formats
