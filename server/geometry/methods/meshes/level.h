#ifndef SERVER_GEOMETRY_METHODS_MESHES_LEVEL_H_
#define SERVER_GEOMETRY_METHODS_MESHES_LEVEL_H_

#include "kernels/mesh/averages.h"
#include "server/geometry/core/half_edges.h"
#include "server/geometry/core/space_view.h"

namespace batten::meshes {

// One mesh of a subdivision. A finer one has the same vertices first, and triangle t becomes 4 t to
// 4 t + 3.
struct Level {
  // Gives each fan of triangles a vertex of its own, which leaves out unused ones and parts the
  // sides of a crease. `sources` gets the vertex that each was. No vertex is pinned, and there are
  // no points.
  static Level OfFans(Compute& compute, std::span<const int> origins, std::span<const int> twins,
                      std::vector<int>& sources);

  int edge_count() const { return static_cast<int>(links.origins.as<int>().size()); }
  int From(int edge) const { return links.origins.as<int>()[edge]; }
  int To(int edge) const { return From(HalfEdges::Next(edge)); }
  int Twin(int edge) const { return links.twins.as<int>()[edge]; }
  int Leaving(int vertex) const { return links.leaving.as<int>()[vertex]; }
  // The next half-edge from the same vertex, counter-clockwise; or kBorder.
  int Around(int edge) const { return Twin(HalfEdges::Previous(edge)); }
  // 0 on a border.
  int InnerValence(int vertex) const;
  Vec3 position(int vertex) const {
    return Vec3(&points.as<double>()[static_cast<size_t>(width) * vertex]);
  }

  // By Loop's rule. `parents` gets a half-edge for each new vertex, of the edge that it came from.
  absl::StatusOr<Level> Split(Compute& compute, Buffer& parents) const;

  kernels::MeshLinks links;
  Buffer points;
  int width = 3;
};

}  // namespace batten::meshes

#endif  // SERVER_GEOMETRY_METHODS_MESHES_LEVEL_H_
