#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_LIVE_MESH_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_LIVE_MESH_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "server/geometry/tessellate/tessellator.h"

namespace batten {

// The mesh of a model that changes, in render blocks (Dalmo, chapter 7). After an update it gives
// only the blocks whose geometry differs. They take the very vertices of the blocks that stay, of
// which only the borders are held.
//
// Summary() is of the whole mesh. The tolerance, if left to its default, is that of the first
// model.
class LiveMesh : public Tessellator {
 public:
  // The options must have no budget. `compute` must outlive the mesh.
  static absl::StatusOr<std::unique_ptr<LiveMesh>> Create(Compute& compute,
                                                          TessellationOptions options);

  // Starts on a model, and returns the blocks that are no longer part of it. No id is used twice.
  // Requires done(). After a failure the mesh is of no further use.
  virtual absl::StatusOr<std::vector<int64_t>> Update(Patches patches, Job& job) = 0;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_LIVE_MESH_H_
