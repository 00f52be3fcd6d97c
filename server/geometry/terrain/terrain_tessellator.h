#ifndef SERVER_GEOMETRY_TERRAIN_TERRAIN_TESSELLATOR_H_
#define SERVER_GEOMETRY_TERRAIN_TERRAIN_TESSELLATOR_H_

#include <memory>

#include "server/geometry/refined/refined.h"
#include "server/geometry/terrain/site.h"
#include "server/geometry/terrain/terrain.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten {

inline constexpr size_t kMaxTessellatedCells = size_t{1} << 26;

// A box that holds the mesh of a window. Its x and y are the CRS's own, except that degrees become
// lengths in the unit of the heights, east and north of the window's middle.
Box TerrainMeshBounds(const Terrain& terrain, const Window& window);

// Meshes a window of a terrain, with holes where it has no data. The tolerance is the vertical
// distance at the stored samples; by default, the smaller of 1e-3 of the diagonal and 1e-2 of the
// range of heights.
absl::StatusOr<std::unique_ptr<Tessellator>> TessellateTerrain(Compute& compute,
                                                               const Terrain& terrain,
                                                               const Window& window,
                                                               const TessellationOptions& options,
                                                               Job& job);

// The same two for a region of a height surface, whose tolerance holds everywhere.
Box HeightMeshBounds(const Refined& surface, const Site& site, const Box& region);
absl::StatusOr<std::unique_ptr<Tessellator>> TessellateHeights(
    Compute& compute, const Refined& surface, const Site& site, const Box& region, bool mask_gaps,
    const TessellationOptions& options, Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_TERRAIN_TESSELLATOR_H_
