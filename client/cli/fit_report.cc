#include "client/cli/fit_report.h"

#include <string>
#include <vector>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/describe.h"
#include "client/cli/output_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

constexpr int kMostListedOutliers = 10;

std::string PositionText(const v1::RejectedPoint& point, const char* separator) {
  return absl::StrJoin(point.position(), separator, [](std::string* out, double value) {
    absl::StrAppendFormat(out, "%.15g", value);
  });
}

std::string CheckLine(const v1::FitCheck& check) {
  std::string line = absl::StrFormat(
      "\nbetween the points: strays %.4g beyond the neighbouring data", check.overshoot());
  if (check.held_out_points() > 0) {
    absl::StrAppendFormat(&line, "; %s held out: max %.4g, rms %.4g",
                          Counted(check.held_out_points(), "point"), check.held_out_max(),
                          check.held_out_rms());
  } else if (check.has_held_out_rms()) {
    absl::StrAppendFormat(&line, "; expected rms at points held out %.4g", check.held_out_rms());
  }
  return line;
}

// Each monomial of a term is amplitude x^power exp(growth x) cos(frequency x + phase).
std::string TermLines(const v1::ExponentialFitResult& found) {
  const auto list = [](const auto& numbers) {
    return absl::StrJoin(numbers, ", ", [](std::string* out, double number) {
      absl::StrAppendFormat(out, "%.8g", number + 0.0);
    });
  };
  const int variables = found.sum().domain_size();
  std::vector<std::vector<std::string>> rows = {
      {"GROWTH", "FREQUENCY", "+-", "MULTIPLICITY", "POWER", "AMPLITUDE", "PHASE"}};
  for (auto errors = found.standard_errors().begin();
       const v1::ExponentialTerm& term : found.sum().terms()) {
    std::vector<std::string> row = {
        list(term.growth()), list(term.frequency()),
        absl::StrFormat("%.1e", *std::max_element(errors, errors + variables)),
        std::to_string(term.multiplicity())};
    errors += variables;
    for (const v1::Monomial& monomial : term.polynomial()) {
      const bool is_real = monomial.imaginary() == 0;
      row.insert(
          row.end(),
          {list(monomial.powers()),
           list(std::array{is_real ? monomial.real()
                                   : std::hypot(monomial.real(), monomial.imaginary())}),
           list(std::array{is_real ? 0 : std::atan2(monomial.imaginary(), monomial.real())})});
      rows.push_back(std::exchange(row, std::vector<std::string>(4)));
    }
  }
  return absl::StrFormat(
             "rank %d: the sum of amplitude x^power exp(growth x) cos(frequency x + phase), with x "
             "counted from %s\n",
             found.rank(), list(found.sum().origin())) +
         Tabulate(rows);
}

}  // namespace

bool IsMet(const v1::FitResult& result) {
  return result.tolerance() == 0 || result.tolerance_met();
}

std::string FitLines(const v1::FitResult& result) {
  std::string lines = result.has_model() ? StoredLine(result.model()) : "";
  if (result.points() == 0)
    return lines + absl::StrFormat("max error %.4g (tolerance %.4g)\n", result.max_residual(),
                                   result.tolerance());
  absl::StrAppendFormat(&lines, "residuals of %s: max %.4g, mean %.4g, rms %.4g",
                        Counted(result.points(), "point"), result.max_residual(),
                        result.mean_residual(), result.rms_residual());
  if (result.tolerance() > 0) {
    absl::StrAppendFormat(&lines, "; %s the tolerance %.4g",
                          result.tolerance_met()
                              ? "all within"
                              : Counted(result.points_outside(), "point") + " outside",
                          result.tolerance());
  }
  if (result.has_check()) lines += CheckLine(result.check());
  if (result.noise() > 0)
    absl::StrAppendFormat(&lines, "\ndenoised, for noise of %.4g", result.noise());
  for (int i = 0; i < result.surveys_size(); ++i) {
    absl::StrAppendFormat(&lines, "\nsurvey %d: %s kept, %s rejected", i + 1,
                          Counted(result.surveys(i).kept(), "point"),
                          Counted(result.surveys(i).rejected(), "point"));
  }
  return lines + "\n" + (result.has_exponential() ? TermLines(result.exponential()) : "");
}

std::string OutlierLines(const v1::FitResult& result, const v1::RejectedPoints& rejected) {
  std::string lines = absl::StrFormat("left out %s\n", Counted(result.outliers(), "outlier"));
  for (int listed = 0; const v1::RejectedPoint& point : rejected.points()) {
    if (point.reason() != v1::REJECTION_OUTLIER) continue;
    if (listed++ == kMostListedOutliers)
      return lines + "  and more; --rejected writes them all to a file\n";
    absl::StrAppendFormat(&lines, "  %s %d (%s), off by %.4g\n",
                          point.line() > 0 ? "line" : "point",
                          point.line() > 0 ? point.line() : point.index() + 1,
                          PositionText(point, ", "), point.offset());
  }
  return lines;
}

absl::Status WriteRejected(const std::string& path, const v1::FitRequest& request,
                           const v1::FitResult& result, const v1::RejectedPoints& rejected) {
  const bool over_time =
      request.shape() == v1::FIT_SHAPE_TRACK || request.method() == v1::FIT_METHOD_REGRESSION;
  std::vector<std::string> names = {"x", "y", "z", "value"};
  if (over_time) names.insert(names.begin(), "t");
  const int weights = request.nurbs().weighted() ? 1 : 0;
  names.resize(!rejected.points().empty() ? rejected.points(0).position_size()
               : !result.tables().empty() ? result.tables(0).columns_size() - weights
                                          : 3);
  const auto file = OutputFile::Create(path);
  BATTEN_TRY(file.status());
  BATTEN_TRY((*file)->Write(
      absl::StrFormat("survey,point,%s,offset,reason\n", absl::StrJoin(names, ","))));
  for (const v1::RejectedPoint& point : rejected.points()) {
    const std::string reason = absl::AsciiStrToLower(v1::Rejection_Name(point.reason()));
    BATTEN_TRY((*file)->Write(absl::StrFormat(
        "%d,%d,%s,%.6g,%s\n", point.survey() + 1, point.index() + 1, PositionText(point, ","),
        point.offset(), reason.substr(reason.find('_') + 1))));
  }
  return (*file)->Commit();
}

}  // namespace batten::cli
