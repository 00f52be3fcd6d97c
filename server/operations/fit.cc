#include <cstring>
#include <utility>

#include "server/kinds/forms.h"
#include "server/operations/arrays.h"
#include "server/operations/fit/exponential_fit.h"
#include "server/operations/fit/model_fit.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

class FitProducer final : public Producer<v1::FitResponse> {
 public:
  FitProducer(const Backend& backend, const v1::FitRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    if (!request_.name().empty()) RETURN_IF_ERROR(CheckModelName(request_.name()));
    if (request_.has_formula()) {
      ASSIGN_OR_RETURN(fit_, FitFormula(backend_.compute, request_, job));
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(FitInput input, ReadInput(job));
    // Every method keeps the points once more as samples, and a parameter and a residual for each.
    RETURN_IF_ERROR(job.Reserve(1.5 * sizeof(double) * static_cast<double>(input.values.size()),
                                "fitting these points"));
    const auto fit = request_.method() == v1::FIT_METHOD_EXPONENTIAL ? FitExponential : FitModel;
    ASSIGN_OR_RETURN(fit_, fit(backend_.compute, std::move(input), request_, job));
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& job, v1::FitResponse& response) override {
    if (request_.residuals() && sent_ < fit_.report.residuals.size()) {
      EncodeResiduals(*response.mutable_residuals());
      return false;
    }
    if (listed_ < fit_.rejected.size()) {
      const size_t end = std::min(listed_ + kChunkBytes / 64, fit_.rejected.size());
      while (listed_ < end)
        *response.mutable_rejected()->add_points() = std::move(fit_.rejected[listed_++]);
      return false;
    }
    // Stored last, so that a client which gives up earlier leaves nothing behind.
    v1::FitResult& result = *response.mutable_result();
    ASSIGN_OR_RETURN(*result.mutable_model(), backend_.Deliver(request_.name(), fit_.model, job));
    WriteReport(fit_.report, std::ssize(fit_.report.residuals), result);
    result.mutable_surveys()->Add(fit_.surveys.begin(), fit_.surveys.end());
    result.set_reading(fit_.reading);
    result.mutable_tables()->Add(fit_.tables.begin(), fit_.tables.end());
    result.set_outliers(fit_.outliers);
    if (fit_.check) *result.mutable_check() = *fit_.check;
    if (fit_.exponential) *result.mutable_exponential() = *fit_.exponential;
    return true;
  }

 private:
  absl::StatusOr<FitInput> ReadInput(Job& job) const {
    if (request_.has_points() == !request_.files().empty())
      return InvalidArgument("set one of points, files and formula");
    if (!request_.has_points()) {
      if (request_.has_triangles())
        return InvalidArgument("triangles go with points, not with files");
      return ReadFitFiles(backend_.catalog, request_, job);
    }
    ASSIGN_OR_RETURN(const std::span<const double> values,
                     ViewDoubles(request_.points(), "points"));
    FitInput input{request_.points().columns(), {values.begin(), values.end()}};
    if (!request_.has_triangles()) return input;
    const v1::Array& triangles = request_.triangles();
    input.triangles.resize(triangles.data().size() / sizeof(uint32_t));
    if (triangles.type() != v1::SCALAR_TYPE_UINT32 || triangles.columns() != 3 ||
        triangles.data().empty() || triangles.data().size() % 12 != 0 ||
        std::cmp_not_equal(triangles.rows(), input.triangles.size() / 3)) {
      return InvalidArgument(
          "triangles must be SCALAR_TYPE_UINT32, with three columns and as many rows as its data "
          "holds");
    }
    std::memcpy(input.triangles.data(), triangles.data().data(), triangles.data().size());
    return input;
  }

  void EncodeResiduals(v1::Array& array) {
    const FitReport& report = fit_.report;
    const size_t parameters = report.parameters.size() / report.residuals.size();
    const size_t coordinates = fit_.points.size() / report.residuals.size();
    std::vector<double> rows;
    for (; sent_ < report.residuals.size() && rows.size() < kChunkBytes / sizeof(double); ++sent_) {
      std::copy_n(&report.parameters[sent_ * parameters], parameters, std::back_inserter(rows));
      rows.push_back(report.residuals[sent_]);
      std::copy_n(fit_.points.data() + sent_ * coordinates, coordinates, std::back_inserter(rows));
    }
    WriteArray(rows, parameters + 1 + coordinates, v1::SCALAR_TYPE_FLOAT64, array);
  }

  const Backend& backend_;
  const v1::FitRequest& request_;
  FittedModel fit_;
  size_t sent_ = 0;
  size_t listed_ = 0;
};

}  // namespace

Stream<v1::FitResponse> Fit(const Backend& backend, const v1::FitRequest& request, Job& job) {
  return Started<FitProducer>(job, backend, request);
}

}  // namespace batten::operations
