// Models that are compressed heights, on one grid or several.

#ifndef SERVER_KINDS_TERRAIN_H_
#define SERVER_KINDS_TERRAIN_H_

#include "server/kinds/kind.h"

namespace batten {

const Kind& TerrainKind();

// The Compression.method of an imported terrain.
inline constexpr const char* kClosedLoopMethod = "closed loop";

Model MakeModel(std::shared_ptr<const Terrain> terrain);
// For a stack, whose members have been found. It cannot be stored.
Model MakeModel(std::shared_ptr<const Patchwork> patchwork);
// Of `manifest`, the count of cells with data and what its imports noted are kept.
absl::StatusOr<Model> MakeModel(std::shared_ptr<const TerrainSet> set, const v1::Model& manifest);

// A terrain of one grid, after that has been edited.
Model WithEditedCells(const Model& model, std::shared_ptr<const Terrain> terrain);

// Copies what a terrain's imports noted, which its heights do not tell.
void KeepImportNotes(const v1::TerrainGrid& from, Model& model);

}  // namespace batten

#endif  // SERVER_KINDS_TERRAIN_H_
