#include <utility>

#include "kernels/base/status.h"
#include "server/catalog/brep_messages.h"
#include "server/catalog/dyadic_views.h"
#include "server/catalog/import.h"
#include "server/catalog/sites.h"
#include "server/formats/mesh_files.h"
#include "server/mesh/brep/brep_tessellator.h"
#include "server/rpc/arrays.h"
#include "server/rpc/handlers.h"
#include "server/rpc/mesh_chunks.h"
#include "server/rpc/regions.h"
#include "server/terrain/terrain_tessellator.h"

namespace batten::rpc {
namespace {

constexpr int kMaxLevels = 8;

class TessellateProducer final : public Producer<v1::TessellateResponse> {
 public:
  TessellateProducer(const Backend& backend, const v1::TessellateRequest& request)
      : backend_(backend), request_(request), format_(request.format()) {}

  absl::Status Start(Job& job) override {
    if (!v1::MeshFormat_IsValid(format_)) return InvalidArgument("format %d is unknown", format_);
    if (request_.levels() < 0 || request_.levels() > kMaxLevels)
      return InvalidArgument("levels is %d; it must be from 1 to %d", request_.levels(),
                             kMaxLevels);
    if (request_.compress() && format_ != v1::MESH_FORMAT_GLB)
      return InvalidArgument("compress applies to GLB");
    ASSIGN_OR_RETURN(const v1::ScalarType precision, ChoosePrecision(request_.precision()));
    ASSIGN_OR_RETURN(model_, Resolve(backend_.compute, backend_.catalog, request_.model(), job));
    RETURN_IF_ERROR(RequirePatches(*model_));
    options_ = {.max_triangles = request_.max_triangles(), .by_block = request_.by_block()};
    if (request_.has_tolerance()) options_.tolerance = request_.tolerance();
    if (request_.has_angle_tolerance()) options_.angle_tolerance = request_.angle_tolerance();
    if (HasFractal(*model_)) RETURN_IF_ERROR(FreezeFractal());
    heights_ = ChooseHeights();
    RETURN_IF_ERROR(CheckOptions());
    ASSIGN_OR_RETURN(window_, heights_ ? Window() : WindowOf(*model_, request_.region()));
    ASSIGN_OR_RETURN(region_, heights_ ? BoxOf(*model_, request_.region()) : Box());
    if (format_ == v1::MESH_FORMAT_GLB || format_ == v1::MESH_FORMAT_STL ||
        (!is_file() && precision == v1::SCALAR_TYPE_FLOAT32))
      ChooseFloatFrame();
    options_.rounding += missing_detail_.value_or(0);
    chunks_ = MeshChunks(precision, origin_);
    assembly_due_ = model_->brep && !is_file();
    // The finest level starts first, so that a request out of reach is refused before any is sent.
    ASSIGN_OR_RETURN(finest_, StartTessellator(options_, job));
    coarser_levels_ = std::max(request_.levels(), 1) - 1;
    return StartLevel(job);
  }

