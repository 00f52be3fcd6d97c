#include "server/kinds/meshers/patch_mesher.h"

#include <utility>

#include "server/geometry/terrain/terrain_tessellator.h"
#include "server/kinds/description.h"
#include "server/kinds/dyadic_views.h"
#include "server/kinds/regions.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

class PatchMesher final : public Mesher {
 public:
  PatchMesher(Compute& compute, const Model& model, const v1::TessellateRequest& request)
      : Mesher(model, request), compute_(compute), model_(model), content_(model.content) {}

  // Meshes a copy with finitely many layers instead.
  absl::Status FreezeFractal() {
    ASSIGN_OR_RETURN(const Box region,
                     IsHeightSurface(model_) ? BoxOf(model_, request().region()) : Box());
    ASSIGN_OR_RETURN(FrozenModel frozen, Freeze(compute_, model_, region, options().tolerance));
    content_ = frozen.model.content;
    mutable_options().tolerance = frozen.tolerance;
    // The detail left out moves the mesh as rounding does.
    mutable_options().rounding = frozen.error;
    frozen_ = std::move(frozen.model);
    return absl::OkStatus();
  }

  absl::Status Prepare() {
    if (WantsGround()) heights_ = content_->RefinedHeights(compute_);
    const bool ground = heights_ != nullptr;
    RETURN_IF_ERROR(CheckOptions({.region = ground, .mask_gaps = ground, .by_block = true}));
    if (ground) {
      ASSIGN_OR_RETURN(region_, BoxOf(frozen_ ? *frozen_ : model_, request().region()));
    }
    if (in_floats())
      PlaceFloats(ground ? HeightMeshBounds(*heights_, *model_.site, region_)
                         : BoundInSpace(content_->patches()));
    return absl::OkStatus();
  }

  absl::StatusOr<std::unique_ptr<Tessellator>> Start(const TessellationOptions& options,
                                                     Job& job) const override {
    if (!heights_) return Tessellator::Create(compute_, content_->patches(), options, job);
    return TessellateHeights(compute_, *heights_, *model_.site, region_, request().mask_gaps(),
                             options, job);
  }

 private:
  // Only the mesher of ground knows regions, gaps and degrees, and it suits very many knots. But it
  // knows no angles or blocks.
  bool WantsGround() const {
    if (!IsHeightSurface(model_) || request().has_angle_tolerance() || request().by_block())
      return false;
    return HasManner(model_, v1::ABILITY_MASK_GAPS) || frozen_ || model_.site->ground.geographic ||
           request().mask_gaps() || request().region().ByteSizeLong() > 0;
  }

  Compute& compute_;
  const Model& model_;
  std::optional<Model> frozen_;
  // The model's or the frozen copy's.
  std::shared_ptr<const Content> content_;
  // The surface, if it is meshed as ground.
  std::shared_ptr<const Refined> heights_;
  Box region_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Mesher>> OpenPatchMesher(Compute& compute, const Model& model,
                                                        const v1::TessellateRequest& request) {
  auto mesher = std::make_unique<PatchMesher>(compute, model, request);
  RETURN_IF_ERROR(mesher->Prepare());
  return mesher;
}

absl::StatusOr<std::unique_ptr<Mesher>> OpenFractalMesher(Compute& compute, const Model& model,
                                                          const v1::TessellateRequest& request) {
  auto mesher = std::make_unique<PatchMesher>(compute, model, request);
  RETURN_IF_ERROR(mesher->FreezeFractal());
  RETURN_IF_ERROR(mesher->Prepare());
  return mesher;
}

}  // namespace batten
