// Models that are a compressed grid of heights.

#ifndef SERVER_KINDS_TERRAIN_H_
#define SERVER_KINDS_TERRAIN_H_

#include "server/kinds/kind.h"

namespace batten {

const Kind& TerrainKind();

// The Compression.method of an imported terrain.
inline constexpr const char* kClosedLoopMethod = "closed loop";

Model MakeModel(std::shared_ptr<const Terrain> terrain);

}  // namespace batten

#endif  // SERVER_KINDS_TERRAIN_H_
