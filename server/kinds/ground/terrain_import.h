#ifndef SERVER_KINDS_GROUND_TERRAIN_IMPORT_H_
#define SERVER_KINDS_GROUND_TERRAIN_IMPORT_H_

#include <filesystem>
#include <optional>

#include <vector>
#include "absl/status/statusor.h"
#include "server/formats/raster/rasters.h"
#include "server/kinds/ground/terrain_plan.h"
#include "server/kinds/model.h"

namespace batten {

// Codes rasters as a terrain: one piece for each lattice that they lie on.
absl::StatusOr<Model> ImportTerrain(Compute& compute, const formats::Rasters& rasters,
                                    const TerrainImport& options, Job& job);

// The last step of that, for the parts that all of a plan's shards have coded.
absl::StatusOr<Model> AssembleImport(Compute& compute, const TerrainPlan& plan,
                                     std::vector<CodedPart> parts, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_GROUND_TERRAIN_IMPORT_H_
