// The verbs that store, show and remove whole models.

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"
#include "server/catalog/maps.h"
#include "server/kinds/forms.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

constexpr int kDefaultPageSize = 100;
constexpr int kMaxPageSize = 1000;
// Well within the 4 MiB that a stock client takes.
constexpr size_t kMaxPageBytes = 3 << 20;

class DownloadProducer final : public Producer<v1::DownloadResponse> {
 public:
  explicit DownloadProducer(std::string bytes) : bytes_(std::move(bytes)) {}

  absl::StatusOr<bool> Next(Job& /*job*/, v1::DownloadResponse& response) override {
    response.set_data(bytes_.substr(sent_, kChunkBytes));
    sent_ += response.data().size();
    return sent_ == bytes_.size();
  }

 private:
  std::string bytes_;
  size_t sent_ = 0;
};

}  // namespace

absl::StatusOr<v1::Model> Create(const Backend& backend, const v1::CreateRequest& request,
                                 Job& job) {
  RETURN_IF_ERROR(Within("model.", CheckModelName(request.model().name())));
  RETURN_IF_ERROR(backend.catalog.CheckName(request.model().name()));
  ASSIGN_OR_RETURN(const Model model, Within("model.", FromMessage(request.model(), job)));
  RETURN_IF_ERROR(
      CheckMembers(backend.compute, backend.catalog, request.model().name(), model, job));
  return backend.Save(request.model().name(), model, job, request.allow_existing());
}

absl::StatusOr<v1::Model> Get(const Backend& backend, const v1::GetRequest& request, Job& job) {
  if (request.view() != v1::MODEL_VIEW_FULL) return backend.catalog.Describe(request.model());
  ASSIGN_OR_RETURN(const auto model, backend.catalog.Load(backend.compute, request.model(), job));
  v1::Model full = FullView(*model);
  if (full.ByteSizeLong() > INT32_MAX)
    return TooLarge(
        "the full view is past the limit of 2 GiB for a message; export the model instead");
  return full;
}

Stream<v1::DownloadResponse> Download(const Backend& backend, const v1::DownloadRequest& request,
                                      Job& job) {
  v1::GetRequest whole;
  *whole.mutable_model() = request.model();
  whole.set_view(request.view() == v1::MODEL_VIEW_BASIC ? v1::MODEL_VIEW_BASIC
                                                        : v1::MODEL_VIEW_FULL);
  ASSIGN_OR_RETURN(const v1::Model model, Get(backend, whole, job));
  return std::make_unique<DownloadProducer>(model.SerializeAsString());
}

absl::StatusOr<v1::ListResponse> List(const Backend& backend, const v1::ListRequest& request,
                                      Job& /*job*/) {
  if (request.page_size() < 0) {
    return InvalidArgument("page_size is %d; it must not be negative", request.page_size());
  }
  // A token is the last name of its page, behind a mark that leaves room for other kinds.
  const std::string& token = request.page_token();
  if (!token.empty() && !token.starts_with('>')) {
    return InvalidArgument("page_token %s did not come from List", Quoted(token));
  }
  const int size =
      request.page_size() == 0 ? kDefaultPageSize : std::min(request.page_size(), kMaxPageSize);
  ASSIGN_OR_RETURN(std::vector<v1::Model> models,
                   backend.catalog.List(token.empty() ? "" : token.substr(1), size + 1));
  v1::ListResponse response;
  size_t bytes = 0;
  for (v1::Model& model : models) {
    bytes += model.ByteSizeLong();
    if (const int count = response.models_size();
        count == size || (count > 0 && bytes > kMaxPageBytes)) {
      response.set_next_page_token(">" + response.models(count - 1).name());
      break;
    }
    *response.add_models() = std::move(model);
  }
  return response;
}

absl::StatusOr<google::protobuf::Empty> Delete(const Backend& backend,
                                               const v1::DeleteRequest& request, Job& /*job*/) {
  RETURN_IF_ERROR(backend.catalog.Delete(request.name(), backend.write_key));
  return google::protobuf::Empty();
}

absl::StatusOr<v1::UploadResponse> Upload(const Backend& backend, const v1::UploadRequest& request,
                                          Job& /*job*/) {
  ASSIGN_OR_RETURN(
      const Uploads::State state,
      backend.catalog.uploads().Write(request.upload_id(), request.offset(), request.data()));
  v1::UploadResponse response;
  response.set_upload_id(state.id);
  response.set_size(state.size);
  return response;
}

absl::StatusOr<v1::Model> Import(const Backend& backend, const v1::ImportRequest& request,
                                 Job& job) {
  RETURN_IF_ERROR(backend.catalog.CheckName(request.name()));
  if (request.append()) return AppendToTerrain(backend, request.name(), request.source(), job);
  ASSIGN_OR_RETURN(const Model model,
                   ReadModel(backend.compute, backend.catalog, request.source(), job));
  return backend.Save(request.name(), model, job);
}

}  // namespace batten::operations
