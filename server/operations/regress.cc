#include <cmath>
#include <utility>

#include "server/formats/points/table.h"
#include "server/kinds/blending.h"
#include "server/kinds/messages/blending_messages.h"
#include "server/operations/arrays.h"
#include "server/operations/fit/model_fit.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

constexpr size_t kMaxMessageBytes = 16 << 20;

class RegressResponder final : public Responder<v1::RegressRequest, v1::RegressResponse> {
 public:
  explicit RegressResponder(const Backend& backend) : backend_(backend) {}

  absl::Status Answer(const v1::RegressRequest& request, Job& job,
                      v1::RegressResponse& response) override {
    if (!std::exchange(begun_, true)) {
      RETURN_IF_ERROR(Within("options.", Begin(request.options())));
    } else if (request.has_options()) {
      return InvalidArgument("options belongs in the first message only");
    }
    if (request.ByteSizeLong() > kMaxMessageBytes)
      return TooLarge("a message is over %d bytes; send the samples in more", kMaxMessageBytes);
    if (request.content_case() == v1::RegressRequest::CONTENT_NOT_SET) return absl::OkStatus();
    if (request.has_text() ? regression_ && !table_ : table_ != nullptr)
      return InvalidArgument("samples and text cannot be mixed in one call");
    if (request.has_text()) {
      RETURN_IF_ERROR(AddText(request.text(), /*last=*/false, job));
    } else {
      ASSIGN_OR_RETURN(const std::span<const double> rows,
                       ViewDoubles(request.samples(), "samples"));
      RETURN_IF_ERROR(Add(rows, request.samples().columns(), {}, job));
    }
    return regression_ ? Take(response) : absl::OkStatus();
  }

  absl::Status Flush(Job& job, v1::RegressResponse& response) override {
    if (table_) RETURN_IF_ERROR(AddText("", /*last=*/true, job));
    if (!regression_) return InvalidArgument("samples: there are none");
    RETURN_IF_ERROR(regression_->Finish(job));
    return Take(response);
  }

  absl::Status Finish(Job& job, v1::RegressResponse& response) override {
    WriteReport(report_, points_, *response.mutable_result());
    if (name_.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(auto curve, regression_->Whole());
    ASSIGN_OR_RETURN(const Model model, MakeModel(BlendingPatches{std::move(curve)}));
    ASSIGN_OR_RETURN(*response.mutable_result()->mutable_model(), backend_.Save(name_, model, job));
    return absl::OkStatus();
  }

 private:
  absl::Status Begin(const v1::RegressionOptions& options) {
    name_ = options.name();
    if (!name_.empty()) {
      RETURN_IF_ERROR(backend_.RequireWriter());
      RETURN_IF_ERROR(CheckModelName(name_));
    }
    ASSIGN_OR_RETURN(options_, ReadRegressionOptions(options.function(), options.spans()));
    if (options.has_degree()) options_.degree = options.degree();
    if (options.has_tolerance()) options_.tolerance = options.tolerance();
    options_.keep_all = !name_.empty();
    columns_.assign(options.columns().begin(), options.columns().end());
    report_.tolerance = options_.tolerance.value_or(INFINITY);
    // The samples' columns are not known yet, but a live feed should hear of a bad option at once.
    return Regression::Create(1, options_).status();
  }

  absl::Status AddText(std::string_view bytes, bool last, Job& job) {
    if (!table_)
      table_ = std::make_unique<formats::TableStream>(
          formats::ColumnChoice{.roles = "uxyz", .least = 2, .chosen = columns_, .dates = true});
    ASSIGN_OR_RETURN(const formats::Table table, Within("text: ", table_->Add(bytes, last)));
    return table.columns == 0 ? absl::OkStatus()
                              : Add(table.values, table.columns, table.lines, job);
  }

  absl::Status Add(std::span<const double> rows, int columns, std::span<const int32_t> lines,
                   Job& job) {
    if (!regression_) {
      ASSIGN_OR_RETURN(Regression regression, Regression::Create(columns - 1, options_));
      regression_ = std::make_unique<Regression>(std::move(regression));
    }
    if (columns != regression_->dimension() + 1)
      return InvalidArgument("samples has %d columns, but those before had %d", columns,
                             regression_->dimension() + 1);
    return regression_->Add(rows, job, lines);
  }

  absl::Status Take(v1::RegressResponse& response) {
    ASSIGN_OR_RETURN(const Fitted<Blending> spans, regression_->Take(backend_.compute));
    if (!spans.spline) return absl::OkStatus();
    ToMessage(*spans.spline, *response.mutable_spans());
    response.set_max_residual(spans.max_residual);
    points_ += std::ssize(spans.residuals);
    const double share = static_cast<double>(spans.residuals.size()) / static_cast<double>(points_);
    report_.max_residual = std::max(report_.max_residual, spans.max_residual);
    report_.mean_residual = std::lerp(report_.mean_residual, spans.mean_residual, share);
    report_.rms_residual = std::hypot(std::sqrt(1 - share) * report_.rms_residual,
                                      std::sqrt(share) * spans.rms_residual);
    report_.points_outside += spans.points_outside;
    return absl::OkStatus();
  }

  const Backend& backend_;
  bool begun_ = false;
  std::string name_;
  std::vector<std::string> columns_;
  RegressionOptions options_;
  std::unique_ptr<formats::TableStream> table_;
  std::unique_ptr<Regression> regression_;
  FitReport report_;
  int64_t points_ = 0;
};

}  // namespace

std::unique_ptr<Responder<v1::RegressRequest, v1::RegressResponse>> Regress(
    const Backend& backend) {
  return std::make_unique<RegressResponder>(backend);
}

}  // namespace batten::operations