  absl::StatusOr<bool> Next(Job& job, v1::TessellateResponse& response) override {
    if (std::exchange(assembly_due_, false)) {
      ToMessage(model_->brep->definition(), /*geometry=*/false, *response.mutable_assembly());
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
    if (in_metres()) response.mutable_summary()->set_output_units("m");
    if (coarser_levels_-- == 0) return true;
    v1::MeshSummary summary = std::move(*response.mutable_summary());
    *response.mutable_level_summary() = std::move(summary);
    tessellator_.reset();
    return false;
  }

 private:
  bool is_file() const { return format_ != v1::MESH_FORMAT_UNSPECIFIED; }
  bool is_assembly_file() const { return model_->brep && format_ == v1::MESH_FORMAT_GLB; }
  bool instanced() const { return is_assembly_file() || request_.instanced(); }
  double metres() const { return MetresPerUnit(model_->description.units()); }
  bool in_metres() const { return is_assembly_file() && metres() != 1; }

  absl::Status FreezeFractal() {
    ASSIGN_OR_RETURN(const Box region,
                     IsHeightSurface(*model_) ? BoxOf(*model_, request_.region()) : Box());
    ASSIGN_OR_RETURN(FrozenModel frozen,
                     Freeze(backend_.compute, *model_, region, options_.tolerance));
    model_ = std::make_shared<const Model>(std::move(frozen.model));
    options_.tolerance = frozen.tolerance;
    missing_detail_ = frozen.error;
    return absl::OkStatus();
  }

  // The surface, if it is to be meshed as ground rather than as any other patch.
  std::shared_ptr<const Refined> ChooseHeights() const {
    if (!IsHeightSurface(*model_) || request_.has_angle_tolerance() || request_.by_block())
      return nullptr;
    const bool wanted = model_->refined || missing_detail_ || model_->site->ground.geographic ||
                        request_.mask_gaps() || request_.region().ByteSizeLong() > 0;
    return wanted ? AsRefinedHeights(backend_.compute, *model_) : nullptr;
  }

  absl::Status CheckOptions() const {
    if (format_ == v1::MESH_FORMAT_STL &&
        (model_->description.summary().curves() > 0 || request_.edges())) {
      return absl::FailedPreconditionError(
          "STL cannot hold the model's curves; use GLB, OBJ or PLY");
    }
    if (request_.mask_gaps() && !heights_)
      return InvalidArgument(
          "mask_gaps applies to a height surface of LR B-splines or NURBS, with a tolerance alone");
    if (request_.by_block() && (model_->terrain || model_->brep || is_file()))
      return InvalidArgument(
          "by_block is for chunks of a spline model, not for files, terrains or CAD models");
    if ((request_.instanced() || request_.edges()) && !model_->brep)
      return InvalidArgument("instanced and edges apply to CAD models");
    if (request_.instanced() && is_file() && !is_assembly_file())
      return InvalidArgument("instanced applies to chunks and GLB");
    return absl::OkStatus();
  }

  void ChooseFloatFrame() {
    if (instanced()) {
      options_.rounding = formats::RoundingByPart(*model_->brep, /*may_shift=*/is_file());
      return;
    }
    const formats::FloatFrame frame(model_->terrain ? TerrainMeshBounds(*model_->terrain, window_)
                                    : heights_ ? HeightMeshBounds(*heights_, *model_->site, region_)
                                    : model_->brep ? brep::ToBox(model_->brep->bounds())
                                                   : BoundInSpace(model_->patches),
                                    format_ != v1::MESH_FORMAT_STL);
    origin_ = frame.origin;
    options_.rounding = frame.rounding;
  }

  absl::StatusOr<std::unique_ptr<Tessellator>> StartTessellator(const TessellationOptions& options,
                                                                Job& job) const {
    Compute& compute = backend_.compute;
    if (model_->terrain) return TessellateTerrain(compute, *model_->terrain, window_, options, job);
    if (heights_)
      return TessellateHeights(compute, *heights_, *model_->site, region_, request_.mask_gaps(),
                               options, job);
    if (!model_->brep) return Tessellator::Create(compute, model_->patches, options, job);
    const bool edges = request_.has_edges() ? request_.edges() : is_assembly_file();
    return TessellateBrep(compute, model_->brep, options, {instanced(), edges}, job);
  }

  absl::Status StartLevel(Job& job) {
    if (coarser_levels_ == 0) {
      tessellator_ = std::move(finest_);
    } else {
      TessellationOptions options = options_;
      options.tolerance = std::ldexp(finest_->Summary().tolerance, 2 * coarser_levels_);
      if (options.angle_tolerance)
        options.angle_tolerance =
            std::min(std::ldexp(*options.angle_tolerance, coarser_levels_), 90.0);
      ASSIGN_OR_RETURN(tessellator_, StartTessellator(options, job));
    }
    return is_file() ? WriteFile(job) : absl::OkStatus();
  }

  // Files state their counts first, so the whole mesh must be made before their first byte.
  absl::Status WriteFile(Job& job) {
    ASSIGN_OR_RETURN(const std::vector<Mesh> meshes, tessellator_->Rest(job));
    if (meshes.empty())
      return InvalidArgument("the model has no area or length, so its mesh is empty");
    ASSIGN_OR_RETURN(File file, File::CreateUnnamed(backend_.catalog.scratch()));
    switch (format_) {
      case v1::MESH_FORMAT_GLB:
        RETURN_IF_ERROR(model_->brep
                            ? formats::WriteAssemblyGlb(*model_->brep, meshes, metres(),
                                                        request_.compress(), file)
                            : formats::WriteGlb(meshes, origin_, model_->description.name(),
                                                request_.compress(), file));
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

  const Backend& backend_;
  const v1::TessellateRequest& request_;
  v1::MeshFormat format_;

  std::shared_ptr<const Model> model_;
  std::shared_ptr<const Refined> heights_;
  // Of a fractal, the part that model_ leaves out.
  std::optional<double> missing_detail_;
  Window window_;
  Box region_;
  TessellationOptions options_;
  std::array<double, 3> origin_{};
  bool assembly_due_ = false;
  int coarser_levels_ = 0;
  std::unique_ptr<Tessellator> finest_;
  std::unique_ptr<Tessellator> tessellator_;
  MeshChunks chunks_;
  std::unique_ptr<FileChunks> file_;
};

}  // namespace

Stream<v1::TessellateResponse> Tessellate(const Backend& backend,
                                          const v1::TessellateRequest& request) {
  return std::make_unique<TessellateProducer>(backend, request);
}

}  // namespace batten::rpc
