#include "server/fit/fit.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/catalog/staged_files.h"
#include "server/rpc/arrays.h"
#include "server/rpc/handlers.h"

namespace batten::rpc {
namespace {

class FitProducer final : public Producer<v1::FitResponse> {
 public:
  FitProducer(Backend backend, const v1::FitRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) override {
    if (!request_.name().empty()) RETURN_IF_ERROR(CheckModelName(request_.name()));
    if (!v1::FitShape_IsValid(request_.shape()) ||
        !v1::Parameterization_IsValid(request_.parameterization())) {
      return InvalidArgument("shape or parameterization has an unknown value");
    }
    ASSIGN_OR_RETURN(const formats::Table points, ReadPoints());
    FitOptions options{
        .max_control_points = request_.max_control_points(),
        .parameterization = static_cast<Parameterization>(request_.parameterization())};
    if (request_.has_tolerance()) options.tolerance = request_.tolerance();
    if (request_.degree() != 0) options.degree = request_.degree();
    const bool heights = request_.shape() == v1::FIT_SHAPE_HEIGHT_SURFACE ||
                         (request_.shape() == v1::FIT_SHAPE_UNSPECIFIED && points.columns == 3);
    if (points.columns != 3 && (heights || points.columns != 2)) {
      return InvalidArgument("points has %d columns; a curve needs 2 or 3, and a height surface 3",
                             points.columns);
    }
    ASSIGN_OR_RETURN(
        fit_, heights ? FitHeights(backend_.compute, points.values, options, job)
                      : FitCurve(backend_.compute, points.values, points.columns, options, job));
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& job, v1::FitResponse& response) override {
    if (request_.residuals() && sent_ < fit_.residuals.size()) {
      EncodeResiduals(*response.mutable_residuals());
      return false;
    }
    // Stored last, so that a client which gives up earlier leaves nothing behind.
    v1::FitResult& result = *response.mutable_result();
    ASSIGN_OR_RETURN(const Model model, MakeModel({fit_.spline}));
    ASSIGN_OR_RETURN(*result.mutable_model(),
                     request_.name().empty()
                         ? FullView(model)
                         : backend_.catalog.Save(request_.name(), model, true, job));
    result.set_tolerance(fit_.tolerance);
    result.set_tolerance_met(fit_.points_outside == 0);
    result.set_max_residual(fit_.max_residual);
    result.set_mean_residual(fit_.mean_residual);
    result.set_rms_residual(fit_.rms_residual);
    result.set_points(std::ssize(fit_.residuals));
    result.set_points_outside(fit_.points_outside);
    result.mutable_warnings()->Add(fit_.warnings.begin(), fit_.warnings.end());
    return true;
  }

 private:
  absl::StatusOr<formats::Table> ReadPoints() const {
    if (request_.has_points() == !request_.files().empty()) {
      return InvalidArgument("set either points or files");
    }
    if (request_.has_points()) {
      ASSIGN_OR_RETURN(const std::span<const double> values,
                       ViewDoubles(request_.points(), "points"));
      return formats::Table{request_.points().columns(), {values.begin(), values.end()}};
    }
    const formats::ColumnChoice choice{"xyz",
                                       request_.shape() == v1::FIT_SHAPE_HEIGHT_SURFACE ? 3U : 2U,
                                       {request_.columns().begin(), request_.columns().end()}};
    ASSIGN_OR_RETURN(const StagedFiles files,
                     StagedFiles::Create(backend_.catalog, request_.files()));
    formats::Table all;
    for (const std::filesystem::path& path : files.paths()) {
      ASSIGN_OR_RETURN(const formats::Table table, ReadTableFile(path, choice));
      if (all.columns != 0 && table.columns != all.columns) {
        return InvalidArgument("%sit has %d coordinates, but the files before it have %d",
                               FilePrefix(path), table.columns, all.columns);
      }
      all.columns = table.columns;
      all.values.insert(all.values.end(), table.values.begin(), table.values.end());
      if (all.values.size() / all.columns > kMaxFitPoints) break;  // The fit will refuse these.
    }
    return all;
  }

  void EncodeResiduals(v1::Array& array) {
    const size_t parameters = fit_.spline->parameters();
    std::vector<double> rows;
    for (; sent_ < fit_.residuals.size() && rows.size() < kChunkBytes / sizeof(double); ++sent_) {
      std::copy_n(&fit_.parameters[sent_ * parameters], parameters, std::back_inserter(rows));
      rows.push_back(fit_.residuals[sent_]);
    }
    WriteArray(rows, parameters + 1, v1::SCALAR_TYPE_FLOAT64, array);
  }

  Backend backend_;
  const v1::FitRequest& request_;
  Fit fit_;
  size_t sent_ = 0;
};

}  // namespace

Stream<v1::FitResponse> FitPoints(Backend backend, const v1::FitRequest& request) {
  return std::make_unique<FitProducer>(backend, request);
}

}  // namespace batten::rpc
