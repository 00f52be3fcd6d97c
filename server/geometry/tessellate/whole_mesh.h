#ifndef SERVER_GEOMETRY_TESSELLATE_WHOLE_MESH_H_
#define SERVER_GEOMETRY_TESSELLATE_WHOLE_MESH_H_

#include <utility>
#include <vector>

#include "server/geometry/core/triangle_mesh.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten {

// Hands out a mesh that is already made, in one part.
class WholeMesh final : public Tessellator {
 public:
  WholeMesh(TriangleMesh mesh, TessellationSummary summary) : summary_(std::move(summary)) {
    parts_.push_back({.positions = std::move(mesh.positions),
                      .normals = std::move(mesh.normals),
                      .indices = std::move(mesh.triangles),
                      .values = std::move(mesh.values)});
  }

  bool done() const override { return parts_.empty(); }
  absl::StatusOr<std::vector<Mesh>> Next(Job& /*job*/) override {
    return std::exchange(parts_, {});
  }
  TessellationSummary Summary() const override { return summary_; }

 private:
  std::vector<Mesh> parts_;
  TessellationSummary summary_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TESSELLATE_WHOLE_MESH_H_
