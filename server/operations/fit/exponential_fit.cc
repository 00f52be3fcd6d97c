#include "server/operations/fit/exponential_fit.h"

#include <numbers>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/fit/problem.h"
#include "server/geometry/methods/exponential/recovery.h"
#include "server/kinds/exponential.h"

namespace batten {
namespace {

// Clients set messages that hold nothing but other empty ones.
std::vector<const google::protobuf::FieldDescriptor*> FieldsThatSaySomething(
    const google::protobuf::Message& message) {
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  message.GetReflection()->ListFields(message, &fields);
  std::erase_if(fields, [&](const google::protobuf::FieldDescriptor* field) {
    return field->message_type() != nullptr && !field->is_repeated() &&
           FieldsThatSaySomething(message.GetReflection()->GetMessage(message, field)).empty();
  });
  return fields;
}

absl::Status CheckExponentialSettings(const v1::FitRequest& request) {
  constexpr std::array kTaken = {
      "name",   "points", "files",   "columns", "tolerance",  "residuals",    "residual_points",
      "method", "noise",  "denoise", "table",   "skip_check", "skip_missing", "exponential"};
  for (const google::protobuf::FieldDescriptor* field : FieldsThatSaySomething(request)) {
    if (std::ranges::count(kTaken, field->name()) == 0)
      return InvalidArgument("%s does not apply to FIT_METHOD_EXPONENTIAL", field->name());
  }
  return absl::OkStatus();
}

// At the rows' own places, which may be a little off the grid.
absl::Status MeasureResiduals(Compute& compute, const Patch& sum, const FitInput& input,
                              FitReport& report) {
  for (size_t row = 0; row < input.rows(); ++row) {
    if (input.columns == 1) report.parameters.push_back(static_cast<double>(row));
    std::copy_n(&input.values[row * input.columns], input.columns - 1,
                std::back_inserter(report.parameters));
  }
  ASSIGN_OR_RETURN(const Buffer values, sum.EvaluatePoints(compute, report.parameters, 0));
  for (size_t row = 0; row < input.rows(); ++row)
    report.residuals.push_back(input.values[(row + 1) * input.columns - 1] -
                               values.as<double>()[row]);
  fit::Summarize(report);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<FittedModel> FitExponential(Compute& compute, FitInput input,
                                           const v1::FitRequest& request, Job& job) {
  RETURN_IF_ERROR(CheckExponentialSettings(request));
  if (input.columns == 1 && request.skip_missing())
    return InvalidArgument(
        "skip_missing would close up values that have no variable; add a column for it");
  ASSIGN_OR_RETURN(const prony::GridSamples samples,
                   prony::GridSamples::Of(input.values, input.columns));
  const v1::ExponentialFitOptions& settings = request.exponential();
  if (!settings.domain().empty() && settings.domain_size() != samples.variables)
    return InvalidArgument("exponential.domain has %d ranges, but there are %d variables",
                           settings.domain_size(), samples.variables);
  prony::RecoveryOptions options{settings.rank()};
  if (request.has_noise()) options.noise = request.noise();
  if (request.has_tolerance()) options.tolerance = request.tolerance();
  ASSIGN_OR_RETURN(prony::Recovery found, RecoverSum(compute, samples, options, job));
  for (int axis = 0; axis < settings.domain_size(); ++axis)
    found.sum.domain[axis] = {settings.domain(axis).min(), settings.domain(axis).max()};

  FittedModel fitted{.tables = std::move(input.tables)};
  ASSIGN_OR_RETURN(const auto sum,
                   Within("exponential.", prony::ExponentialSum::Create(found.sum)));
  ASSIGN_OR_RETURN(fitted.model, MakeModel(sum, input.units));
  v1::ExponentialFitResult& result = fitted.exponential.emplace();
  ToMessage(found.sum, *result.mutable_sum());
  result.set_rank(found.rank);
  result.mutable_singular_values()->Add(found.singular_values.begin(), found.singular_values.end());
  result.mutable_standard_errors()->Add(found.standard_errors.begin(), found.standard_errors.end());

  FitReport& report = fitted.report = {.tolerance = options.tolerance.value_or(INFINITY),
                                       .warnings = std::move(input.warnings),
                                       .notes = std::move(input.notes),
                                       .noise = found.noise};
  RETURN_IF_ERROR(MeasureResiduals(compute, *sum, input, report));
  report.warnings.insert(report.warnings.end(), found.warnings.begin(), found.warnings.end());
  if (report.points_outside > 0)
    report.warnings.emplace_back("no exponential sum that was found meets the tolerance");
  for (int axis = 0; axis < samples.variables; ++axis)
    report.notes.push_back(absl::StrFormat(
        "frequencies along %c are taken to be at most %g, which is all that steps of %g can show",
        "xyz"[axis], std::numbers::pi / samples.Step(axis), samples.Step(axis)));
  if (request.residual_points()) fitted.points = std::move(input.values);
  return fitted;
}

}  // namespace batten
