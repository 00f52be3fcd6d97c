#include "server/kinds/meshers/terrain_mesher.h"

#include "kernels/base/status.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/terrain/terrain_tessellator.h"
#include "server/kinds/regions.h"

namespace batten {
namespace {

// A terrain's normals are those of the ground. A viewer divides them by the node's scale, so where
// x and y are stretched, they are multiplied by it first.
std::vector<Mesh> WithNormalsBeforeStretch(std::span<const Mesh> meshes, const Stretch& stretch) {
  std::vector<Mesh> copies(meshes.begin(), meshes.end());
  for (Mesh& mesh : copies) {
    for (size_t i = 0; i < mesh.normals.size(); i += 3) {
      Eigen::Map<Vec3> normal(&mesh.normals[i]);
      normal = normal.cwiseProduct(Vec3(stretch.x, stretch.y, 1)).normalized();
    }
  }
  return copies;
}

class TerrainMesher final : public Mesher {
 public:
  TerrainMesher(Compute& compute, const Model& model, const v1::TessellateRequest& request)
      : Mesher(model, request), compute_(compute), terrain_(model.content->cells()) {}

  absl::Status Prepare(const Model& model) {
    RETURN_IF_ERROR(CheckOptions({.region = true}));
    ASSIGN_OR_RETURN(window_, WindowOf(model, request().region()));
    if (in_floats()) PlaceFloats(TerrainMeshBounds(*terrain_, window_));
    return absl::OkStatus();
  }

  absl::StatusOr<std::unique_ptr<Tessellator>> Start(const TessellationOptions& options,
                                                     Job& job) const override {
    return TessellateTerrain(compute_, *terrain_, window_, options, job);
  }

  absl::Status Write(std::span<const Mesh> meshes, File& file) const override {
    if (!follows_gltf()) return Mesher::Write(meshes, file);
    const GridInfo& info = terrain_->info();
    const double metres = MetresPerUnit(info.units);
    // Degrees have become lengths in the unit of the heights already.
    const auto [x, y] =
        info.ToMap(window_.column + window_.columns / 2.0, window_.row + window_.rows / 2.0);
    const Stretch stretch = info.geographic ? Stretch() : info.GroundStretch(x, y);
    std::vector<Mesh> stretched;
    if (stretch != Stretch()) {
      stretched = WithNormalsBeforeStretch(meshes, stretch);
      meshes = stretched;
    }
    return formats::WriteGlb(meshes,
                             {origin(), {stretch.x * metres, stretch.y * metres, metres}, UpOr(2)},
                             description().name(), request().compress(), file);
  }

  bool in_metres() const override { return follows_gltf() && !terrain_->info().units.empty(); }

 private:
  bool follows_gltf() const {
    return request().format() == v1::MESH_FORMAT_GLB && !request().own_axes();
  }

  Compute& compute_;
  std::shared_ptr<const Terrain> terrain_;
  Window window_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Mesher>> OpenTerrainMesher(Compute& compute, const Model& model,
                                                          const v1::TessellateRequest& request) {
  auto mesher = std::make_unique<TerrainMesher>(compute, model, request);
  RETURN_IF_ERROR(mesher->Prepare(model));
  return mesher;
}

}  // namespace batten
