#include <algorithm>
#include <deque>
#include <utility>

#include "kernels/base/status.h"
#include "server/formats/points/table.h"
#include "server/geometry/core/continued_patch.h"
#include "server/geometry/core/evaluator.h"
#include "server/operations/arrays.h"
#include "server/operations/evaluated_model.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"
#include "server/operations/parameter_table.h"
#include "server/operations/staged_files.h"

namespace batten::operations {
namespace {

// Up to this many points take less time than handing the request to a worker.
constexpr int64_t kQuickPoints = 16;
// If each point is a sum of no more control points than this, and has no higher derivatives.
constexpr int kQuickTerms = 256;
constexpr int kQuickOrder = 2;

bool HasFewTerms(const Model& model, int patch) {
  if (patch < 0 || patch >= std::ssize(model.patches())) return false;
  int terms = 1;
  for (const ParameterAxis& axis : model.patches()[patch]->axes()) terms *= axis.degree + 1;
  return terms <= kQuickTerms;
}

class EvaluateProducer final : public Producer<LentRows> {
 public:
  EvaluateProducer(const Backend& backend, const v1::EvaluateRequest& request,
                   std::shared_ptr<const Model> model)
      : backend_(backend), request_(request), model_(std::move(model)) {}

  // Rows that are already computed. The last message also frees the request, and perhaps the model.
  bool quick() const override { return !unsent_.empty() && !evaluators_.back().done(); }

