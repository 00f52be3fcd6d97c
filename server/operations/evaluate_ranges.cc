// Evaluate's guaranteed ranges over boxes.

#include <cmath>

#include "server/base/parallel.h"
#include "server/geometry/core/piece_bounds.h"
#include "server/operations/arrays.h"
#include "server/operations/evaluated_model.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

constexpr size_t kBatchBoxes = 4096;

class RangeProducer final : public Producer<LentRows> {
 public:
  RangeProducer(const Backend& backend, const v1::EvaluateRequest& request)
      : backend_(backend), request_(request), patch_(request.patch()) {}

  absl::Status Start(Job& job) {
    if (request_.derivatives() != 0 || request_.normal() || request_.curvature() ||
        request_.mask_gaps())
      return InvalidArgument(
          "boxes give ranges of positions, without derivatives, normal, curvature or mask_gaps");
    if (request_.extrapolate()) return InvalidArgument("boxes cannot be extrapolated");
    ASSIGN_OR_RETURN(const v1::ScalarType precision, ChoosePrecision(request_.precision()));
    if (precision != v1::SCALAR_TYPE_FLOAT64)
      return InvalidArgument("precision must be FLOAT64 for boxes, whose ranges are not rounded");
    ASSIGN_OR_RETURN(numbers_, ViewDoubles(request_.boxes(), "boxes"));
    ASSIGN_OR_RETURN(model_, ResolveGeometry(backend_, request_.model(), job));
    ASSIGN_OR_RETURN(model_, ModelToEvaluate(model_, request_));
    RETURN_IF_ERROR(Require(*model_, &Abilities::bound));
    end_patch_ = request_.has_patch() ? patch_ + 1 : static_cast<int>(model_->patches().size());
    for (int patch = patch_; patch < end_patch_; ++patch) {
      RETURN_IF_ERROR(job.Check());
      const Patch& own = *model_->patches()[patch];
      if (own.dimension() != model_->patches()[patch_]->dimension())
        return InvalidArgument("patches 0 and %d differ in dimension; set patch to one of them",
                               patch);
      if (request_.boxes().columns() != 2 * own.parameters())
        return InvalidArgument(
            "boxes has %d columns; patch %d needs the least and the greatest of %d parameters",
            request_.boxes().columns(), patch, own.parameters());
      for (size_t row = 0; row < box_count(); ++row) RETURN_IF_ERROR(BoxAt(own, row).status());
    }
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& job, LentRows& rows) override {
    v1::EvaluateResponse& response = rows.message;
    const Patch& patch = *model_->patches()[patch_];
    if (patch_ == request_.patch() && next_row_ == 0) {
      for (const char name : CoordinateNames(patch)) {
        for (const char* end : {"_min", "_max"}) response.add_columns(name + std::string(end));
      }
      response.set_total_rows(request_.boxes().rows() * (end_patch_ - patch_));
      response.set_revision(model_->description.revision());
    }
    const std::optional<PolynomialForm> form = patch.Polynomials();
    const size_t columns = size_t{2} * patch.dimension();
    Buffer batch =
        backend_.compute.Acquire<double>(std::min(kBatchBoxes, box_count() - next_row_) * columns);
    const std::span<double> ranges = batch.as<double>();
    RETURN_IF_ERROR(ParallelFor(ranges.size() / columns, [&](size_t i) -> absl::Status {
      RETURN_IF_ERROR(job.Check());
      ASSIGN_OR_RETURN(const Box box, BoxAt(patch, next_row_ + i));
      ASSIGN_OR_RETURN(const Box range, RangeOver(backend_.compute, patch, form, box));
      for (size_t k = 0; k < columns; ++k) {
        const Interval& own = range[k / 2];
        // The hulls that bound a patch are themselves rounded.
        const double slack = 1e-14 * std::max(-own.min, own.max);
        ranges[i * columns + k] = own.empty()  ? NAN
                                  : k % 2 == 0 ? own.min - slack
                                               : own.max + slack;
      }
      return absl::OkStatus();
    }));
    rows.owner = std::make_shared<Buffer>(std::move(batch));
    rows.data = rows.owner->as<char>();
    DescribeArray(v1::SCALAR_TYPE_FLOAT64, ranges.size() / columns, columns,
                  *response.mutable_values());
    response.set_patch(patch_);
    response.set_first_row(static_cast<int64_t>(next_row_));
    next_row_ += ranges.size() / columns;
    if (next_row_ < box_count()) return false;
    next_row_ = 0;
    return ++patch_ == end_patch_;
  }

 private:
  size_t box_count() const { return request_.boxes().rows(); }

  absl::StatusOr<Box> BoxAt(const Patch& patch, size_t row) const {
    const size_t parameters = patch.parameters();
    Box box;
    for (size_t axis = 0; axis < parameters; ++axis) {
      const Interval given{numbers_[2 * row * parameters + axis],
                           numbers_[(2 * row + 1) * parameters + axis]};
      const Interval domain = patch.axes()[axis].domain();
      const char name = ParameterNames(patch)[axis];
      if (given.empty())
        return InvalidArgument("boxes[%d]: %c runs from %g to %g; it must not fall", row, name,
                               given.min, given.max);
      if (!request_.clamp() && (given.min < domain.min || given.max > domain.max)) {
        return Error(absl::StatusCode::kOutOfRange,
                     "boxes[%d]: %c runs from %.15g to %.15g, outside the domain [%.15g, %.15g]; "
                     "set clamp to cut it",
                     row, name, given.min, given.max, domain.min, domain.max);
      }
      box[axis] = {domain.Clamp(given.min), domain.Clamp(given.max)};
    }
    return box;
  }

  const Backend& backend_;
  const v1::EvaluateRequest& request_;
  std::shared_ptr<const Model> model_;
  std::span<const double> numbers_;
  int patch_;
  int end_patch_ = 0;
  size_t next_row_ = 0;
};

}  // namespace

Stream<LentRows> EvaluateRanges(const Backend& backend, const v1::EvaluateRequest& request,
                                Job& job) {
  return Started<RangeProducer>(job, backend, request);
}

}  // namespace batten::operations
