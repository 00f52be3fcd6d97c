// The spatial index of a large terrain's grids, with which a map opens only those that it shows.

#ifndef SERVER_KINDS_GROUND_GRID_INDEX_H_
#define SERVER_KINDS_GROUND_GRID_INDEX_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/map/surface.h"
#include "server/kinds/ground/terrain_set.h"

namespace batten {

// Whether a set is large enough that opening all of it would hold up its first tile.
bool DeservesIndex(const TerrainSet& set);

// The blobs that are to follow the set's last delivery. `surface` must be that of its grids. There
// are none if it has been edited, since an edit spans its pieces.
absl::StatusOr<std::vector<std::string>> WriteGridIndex(const v1::Model& manifest,
                                                        const TerrainSet& set,
                                                        const map::Surface& surface);

// Whether a terrain has an index, and no edits since.
bool HasCurrentIndex(const v1::Model& manifest);

// Requires that. It reads only the root, and gives the heights that the whole terrain would.
absl::StatusOr<std::shared_ptr<const map::Surface>> OpenIndexedSurface(
    const v1::Model& manifest, std::shared_ptr<const Blobs> blobs);

}  // namespace batten

#endif  // SERVER_KINDS_GROUND_GRID_INDEX_H_