  absl::Status Start(Job& job) {
    ASSIGN_OR_RETURN(precision_, ChoosePrecision(request_.precision()));
    if (!model_) {
      ASSIGN_OR_RETURN(model_, ResolveGeometry(backend_, request_.model(), job));
    }
    ASSIGN_OR_RETURN(model_, ModelToEvaluate(std::move(model_), request_));
    const auto count = static_cast<int>(model_->patches().size());
    patch_ = request_.patch();
    if (model_->site) {
      sited_ =
          std::make_shared<SitedSurface>(model_->patches()[0], model_->site, request_.mask_gaps());
    } else if (request_.mask_gaps()) {
      return InvalidArgument("mask_gaps applies to a height surface");
    }
    ASSIGN_OR_RETURN(const EvaluationPlan plan, MakePlan(*model_->patches()[patch_]));
    RETURN_IF_ERROR(CheckExtrapolation());
    for (int patch = patch_; patch < (request_.has_patch() ? patch_ + 1 : count); ++patch) {
      RETURN_IF_ERROR(job.Check());
      std::shared_ptr<const Patch> own = sited_ ? sited_ : model_->patches()[patch];
      if (request_.extrapolate())
        own = continued_.emplace_back(std::make_shared<ContinuedPatch>(own));
      absl::StatusOr<Evaluator> evaluator = Evaluator::Create(backend_.compute, *own, plan);
      if (!evaluator.ok()) {
        return Within(count > 1 ? absl::StrFormat("patch %d: ", patch) : "", evaluator.status());
      }
      if (patch > patch_ && evaluator->columns() != evaluators_.front().columns()) {
        return InvalidArgument("patches 0 and %d differ in dimension; set patch to one of them",
                               patch);
      }
      total_rows_ += evaluator->rows();
      evaluators_.push_back(*std::move(evaluator));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& /*job*/, LentRows& lent) override {
    v1::EvaluateResponse& response = lent.message;
    Evaluator& evaluator = evaluators_.front();
    if (!std::exchange(described_, true)) {
      for (std::string& name : evaluator.ColumnNames()) response.add_columns(std::move(name));
      response.set_total_rows(total_rows_);
      response.set_revision(model_->description.revision());
    }
    if (unsent_.empty() && !evaluator.done()) {
      batch_.reset();  // First, so that the next batch can reuse it if it has been sent.
      ASSIGN_OR_RETURN(Buffer batch, evaluator.Next());
      batch_ = std::make_shared<Buffer>(InPrecision(std::move(batch)));
      unsent_ = batch_->as<char>();
    }
    // Equal parts, so that a batch does not end in a scrap.
    const size_t columns = evaluator.columns();
    const size_t row_bytes = columns * (precision_ == v1::SCALAR_TYPE_FLOAT64 ? 8 : 4);
    const size_t parts = std::max<size_t>((unsent_.size() + kChunkBytes - 1) / kChunkBytes, 1);
    const size_t rows = (unsent_.size() / row_bytes + parts - 1) / parts;
    DescribeArray(precision_, rows, columns, *response.mutable_values());
    lent.owner = batch_;
    lent.data = unsent_.first(rows * row_bytes);
    unsent_ = unsent_.subspan(lent.data.size());
    response.set_patch(patch_);
    response.set_first_row(next_row_);
    next_row_ += static_cast<int64_t>(rows);
    if (unsent_.empty() && evaluator.done()) {
      evaluators_.pop_front();
      ++patch_;
      next_row_ = 0;
    }
    return evaluators_.empty() || total_rows_ == 0;
  }

 private:
  absl::Status CheckExtrapolation() const {
    if (!request_.extrapolate()) return absl::OkStatus();
    if (request_.clamp() || request_.mask_gaps())
      return InvalidArgument("extrapolate goes with neither clamp nor mask_gaps");
    const v1::Model& model = model_->description;
    if (model.has_nurbs() || model.has_blending() || model.has_refined() || model.has_dyadic())
      return absl::OkStatus();
    return InvalidArgument("extrapolate is for NURBS, blending, refined and dyadic splines");
  }

  Buffer InPrecision(Buffer doubles) const {
    if (precision_ == v1::SCALAR_TYPE_FLOAT64) return doubles;
    Buffer floats = backend_.compute.Acquire<float>(doubles.as<double>().size());
    std::ranges::transform(doubles.as<double>(), floats.as<float>().begin(),
                           [](double value) { return static_cast<float>(value); });
    return floats;
  }

  absl::StatusOr<EvaluationPlan> MakePlan(const Patch& first) {
    EvaluationPlan plan{.derivatives = request_.derivatives(),
                        .normal = request_.normal(),
                        .curvature = request_.curvature(),
                        .clamp = request_.clamp()};
    for (const v1::GridAxis& axis : request_.grid().axes()) {
      plan.grid.push_back({axis.count()});
      if (axis.has_range())
        plan.grid.back().range = Interval{axis.range().min(), axis.range().max()};
    }
    if (request_.has_points()) {
      ASSIGN_OR_RETURN(plan.points, ViewDoubles(request_.points(), "points"));
      plan.point_columns = request_.points().columns();
    } else if (request_.has_points_file()) {
      ASSIGN_OR_RETURN(const StagedFiles files,
                       StagedFiles::Create(backend_.catalog, std::array{&request_.points_file()}));
      ASSIGN_OR_RETURN(table_, ReadParameterTable(backend_.compute, files.paths()[0], first));
      plan.points = table_.values;
      plan.point_columns = table_.columns;
      plan.point_lines = table_.lines;
    } else if (plan.grid.empty()) {
      return InvalidArgument("parameters are missing; set grid.axes, points, points_file or boxes");
    }
    return plan;
  }

  const Backend& backend_;
  const v1::EvaluateRequest& request_;
  std::shared_ptr<const Model> model_;
  // The patches as they are evaluated, where those are not the model's own.
  std::shared_ptr<const Patch> sited_;
  Patches continued_;
  v1::ScalarType precision_ = v1::SCALAR_TYPE_FLOAT64;
  formats::Table table_;
  std::deque<Evaluator> evaluators_;  // From patch_ on.
  int64_t total_rows_ = 0;
  bool described_ = false;
  int patch_ = 0;
  int64_t next_row_ = 0;
  std::shared_ptr<const Buffer> batch_;
  std::span<const char> unsent_;
};

}  // namespace

std::shared_ptr<const Model> ModelForQuickEvaluation(const Backend& backend,
                                                     const v1::EvaluateRequest& request) {
  if (!request.model().has_stored() || !request.has_points() ||
      request.points().rows() > kQuickPoints || request.derivatives() > kQuickOrder ||
      request.has_boxes())
    return nullptr;
  std::shared_ptr<const Model> model = backend.catalog.LoadIfCached(request.model().stored());
  const bool quick = model && model->content->quick() &&
                     (request.has_patch() || model->patches().size() == 1) &&
                     HasFewTerms(*model, request.patch());
  return quick ? std::move(model) : nullptr;
}

bool IsBriefEvaluation(const v1::EvaluateRequest& request) {
  constexpr double kBriefPoints = 1024;
  double points = request.has_points() ? static_cast<double>(request.points().rows()) : 1;
  for (const v1::GridAxis& axis : request.grid().axes())
    points *= static_cast<double>(axis.count());
  return request.model().has_stored() && (request.has_points() || request.has_grid()) &&
         points <= kBriefPoints;
}

Stream<LentRows> Evaluate(const Backend& backend, const v1::EvaluateRequest& request, Job& job,
                          std::shared_ptr<const Model> model) {
  if (request.has_boxes()) return EvaluateRanges(backend, request, job);
  return Started<EvaluateProducer>(job, backend, request, std::move(model));
}

}  // namespace batten::operations
