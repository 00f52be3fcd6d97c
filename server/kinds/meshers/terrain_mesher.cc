#include "server/kinds/meshers/terrain_mesher.h"

#include "kernels/base/status.h"
#include "server/geometry/terrain/terrain_tessellator.h"
#include "server/kinds/regions.h"

namespace batten {
namespace {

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

 private:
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
