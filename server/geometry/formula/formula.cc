#include "server/geometry/formula/formula.h"

#include <muParser.h>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten {

absl::StatusOr<std::vector<double>> EvaluateFormula(const std::string& text,
                                                    const std::vector<std::string>& columns,
                                                    std::span<const double> points) try {
  if (text.size() > kMaxFormulaBytes)
    return TooLarge("a formula has over %d bytes", kMaxFormulaBytes);
  std::vector<double> at(columns.size());
  mu::Parser parser;
  parser.DefineConst("pi", std::numbers::pi);
  parser.DefineConst("e", std::numbers::e);
  for (size_t i = 0; i < columns.size(); ++i) {
    for (const absl::string_view name : absl::StrSplit(columns[i], ' '))
      parser.DefineVar(std::string(name), &at[i]);
  }
  parser.SetExpr(text);
  std::vector<double> values(points.size() / at.size());
  for (size_t i = 0; i < values.size(); ++i) {
    Pace(5 * std::ssize(text));
    const auto point = points.subspan(i * at.size(), at.size());
    std::ranges::copy(point, at.begin());
    values[i] = parser.Eval();
    if (parser.GetNumResults() != 1)
      return InvalidArgument("formula %s has several values; give one formula for each coordinate",
                             Quoted(text));
    if (!(std::abs(values[i]) < 1e40)) {
      return InvalidArgument("formula %s is %g at (%s); it must be finite over the whole domain",
                             Quoted(text), values[i], absl::StrJoin(point, ", "));
    }
  }
  return values;
} catch (const mu::ParserError& error) {
  return InvalidArgument("formula %s: %s", Quoted(text), Printable(error.GetMsg(), 200));
}

}  // namespace batten
