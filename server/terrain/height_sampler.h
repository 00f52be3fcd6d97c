#ifndef SERVER_TERRAIN_HEIGHT_SAMPLER_H_
#define SERVER_TERRAIN_HEIGHT_SAMPLER_H_

#include <span>

#include "server/terrain/terrain.h"

namespace batten::terrain {

// A missing sample beside the data is continued from samples up to this many cells away, and lies
// within this many times their half-range of their middle.
inline constexpr int kFillReach = 4;
inline constexpr double kFillGain = 9;

// Terrain::EvaluatePoints. Points are grouped by block, and each group decodes only the blocks
// under its own box.
absl::StatusOr<Buffer> SampleTerrain(Compute& compute, const Terrain& terrain,
                                     std::span<const double> points, int order);

}  // namespace batten::terrain

#endif  // SERVER_TERRAIN_HEIGHT_SAMPLER_H_
