#include "server/kinds/meshers/mesher.h"

#include "kernels/base/status.h"
#include "server/formats/mesh/mesh_files.h"

namespace batten {

Mesher::Mesher(const Model& model, const v1::TessellateRequest& request)
    : description_(model.description),
      request_(request),
      options_{.max_triangles = request.max_triangles(),
               .by_block = request.by_block(),
               .prove = request.prove()} {
  if (request.has_tolerance()) options_.tolerance = request.tolerance();
  if (request.has_angle_tolerance()) options_.angle_tolerance = request.angle_tolerance();
  if (request.has_max_edge()) options_.max_edge = request.max_edge();
  if (request.has_min_angle()) options_.min_angle = request.min_angle();
}

absl::Status Mesher::CheckOptions(const Takes& takes) const {
  if ((request_.format() == v1::MESH_FORMAT_STL || request_.format() == v1::MESH_FORMAT_THREE_MF) &&
      (description_.summary().curves() > 0 || request_.edges())) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "%s cannot hold the model's curves; use GLB, OBJ or PLY",
                 request_.format() == v1::MESH_FORMAT_STL ? "STL" : "3MF");
  }
  if (!v1::UpAxis_IsValid(request_.up())) return InvalidArgument("up %d is unknown", request_.up());
  if (request_.up() != v1::UP_AXIS_UNSPECIFIED &&
      (request_.format() != v1::MESH_FORMAT_GLB || request_.own_axes()))
    return InvalidArgument("up applies to GLB, without own_axes");
  if ((options_.max_edge || options_.min_angle) && !takes.assembly)
    return InvalidArgument(
        "max_edge and min_angle apply to CAD models; export a spline as STEP to make it one");
  if (request_.mask_gaps() && !takes.mask_gaps)
    return InvalidArgument(
        "mask_gaps applies to a height surface of LR B-splines or NURBS, with a tolerance alone");
  if (request_.by_block() && (!takes.by_block || is_file()))
    return InvalidArgument(
        "by_block is for chunks of a spline model, not for files, terrains or CAD models");
  if ((request_.instanced() || request_.edges()) && !takes.assembly)
    return InvalidArgument("instanced and edges apply to CAD models");
  if (request_.instanced() && is_file() && request_.format() != v1::MESH_FORMAT_GLB &&
      request_.format() != v1::MESH_FORMAT_THREE_MF)
    return InvalidArgument("instanced applies to chunks, GLB and 3MF");
  if ((request_.region().has_x() || request_.region().has_y()) && !takes.region)
    return InvalidArgument(
        "region applies to terrains, and to height surfaces of LR B-splines or NURBS");
  return absl::OkStatus();
}

bool Mesher::in_floats() const {
  return request_.format() == v1::MESH_FORMAT_GLB || request_.format() == v1::MESH_FORMAT_STL ||
         (!is_file() && request_.precision() == v1::SCALAR_TYPE_FLOAT32);
}

void Mesher::PlaceFloats(const Box& bounds) {
  // STL has nowhere to state an origin.
  const formats::FloatFrame frame(bounds, /*may_shift=*/request_.format() != v1::MESH_FORMAT_STL);
  origin_ = frame.origin;
  options_.rounding += frame.rounding;
}

absl::Status Mesher::WriteAll(Tessellator& tessellator, File& file, Job& job) const {
  ASSIGN_OR_RETURN(const std::vector<Mesh> meshes, tessellator.Rest(job));
  return meshes.empty() ? formats::EmptyMeshError() : Write(meshes, file);
}

absl::Status Mesher::Write(std::span<const Mesh> meshes, File& file) const {
  return WriteMeshes(
      meshes, request_.format(),
      {origin_, description_.name(), description_.units(), UpOr(1), request_.compress()}, file);
}

absl::Status WriteMeshes(std::span<const Mesh> meshes, v1::MeshFormat format,
                         const MeshFileOptions& options, File& file) {
  switch (format) {
    case v1::MESH_FORMAT_GLB:
      return formats::WriteGlb(meshes, {.origin = options.origin, .up = options.up}, options.name,
                               options.compress, file);
    case v1::MESH_FORMAT_THREE_MF:
      return formats::Write3mf(meshes, options.name, options.units, file);
    case v1::MESH_FORMAT_OBJ:
      return formats::WriteObj(meshes, file);
    case v1::MESH_FORMAT_STL:
      return formats::WriteStl(meshes, file);
    default:
      return formats::WritePly(meshes, file);
  }
}

}  // namespace batten
