// From a request to the fit that it asks for.

#ifndef SERVER_OPERATIONS_FIT_MODEL_FIT_H_
#define SERVER_OPERATIONS_FIT_MODEL_FIT_H_

#include "server/geometry/core/coverage.h"
#include "server/geometry/fit/regression.h"
#include "server/operations/fit/input.h"

namespace batten {

struct FittedModel {
  Model model;
  FitReport report;
  // For a height surface: where it has data.
  std::optional<Coverage> coverage;
  std::optional<v1::FitCheck> check;
  std::optional<v1::ExponentialFitResult> exponential;
  // With deconfliction.
  std::vector<v1::SurveyResult> surveys;
  // Those of deconfliction if they were asked for, and then the outliers.
  std::vector<v1::RejectedPoint> rejected;
  int64_t outliers = 0;
  // With residual_points: the rows that were fitted.
  std::vector<double> points;
  // As in FitResult.
  std::string reading;
  std::vector<v1::TableReading> tables;
};

absl::StatusOr<FittedModel> FitModel(Compute& compute, FitInput input,
                                     const v1::FitRequest& request, Job& job);

// For a request with a function. The report has no residuals.
absl::StatusOr<FittedModel> FitFormula(Compute& compute, const v1::FitRequest& request, Job& job);

// Leaves the degree and tolerance at their defaults.
absl::StatusOr<RegressionOptions> ReadRegressionOptions(const v1::BFunction& function,
                                                        const v1::RegressionSpans& spans);

// Sets all but the model.
void WriteReport(const FitReport& report, int64_t points, v1::FitResult& result);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_MODEL_FIT_H_
