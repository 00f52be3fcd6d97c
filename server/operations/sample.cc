#include "server/catalog/maps.h"
#include "server/geometry/terrain/profile.h"
#include "server/kinds/description.h"
#include "server/kinds/sites.h"
#include "server/operations/arrays.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {

absl::StatusOr<v1::SampleResponse> Sample(const Backend& backend, const v1::SampleRequest& request,
                                          Job& job) {
  ASSIGN_OR_RETURN(const std::span<const double> path, ViewDoubles(request.path(), "path"));
  if (request.path().columns() != 2)
    return InvalidArgument("path has %d columns; it needs x and y", request.path().columns());
  ASSIGN_OR_RETURN(const auto model,
                   Resolve(backend.compute, backend.catalog, request.model(), job));
  RETURN_IF_ERROR(Within("model cannot be sampled: ", Require(*model, &Abilities::sample)));
  std::vector<double> rows;
  // No grid would hold a fractal's detail.
  std::shared_ptr<const Patch> terrain;
  if (IsHeightSurface(*model) && model->has_fractal()) {
    terrain = std::make_shared<SitedSurface>(model->patches()[0], model->site, /*mask_gaps=*/true);
  } else if (model->content->patchwork()) {
    terrain = model->patches()[0];
  } else {
    ASSIGN_OR_RETURN(terrain, TerrainOf(backend.compute, backend.catalog.scratch(), *model, job));
  }
  if (terrain && !request.on_globe()) {
    if (request.ellipsoidal()) return InvalidArgument("ellipsoidal needs on_globe");
    ASSIGN_OR_RETURN(rows, TerrainProfile(backend.compute, *terrain, path, request.count()));
  } else {
    ASSIGN_OR_RETURN(const auto map, OpenMap(backend.compute, backend.catalog, *model, job));
    ASSIGN_OR_RETURN(rows, GlobeProfile(backend.compute, *map->surface, path, request.count(),
                                        request.ellipsoidal(), map::Purpose::Gaps::kFilled, job));
  }
  v1::SampleResponse response;
  WriteArray(rows, 4, v1::SCALAR_TYPE_FLOAT64, *response.mutable_samples());
  return response;
}

}  // namespace batten::operations
