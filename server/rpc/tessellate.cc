#include <utility>

#include "kernels/base/status.h"
#include "server/catalog/import.h"
#include "server/catalog/sites.h"
#include "server/formats/mesh_files.h"
#include "server/mesh/tessellator.h"
#include "server/rpc/arrays.h"
#include "server/rpc/handlers.h"
#include "server/rpc/mesh_chunks.h"
#include "server/rpc/regions.h"
#include "server/terrain/terrain_tessellator.h"

namespace batten::rpc {
namespace {

class TessellateProducer final : public Producer<v1::TessellateResponse> {
 public:
  TessellateProducer(Backend backend, const v1::TessellateRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) override {
    const v1::MeshFormat format = request_.format();
    if (!v1::MeshFormat_IsValid(format)) return InvalidArgument("format %d is unknown", format);
    ASSIGN_OR_RETURN(const v1::ScalarType precision, ChoosePrecision(request_.precision()));
    ASSIGN_OR_RETURN(model_, Resolve(backend_.compute, backend_.catalog, request_.model(), job));
    if (format == v1::MESH_FORMAT_STL && model_->description.summary().curves() > 0) {
      return absl::FailedPreconditionError(
          "STL cannot hold the model's curves; use GLB, OBJ or PLY");
    }
    RETURN_IF_ERROR(RequirePatches(*model_));
    const std::shared_ptr<const Refined> heights = ChooseHeights();
    if (request_.mask_gaps() && !heights)
      return InvalidArgument(
          "mask_gaps applies to a height surface of LR B-splines or NURBS, with a tolerance alone");
    ASSIGN_OR_RETURN(const Window window,
                     heights ? Window() : WindowOf(*model_, request_.region()));
    ASSIGN_OR_RETURN(const Box region, heights ? BoxOf(*model_, request_.region()) : Box());
    const Terrain* terrain = model_->terrain.get();
    if (request_.by_block() && (terrain != nullptr || format != v1::MESH_FORMAT_UNSPECIFIED))
      return InvalidArgument("by_block is for chunks of a spline model, not for files or terrains");
    TessellationOptions options{.max_triangles = request_.max_triangles(),
                                .by_block = request_.by_block()};
    if (request_.has_tolerance()) options.tolerance = request_.tolerance();
    if (request_.has_angle_tolerance()) options.angle_tolerance = request_.angle_tolerance();
    if (format == v1::MESH_FORMAT_GLB || format == v1::MESH_FORMAT_STL ||
        (format == v1::MESH_FORMAT_UNSPECIFIED && precision == v1::SCALAR_TYPE_FLOAT32)) {
      const formats::FloatFrame frame(terrain != nullptr ? TerrainMeshBounds(*terrain, window)
                                      : heights ? HeightMeshBounds(*heights, *model_->site, region)
                                                : BoundInSpace(model_->patches),
                                      format != v1::MESH_FORMAT_STL);
      origin_ = frame.origin;
      options.rounding = frame.rounding;
    }
    chunks_ = MeshChunks(precision, origin_);
    ASSIGN_OR_RETURN(
        tessellator_,
        terrain != nullptr ? TessellateTerrain(backend_.compute, *terrain, window, options, job)
        : heights          ? TessellateHeights(backend_.compute, *heights, *model_->site, region,
                                               request_.mask_gaps(), options, job)
                           : Tessellator::Create(backend_.compute, model_->patches, options, job));
    return format == v1::MESH_FORMAT_UNSPECIFIED ? absl::OkStatus() : WriteFile(job);
  }

  absl::StatusOr<bool> Next(Job& job, v1::TessellateResponse& response) override {
    if (file_ && !file_->done()) {
      ASSIGN_OR_RETURN(*response.mutable_file_data(), file_->Next());
      return false;
    }
    return chunks_.Next(*tessellator_, model_->description.revision(), job, response);
  }

 private:
  // The surface, if it is to be meshed as ground rather than as any other patch.
  std::shared_ptr<const Refined> ChooseHeights() const {
    if (!IsHeightSurface(*model_) || request_.has_angle_tolerance() || request_.by_block())
      return nullptr;
    const bool wanted = model_->refined || model_->site->ground.geographic ||
                        request_.mask_gaps() || request_.region().ByteSizeLong() > 0;
    return wanted ? AsRefinedHeights(*model_) : nullptr;
  }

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

  Backend backend_;
  const v1::TessellateRequest& request_;

  std::array<double, 3> origin_{};
  std::shared_ptr<const Model> model_;
  std::unique_ptr<Tessellator> tessellator_;
  MeshChunks chunks_;
  std::unique_ptr<FileChunks> file_;
};

}  // namespace

Stream<v1::TessellateResponse> Tessellate(Backend backend, const v1::TessellateRequest& request) {
  return std::make_unique<TessellateProducer>(backend, request);
}

}  // namespace batten::rpc
