#ifndef SERVER_CATALOG_TERRAIN_MESSAGES_H_
#define SERVER_CATALOG_TERRAIN_MESSAGES_H_

#include <memory>
#include <string>

#include "batten/v1/terrain.pb.h"
#include "server/terrain/terrain.h"

namespace batten {

absl::StatusOr<std::shared_ptr<const Terrain>> FromMessage(const v1::TerrainGrid& message,
                                                           const std::string& units,
                                                           std::shared_ptr<const Blobs> blobs);
v1::TerrainGrid ToMessage(const Terrain& terrain);

}  // namespace batten

#endif  // SERVER_CATALOG_TERRAIN_MESSAGES_H_
