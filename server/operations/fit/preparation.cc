#include "server/operations/fit/preparation.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "kernels/base/status.h"

#include "server/geometry/fit/shapes/ordering.h"
#include "server/geometry/fit/shapes/sheet.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten {
namespace {

// A path's parameter is its row, since an outlier would lengthen its chords.
absl::StatusOr<fit::Samples> SamplesToScreen(FitForm form, const FitInput& input, Job& job) {
  const int leading = form == FitForm::kGraph ? 1 : LeadingParameters(form);
  fit::Samples samples{form == FitForm::kSheet ? 2 : std::max(leading, 1), input.columns - leading};
  if (samples.dimension < 1 || samples.dimension > 3)
    return InvalidArgument("points has %d columns; it needs a time and one to three values",
                           input.columns);
  for (size_t i = 0; i < input.rows(); ++i) {
    const double* row = &input.values[i * input.columns];
    samples.Add(
        leading > 0 ? fit::Samples::Padded(row, leading) : Vec3(static_cast<double>(i), 0, 0),
        fit::Samples::Padded(row + leading, samples.dimension));
  }
  if (form == FitForm::kSheet) RETURN_IF_ERROR(Unroll(samples, job));
  return samples;
}

// The diagonal of the values' box, without its outer twentieths, where the outliers may be.
double InnerSize(const fit::Samples& samples) {
  double size = 0;
  for (int k = 0; k < samples.dimension; ++k) {
    std::vector<double> values;
    for (const int i : fit::Scattered(samples.count(), 10'000))
      values.push_back(samples.value(i)[k]);
    size = std::hypot(size, fit::Quantile(values, 0.95) - fit::Quantile(values, 0.05));
  }
  return size;
}

v1::RejectedPoint Listed(const v1::FitRequest& request, const FitInput& input,
                         const fit::Outlier& outlier) {
  const auto& given = request.deconfliction().survey_sizes();
  const std::vector<int64_t> sizes =
      given.empty() ? input.file_rows : std::vector<int64_t>(given.begin(), given.end());
  v1::RejectedPoint point;
  int64_t index = input.Origin(outlier.index);
  for (size_t k = 0; k + 1 < sizes.size() && index >= sizes[k]; ++k) {
    index -= sizes[k];
    point.set_survey(static_cast<int>(k + 1));
  }
  point.set_index(index);
  const auto row = std::span(input.values)
                       .subspan(static_cast<size_t>(outlier.index) * input.columns, input.columns);
  point.mutable_position()->Add(row.begin(), row.end());
  point.set_offset(outlier.offset);
  point.set_reason(v1::REJECTION_OUTLIER);
  if (!input.lines.empty()) point.set_line(input.lines[outlier.index]);
  return point;
}

}  // namespace

int LeadingParameters(FitForm form) {
  return form == FitForm::kTrack     ? 1
         : form == FitForm::kHeights ? 2
         : form == FitForm::kField   ? 3
                                     : 0;
}

absl::Status SeparateRows(const v1::FitRequest& request, FitInput& input) {
  if (input.columns < (request.nurbs().weighted() ? 2 : 1))
    return InvalidArgument("points has %d columns; a curve needs 2 or 3, and a surface 3",
                           input.columns);
  if (request.skip_missing() && request.has_points()) {
    std::vector<int> whole;
    for (size_t i = 0; i < input.rows(); ++i) {
      if (std::ranges::none_of(std::span(input.values).subspan(i * input.columns, input.columns),
                               [](double value) { return std::isnan(value); }))
        whole.push_back(static_cast<int>(i));
    }
    if (whole.size() < input.rows()) {
      input.notes.push_back(absl::StrFormat("%d rows used, and %d with missing values dropped",
                                            whole.size(), input.rows() - whole.size()));
      input.Keep(whole);
    }
  }
  const auto has_dropped = [](const v1::TableReading& table) { return table.rows_dropped() > 0; };
  if (request.nurbs().row_length() != 0 &&
      (!input.origins.empty() || std::ranges::any_of(input.tables, has_dropped)))
    return InvalidArgument(
        "rows with missing values leave holes in the grid; give --shape surface without a row "
        "length");
  if (!request.nurbs().weighted()) return absl::OkStatus();
  const std::vector<double> rows = std::exchange(input.values, {});
  for (size_t i = 0; i < rows.size(); ++i)
    ((i + 1) % input.columns == 0 ? input.weights : input.values).push_back(rows[i]);
  --input.columns;
  return absl::OkStatus();
}

absl::StatusOr<FitForm> SettleOrder(const v1::FitRequest& request, FitInput& input,
                                    FitOptions& options, Job& job) {
  RETURN_IF_ERROR(fit::CheckCoordinates(input.values, input.columns));
  if (options.parameterization == Parameterization::kAutomatic && request.monotone())
    options.parameterization = Parameterization::kX;
  if (options.parameterization == Parameterization::kX) return FitForm::kGraph;
  bool is_shuffled = request.unordered();
  if (!is_shuffled) {
    const v1::EndCondition ends = request.nurbs().ends();
    // These options are of a path, so they keep the rows' own order.
    const bool is_path = options.parameterization != Parameterization::kAutomatic ||
                         options.affine_invariant || options.nurbs.rational || request.closed() ||
                         request.blending().closed() || request.blending().arcs() ||
                         ends == v1::END_CONDITION_CLOSED;
    const bool is_free = !is_path && request.shape() == v1::FIT_SHAPE_UNSPECIFIED &&
                         ends != v1::END_CONDITION_CLAMPED && options.nurbs.knots.empty();
    ASSIGN_OR_RETURN(const fit::RowOrder order,
                     fit::ReadOrder(input.values, input.columns, is_free, job));
    bool rises = input.columns == 2;
    for (size_t i = 2; rises && i < input.values.size(); i += 2)
      rises = input.values[i] > input.values[i - 2];
    // Derivatives at the ends and knots mean something else for a graph than for a path.
    const bool may_change = ends != v1::END_CONDITION_CLAMPED && options.nurbs.knots.empty();
    if (order == fit::RowOrder::kGraph && !is_path && (rises || may_change)) {
      options.parameterization = Parameterization::kX;
      if (!rises)
        input.notes.emplace_back(
            "x repeats or is out of order, and the rows were read as one graph y(x); "
            "--parameterization chord-length follows them as a path");
      return FitForm::kGraph;
    }
    is_shuffled = order == fit::RowOrder::kShuffled &&
                  (is_free || (request.closed() && request.shape() == v1::FIT_SHAPE_UNSPECIFIED));
    if (is_shuffled) {
      input.notes.emplace_back(
          "the rows are in no order, and were put in order along one curve; --shape curve keeps "
          "them as they are");
    } else if (order == fit::RowOrder::kShuffled || order == fit::RowOrder::kScattered) {
      input.warnings.emplace_back(
          "the rows jump about, but were followed in their order as a path; give --unordered if "
          "they lie on one curve, or --parameterization x for a graph");
    } else if (is_free && input.columns == 2) {
      input.notes.emplace_back(
          "y is no function of x, so the rows were followed in their order as a path; "
          "--parameterization x makes a graph of them");
    }
  }
  if (is_shuffled) {
    ASSIGN_OR_RETURN(const std::vector<int> order,
                     fit::OrderAlongCurve(input.values, input.columns, job));
    input.Keep(order);
    if (options.parameterization == Parameterization::kAutomatic)
      options.parameterization = options.nurbs.interpolate ? Parameterization::kCentripetal
                                                           : Parameterization::kChordLength;
  }
  return FitForm::kPath;
}

absl::StatusOr<std::vector<v1::RejectedPoint>> DropOutliers(const v1::FitRequest& request,
                                                            FitForm form, FitInput& input,
                                                            FitOptions& options, Job& job) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  RETURN_IF_ERROR(fit::CheckCoordinates(input.values, input.columns));
  if (input.values.empty()) return InvalidArgument("points: there are none");
  ASSIGN_OR_RETURN(fit::Samples samples, SamplesToScreen(form, input, job));
  const bool across = form == FitForm::kPath || form == FitForm::kSheet;
  // About the default tolerance.
  const double usual = std::max((LeadingParameters(form) > 1 ? 1e-2 : 1e-3) * InnerSize(samples),
                                fit::RoundingNoise(samples.values));
  ASSIGN_OR_RETURN(const std::vector<fit::Outlier> outliers,
                   FindOutliers(samples, across, options.tolerance.value_or(usual), job));
  std::vector<v1::RejectedPoint> listed;
  std::vector<int> kept;
  for (int i = 0; std::cmp_less(i, input.rows()); ++i) {
    if (listed.size() < outliers.size() && outliers[listed.size()].index == i) {
      listed.push_back(Listed(request, input, outliers[listed.size()]));
    } else {
      kept.push_back(i);
    }
  }
  input.Keep(kept);
  if (!options.tolerance && !options.rules.denoise && ChoosesOwnKnots(request)) {
    options.rules.denoise = EstimateNoise(samples.Subset(kept), across).value_or(0) > usual / 3;
    if (options.rules.denoise)
      input.notes.emplace_back(
          "no tolerance was given and the points are noisy, so they were denoised too");
  }
  std::ranges::stable_sort(listed, {}, [](const v1::RejectedPoint& point) {
    return std::pair(point.survey(), point.index());
  });
  return listed;
}

}  // namespace batten
