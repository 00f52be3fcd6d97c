// Streaming a dyadic model coarse to fine.

#include <utility>

#include "server/geometry/dyadic/approximation/ranking.h"
#include "server/kinds/description.h"
#include "server/kinds/forms.h"
#include "server/kinds/messages/dyadic_messages.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

// Steps double in size, since the error after each costs a pass over the rest.
constexpr size_t kFirstStep = 32;
constexpr size_t kLargestStep = kChunkBytes / 16;

class DetailProducer final : public Producer<v1::StreamDetailsResponse> {
 public:
  DetailProducer(const Backend& backend, const v1::StreamDetailsRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    if (request_.has_tolerance()) RETURN_IF_ERROR(CheckTolerance(request_.tolerance()));
    if (request_.max_details() < 0)
      return InvalidArgument("max_details is %d; it must not be negative", request_.max_details());
    ASSIGN_OR_RETURN(model_, Resolve(backend_.compute, backend_.catalog, request_.model(), job));
    RETURN_IF_ERROR(Require(*model_, &Abilities::stream_details));
    ASSIGN_OR_RETURN(ranking_, dyadic::Ranking::Create(*model_->content->levels(),
                                                       dyadic::Ranking::Order::kByMagnitude, job));
    end_ = ranking_.size();
    if (request_.has_tolerance()) {
      ASSIGN_OR_RETURN(end_, ranking_.CountWithin(request_.tolerance(), job));
    }
    if (request_.has_max_details()) end_ = std::min<size_t>(end_, request_.max_details());
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& /*job*/, v1::StreamDetailsResponse& response) override {
    if (!std::exchange(described_, true)) {
      v1::Model& model = *response.mutable_model() = model_->description;
      Explain(model);
      if (model.site().has_coverage()) *model.mutable_site() = FullView(*model_).site();
      for (const DyadicDefinition& patch : ranking_.Prefix(0))
        ToMessage(patch, *model.mutable_dyadic()->add_patches());
    } else {
      const size_t first =
          std::exchange(sent_, std::min(sent_ + std::clamp(sent_, kFirstStep, kLargestStep), end_));
      const std::vector<dyadic::Layers> details = ranking_.Between(first, sent_);
      for (int patch = 0; std::cmp_less(patch, details.size()); ++patch) {
        if (details[patch].empty()) continue;
        v1::PatchDetails& message = *response.add_patches();
        message.set_patch(patch);
        ToMessage(details[patch], true, *message.mutable_layers());
      }
    }
    ASSIGN_OR_RETURN(const double error, ranking_.ErrorOfPrefix(sent_));
    response.set_max_error(error);
    response.set_details(static_cast<int64_t>(sent_));
    response.set_total_details(static_cast<int64_t>(ranking_.size()));
    return sent_ == end_;
  }

 private:
  const Backend& backend_;
  const v1::StreamDetailsRequest& request_;
  std::shared_ptr<const Model> model_;
  dyadic::Ranking ranking_;
  bool described_ = false;
  size_t sent_ = 0;
  size_t end_ = 0;
};

}  // namespace

Stream<v1::StreamDetailsResponse> StreamDetails(const Backend& backend,
                                                const v1::StreamDetailsRequest& request, Job& job) {
  return Started<DetailProducer>(job, backend, request);
}

}  // namespace batten::operations
