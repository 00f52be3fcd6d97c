// What whole and sharded imports of rasters share.

#ifndef SERVER_OPERATIONS_RASTER_REQUEST_H_
#define SERVER_OPERATIONS_RASTER_REQUEST_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/kinds/ground/terrain_plan.h"
#include "server/operations/backend.h"

namespace batten {

// Fills in what a request says of `import`, whose base must be set, and returns how to read its
// files.
absl::StatusOr<formats::RasterOptions> ReadRasterRequest(const v1::ModelFiles& source,
                                                         TerrainImport& import);

// The latest revision of a terrain that is to be added to. Null if the name has none.
absl::StatusOr<std::shared_ptr<const Model>> LoadAppendBase(const operations::Backend& backend,
                                                            const std::string& name, Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_RASTER_REQUEST_H_
