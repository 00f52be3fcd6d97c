#include <cmath>
#include <optional>
#include <utility>

#include <algorithm>
#include <memory>
#include <string>
#include <vector>
#include "absl/status/statusor.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/terrain_tessellator.h"
#include "server/kinds/description.h"
#include "server/kinds/ground/stand_in.h"
#include "server/kinds/meshers/mesher.h"
#include "server/operations/arrays.h"
#include "server/operations/cached_answers.h"
#include "server/operations/mesh_chunks.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

constexpr int kMaxLevels = 8;

std::string KeyOf(v1::TessellateRequest request, const v1::Model& model) {
  *request.mutable_model()->mutable_stored() = Numbered(model.name(), model.revision());
  return model.etag() + request.SerializeAsString();
}

class TessellateProducer final : public Producer<v1::TessellateResponse> {
 public:
  TessellateProducer(const Backend& backend, const v1::TessellateRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    if (!v1::MeshFormat_IsValid(request_.format()))
      return InvalidArgument("format %d is unknown", request_.format());
    if (request_.levels() < 0 || request_.levels() > kMaxLevels)
      return InvalidArgument("levels is %d; it must be from 1 to %d", request_.levels(),
                             kMaxLevels);
    if (request_.compress() && request_.format() != v1::MESH_FORMAT_GLB)
      return InvalidArgument("compress applies to GLB");
    ASSIGN_OR_RETURN(const v1::ScalarType precision, ChoosePrecision(request_.precision()));
    ASSIGN_OR_RETURN(model_, ResolveGeometry(backend_, request_.model(), job));
    source_ = model_;
    RETURN_IF_ERROR(Require(*model_, &Abilities::tessellate));
    if (model_->content->patchwork()) {
      ASSIGN_OR_RETURN(
          StandIn grid,
          ResamplePatchwork(backend_.compute, backend_.catalog.scratch(), *model_,
                            request_.region(), kMaxTessellatedCells, /*may_coarsen=*/false, job));
      model_ = std::move(grid.model);
      resampling_ = std::move(grid.note);
    }
    ASSIGN_OR_RETURN(mesher_, model_->content->OpenMesher(backend_.compute, *model_, request_));
    chunks_ = MeshChunks(precision, mesher_->origin());
    assembly_ = mesher_->Assembly();
    // The finest level starts first, so that a request out of reach is refused before any is sent.
    ASSIGN_OR_RETURN(finest_, mesher_->Start(mesher_->options(), job));
    coarser_levels_ = std::max(request_.levels(), 1) - 1;
    return StartLevel(job);
  }

  // The model that was asked for.
  const v1::Model& source() const { return source_->description; }

  absl::StatusOr<bool> Next(Job& job, v1::TessellateResponse& response) override {
    if (assembly_) {
      *response.mutable_assembly() = std::move(*assembly_);
      assembly_.reset();
      return false;
    }
    if (!tessellator_) RETURN_IF_ERROR(StartLevel(job));
    if (file_ && !file_->done()) {
      ASSIGN_OR_RETURN(*response.mutable_file_data(), file_->Next());
      return false;
    }
    ASSIGN_OR_RETURN(const bool ended,
                     chunks_.Next(*tessellator_, model_->description, job, response));
    if (!ended) return false;
    if (mesher_->in_metres()) response.mutable_summary()->set_output_units("m");
    if (!resampling_.empty()) response.mutable_summary()->add_warnings(resampling_);
    if (coarser_levels_-- == 0) return true;
    v1::MeshSummary summary = std::move(*response.mutable_summary());
    *response.mutable_level_summary() = std::move(summary);
    tessellator_.reset();
    return false;
  }

 private:
  absl::Status StartLevel(Job& job) {
    if (coarser_levels_ == 0) {
      tessellator_ = std::move(finest_);
    } else {
      TessellationOptions options = mesher_->options();
      options.tolerance = std::ldexp(finest_->Summary().tolerance, 2 * coarser_levels_);
      if (options.angle_tolerance)
        options.angle_tolerance =
            std::min(std::ldexp(*options.angle_tolerance, coarser_levels_), 90.0);
      ASSIGN_OR_RETURN(tessellator_, mesher_->Start(options, job));
    }
    return mesher_->is_file() ? WriteFile(job) : absl::OkStatus();
  }

  // Files state their counts first, so the whole mesh must be made before their first byte.
  absl::Status WriteFile(Job& job) {
    ASSIGN_OR_RETURN(File file, File::CreateUnnamed(backend_.catalog.scratch()));
    RETURN_IF_ERROR(mesher_->WriteAll(*tessellator_, file, job));
    file_ = std::make_unique<FileChunks>(std::move(file));
    return absl::OkStatus();
  }

  const Backend& backend_;
  const v1::TessellateRequest& request_;
  std::shared_ptr<const Model> source_;
  std::shared_ptr<const Model> model_;
  // Says how model_ was made, if it stands in for the one asked for.
  std::string resampling_;
  std::unique_ptr<const Mesher> mesher_;
  std::optional<v1::Brep> assembly_;  // Until it is sent.
  int coarser_levels_ = 0;
  std::unique_ptr<Tessellator> finest_;
  std::unique_ptr<Tessellator> tessellator_;
  MeshChunks chunks_;
  std::unique_ptr<FileChunks> file_;
};

}  // namespace

Stream<v1::TessellateResponse> Tessellate(const Backend& backend,
                                          const v1::TessellateRequest& request, Job& job) {
  AnswerCache& cache = backend.catalog.meshes();
  if (!request.model().has_stored() || cache.most_bytes() == 0)
    return Started<TessellateProducer>(job, backend, request);
  if (const auto described = backend.catalog.Describe(request.model().stored()); described.ok()) {
    if (auto answer = cache.Find(KeyOf(request, *described)))
      return std::make_unique<Replayer<v1::TessellateResponse>>(std::move(answer));
  }
  ASSIGN_OR_RETURN(auto producer, Started<TessellateProducer>(job, backend, request));
  // It may have loaded a later revision than the one described. A stack changes with its members.
  const v1::Model& used = producer->source();
  if (used.has_stack()) return producer;
  std::string key = KeyOf(request, used);
  return std::make_unique<Recorder<v1::TessellateResponse>>(std::move(producer), cache,
                                                            std::move(key));
}

}  // namespace batten::operations
