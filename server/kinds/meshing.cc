#include "server/kinds/meshing.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/geometry/terrain/terrain_tessellator.h"
#include "server/geometry/tessellate/brep/brep_tessellator.h"
#include "server/kinds/dyadic_views.h"
#include "server/kinds/messages/brep_messages.h"
#include "server/kinds/regions.h"
#include "server/kinds/sites.h"

namespace batten {

ModelMesher::ModelMesher(Compute& compute, std::shared_ptr<const Model> model,
                         const v1::TessellateRequest& request)
    : compute_(&compute),
      request_(&request),
      model_(std::move(model)),
      options_{.max_triangles = request.max_triangles(), .by_block = request.by_block()} {
  if (request.has_tolerance()) options_.tolerance = request.tolerance();
  if (request.has_angle_tolerance()) options_.angle_tolerance = request.angle_tolerance();
}

absl::StatusOr<ModelMesher> ModelMesher::Create(Compute& compute,
                                                std::shared_ptr<const Model> model,
                                                const v1::TessellateRequest& request) {
  RETURN_IF_ERROR(RequirePatches(*model));
  ModelMesher mesher(compute, std::move(model), request);
  if (HasFractal(*mesher.model_)) RETURN_IF_ERROR(mesher.FreezeFractal());
  mesher.heights_ = mesher.ChooseHeights();
  RETURN_IF_ERROR(mesher.CheckOptions());
  if (mesher.heights_) {
    ASSIGN_OR_RETURN(mesher.region_, BoxOf(*mesher.model_, request.region()));
  } else {
    ASSIGN_OR_RETURN(mesher.window_, WindowOf(*mesher.model_, request.region()));
  }
  if (request.format() == v1::MESH_FORMAT_GLB || request.format() == v1::MESH_FORMAT_STL ||
      (!mesher.is_file() && request.precision() == v1::SCALAR_TYPE_FLOAT32))
    mesher.ChooseFloatFrame();
  mesher.options_.rounding += mesher.missing_detail_.value_or(0);
  return mesher;
}

double ModelMesher::metres() const { return MetresPerUnit(description().units()); }

absl::Status ModelMesher::FreezeFractal() {
  ASSIGN_OR_RETURN(const Box region,
                   IsHeightSurface(*model_) ? BoxOf(*model_, request_->region()) : Box());
  ASSIGN_OR_RETURN(FrozenModel frozen, Freeze(*compute_, *model_, region, options_.tolerance));
  model_ = std::make_shared<const Model>(std::move(frozen.model));
  options_.tolerance = frozen.tolerance;
  missing_detail_ = frozen.error;
  return absl::OkStatus();
}

std::shared_ptr<const Refined> ModelMesher::ChooseHeights() const {
  if (!IsHeightSurface(*model_) || request_->has_angle_tolerance() || request_->by_block())
    return nullptr;
  const bool wanted = model_->refined || missing_detail_ || model_->site->ground.geographic ||
                      request_->mask_gaps() || request_->region().ByteSizeLong() > 0;
  return wanted ? AsRefinedHeights(*compute_, *model_) : nullptr;
}

absl::Status ModelMesher::CheckOptions() const {
  if (request_->format() == v1::MESH_FORMAT_STL &&
      (model_->description.summary().curves() > 0 || request_->edges())) {
    return absl::FailedPreconditionError("STL cannot hold the model's curves; use GLB, OBJ or PLY");
  }
  if (request_->mask_gaps() && !heights_)
    return InvalidArgument(
        "mask_gaps applies to a height surface of LR B-splines or NURBS, with a tolerance alone");
  if (request_->by_block() && (model_->terrain || model_->brep || is_file()))
    return InvalidArgument(
        "by_block is for chunks of a spline model, not for files, terrains or CAD models");
  if ((request_->instanced() || request_->edges()) && !model_->brep)
    return InvalidArgument("instanced and edges apply to CAD models");
  if (request_->instanced() && is_file() && !is_assembly_file())
    return InvalidArgument("instanced applies to chunks and GLB");
  return absl::OkStatus();
}

void ModelMesher::ChooseFloatFrame() {
  if (instanced()) {
    options_.rounding = formats::RoundingByPart(*model_->brep, /*may_shift=*/is_file());
    return;
  }
  const formats::FloatFrame frame(model_->terrain ? TerrainMeshBounds(*model_->terrain, window_)
                                  : heights_ ? HeightMeshBounds(*heights_, *model_->site, region_)
                                  : model_->brep ? brep::ToBox(model_->brep->bounds())
                                                 : BoundInSpace(model_->patches),
                                  request_->format() != v1::MESH_FORMAT_STL);
  origin_ = frame.origin;
  options_.rounding = frame.rounding;
}

std::optional<v1::Brep> ModelMesher::Assembly() const {
  if (!model_->brep || is_file()) return std::nullopt;
  v1::Brep assembly;
  ToMessage(model_->brep->definition(), /*geometry=*/false, assembly);
  return assembly;
}

absl::StatusOr<std::unique_ptr<Tessellator>> ModelMesher::Start(const TessellationOptions& options,
                                                                Job& job) const {
  Compute& compute = *compute_;
  if (model_->terrain) return TessellateTerrain(compute, *model_->terrain, window_, options, job);
  if (heights_)
    return TessellateHeights(compute, *heights_, *model_->site, region_, request_->mask_gaps(),
                             options, job);
  if (!model_->brep) return Tessellator::Create(compute, model_->patches, options, job);
  const bool edges = request_->has_edges() ? request_->edges() : is_assembly_file();
  return TessellateBrep(compute, model_->brep, options, {instanced(), edges}, job);
}

absl::Status ModelMesher::Write(std::span<const Mesh> meshes, File& file) const {
  if (is_assembly_file())
    return formats::WriteAssemblyGlb(*model_->brep, meshes, metres(), request_->compress(), file);
  switch (request_->format()) {
    case v1::MESH_FORMAT_GLB:
      return formats::WriteGlb(meshes, origin_, description().name(), request_->compress(), file);
    case v1::MESH_FORMAT_OBJ:
      return formats::WriteObj(meshes, file);
    case v1::MESH_FORMAT_STL:
      return formats::WriteStl(meshes, file);
    default:
      return formats::WritePly(meshes, file);
  }
}

absl::Status RequireLiveMesh(const Model& model) {
  RETURN_IF_ERROR(RefuseTrimmed(model, "watched as a mesh"));
  RETURN_IF_ERROR(RefuseFractal(model, "watched as a mesh"));
  if (!model.terrain && !model.patches.empty()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "mesh is for spline models; a terrain's come from Terrain.Stream");
}

}  // namespace batten
