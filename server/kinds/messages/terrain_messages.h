#ifndef SERVER_KINDS_MESSAGES_TERRAIN_MESSAGES_H_
#define SERVER_KINDS_MESSAGES_TERRAIN_MESSAGES_H_

#include <memory>

#include "absl/status/statusor.h"
#include "batten/v1/model.pb.h"
#include "server/geometry/dyadic/dyadic.h"
#include "server/geometry/terrain/terrain.h"

namespace batten {

// These read and write a model's terrain, units and compression.
absl::StatusOr<std::shared_ptr<const Terrain>> OpenTerrain(const v1::Model& model,
                                                           std::shared_ptr<const Blobs> blobs);
void DescribeTerrain(const Terrain& terrain, v1::Model& model);

// Parts of those.
absl::StatusOr<DyadicPatches> ReadRoughness(const v1::TerrainGrid& message);
absl::StatusOr<GridInfo> ReadGridInfo(const v1::Model& model);
TerrainAccuracy ReadAccuracy(const v1::Model& model);
void DescribeGrid(const GridInfo& info, const TerrainAccuracy& accuracy, v1::Model& model);

}  // namespace batten

#endif  // SERVER_KINDS_MESSAGES_TERRAIN_MESSAGES_H_
