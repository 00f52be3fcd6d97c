#ifndef SERVER_KINDS_GROUND_TERRAIN_IMPORT_H_
#define SERVER_KINDS_GROUND_TERRAIN_IMPORT_H_

#include <filesystem>
#include <optional>

#include "absl/status/statusor.h"
#include "server/formats/raster/rasters.h"
#include "server/kinds/model.h"

namespace batten {

struct TerrainImport {
  // In the unit of the terrain's heights. By default integers are exact, and floats within 1 cm.
  std::optional<double> max_error;
  // Floats are exact by default too.
  bool exact = false;
  // By default as the base has it, or else not.
  std::optional<bool> linear;
  // What the user said, for a later append to take.
  bool stated_depths = false;
  std::optional<double> stated_nodata;
  // The terrain to add to, or null. The result's blobs start with all of its.
  const Model* base = nullptr;
  std::filesystem::path scratch;
};

// Codes rasters as a terrain: one piece for each lattice that they lie on.
absl::StatusOr<Model> ImportTerrain(Compute& compute, const formats::Rasters& rasters,
                                    const TerrainImport& options, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_GROUND_TERRAIN_IMPORT_H_
