#include <deque>
#include <utility>

#include "kernels/base/status.h"
#include "server/catalog/import.h"
#include "server/formats/mesh_files.h"
#include "server/mesh/tessellator.h"
#include "server/rpc/arrays.h"
#include "server/rpc/handlers.h"
#include "server/rpc/regions.h"
#include "server/terrain/terrain_tessellator.h"

namespace batten::rpc {
namespace {

// About 1 MiB in double precision.
constexpr size_t kChunkTriangles = 20'000;

void Encode(const TessellationSummary& summary, v1::MeshSummary& message) {
  message.set_tolerance(summary.tolerance);
  message.set_max_error(summary.max_error);
  message.set_max_angle(summary.max_angle);
  message.set_tolerance_met(summary.tolerance_met);
  message.mutable_warnings()->Add(summary.warnings.begin(), summary.warnings.end());
  message.set_triangles(summary.triangles);
  message.set_segments(summary.segments);
  message.set_open_edges(summary.open_edges);
}

class TessellateProducer final : public Producer<v1::TessellateResponse> {
 public:
  TessellateProducer(Backend backend, const v1::TessellateRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) override {
    const v1::MeshFormat format = request_.format();
    if (!v1::MeshFormat_IsValid(format)) return InvalidArgument("format %d is unknown", format);
    ASSIGN_OR_RETURN(precision_, ChoosePrecision(request_.precision()));
    ASSIGN_OR_RETURN(model_, Resolve(backend_.compute, backend_.catalog, request_.model(), job));
    if (format == v1::MESH_FORMAT_STL && model_->description.summary().curves() > 0) {
      return absl::FailedPreconditionError(
          "STL cannot hold the model's curves; use GLB, OBJ or PLY");
    }
    RETURN_IF_ERROR(RequirePatches(*model_));
    ASSIGN_OR_RETURN(const Window window, WindowOf(*model_, request_.region()));
    const Terrain* terrain = model_->terrain.get();
    TessellationOptions options{.max_triangles = request_.max_triangles()};
    if (request_.has_tolerance()) options.tolerance = request_.tolerance();
    if (request_.has_angle_tolerance()) options.angle_tolerance = request_.angle_tolerance();
    if (format == v1::MESH_FORMAT_GLB || format == v1::MESH_FORMAT_STL ||
        (format == v1::MESH_FORMAT_UNSPECIFIED && precision_ == v1::SCALAR_TYPE_FLOAT32)) {
      const formats::FloatFrame frame(
          terrain != nullptr ? TerrainMeshBounds(*terrain, window) : BoundInSpace(model_->patches),
          format != v1::MESH_FORMAT_STL);
      origin_ = frame.origin;
      options.rounding = frame.rounding;
    }
    ASSIGN_OR_RETURN(tessellator_,
                     terrain != nullptr
                         ? TessellateTerrain(backend_.compute, *terrain, window, options, job)
                         : Tessellator::Create(backend_.compute, model_->patches, options, job));
    return format == v1::MESH_FORMAT_UNSPECIFIED ? absl::OkStatus() : WriteFile(job);
  }

  absl::StatusOr<bool> Next(Job& job, v1::TessellateResponse& response) override {
    if (file_ && !file_->done()) {
      ASSIGN_OR_RETURN(*response.mutable_file_data(), file_->Next());
      return false;
    }
    while (chunks_.empty() && !tessellator_->done()) {
      ASSIGN_OR_RETURN(std::vector<Mesh> meshes, tessellator_->Next(job));
      for (Mesh& mesh : meshes) {
        std::ranges::move(Split(std::move(mesh), kChunkTriangles), std::back_inserter(chunks_));
      }
    }
    if (chunks_.empty()) {
      Encode(tessellator_->Summary(), *response.mutable_summary());
      response.mutable_summary()->set_revision(model_->description.revision());
      return true;
    }
    EncodeChunk(chunks_.front(), *response.mutable_chunk());
    chunks_.pop_front();
    return false;
  }

 private:
  // Files state their counts first, so the whole mesh must be made before their first byte.
  absl::Status WriteFile(Job& job) {
    ASSIGN_OR_RETURN(const std::vector<Mesh> meshes, tessellator_->Rest(job));
    if (meshes.empty())
      return InvalidArgument("the model has no area or length, so its mesh is empty");
    ASSIGN_OR_RETURN(File file, File::CreateUnnamed(backend_.catalog.scratch()));
    switch (request_.format()) {
      case v1::MESH_FORMAT_GLB:
        RETURN_IF_ERROR(formats::WriteGlb(meshes, origin_, model_->description.name(), file));
        break;
      case v1::MESH_FORMAT_OBJ:
        RETURN_IF_ERROR(formats::WriteObj(meshes, file));
        break;
      case v1::MESH_FORMAT_STL:
        RETURN_IF_ERROR(formats::WriteStl(meshes, file));
        break;
      default:
        RETURN_IF_ERROR(formats::WritePly(meshes, file));
    }
    file_ = std::make_unique<FileChunks>(std::move(file));
    return absl::OkStatus();
  }

  void EncodeChunk(Mesh& mesh, v1::MeshChunk& chunk) const {
    for (size_t i = 0; i < mesh.positions.size(); ++i) mesh.positions[i] -= origin_[i % 3];
    chunk.set_patch(mesh.patch);
    chunk.mutable_origin()->Add(origin_.begin(), origin_.end());
    WriteArray(mesh.positions, 3, precision_, *chunk.mutable_positions());
    WriteArray(mesh.normals, 3, precision_, *chunk.mutable_normals());
    WriteArray(mesh.parameters, mesh.parameter_count(), precision_, *chunk.mutable_parameters());
    WriteArray(mesh.indices, mesh.corners, *chunk.mutable_indices());
  }

  Backend backend_;
  const v1::TessellateRequest& request_;
  v1::ScalarType precision_ = v1::SCALAR_TYPE_FLOAT64;
  std::array<double, 3> origin_{};
  std::shared_ptr<const Model> model_;
  std::unique_ptr<Tessellator> tessellator_;
  std::deque<Mesh> chunks_;
  std::unique_ptr<FileChunks> file_;
};

}  // namespace

Stream<v1::TessellateResponse> Tessellate(Backend backend, const v1::TessellateRequest& request) {
  return std::make_unique<TessellateProducer>(backend, request);
}

}  // namespace batten::rpc
