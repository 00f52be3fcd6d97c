#include "server/geometry/tessellate/brep/open_edges.h"

#include <utility>

#include "server/base/hash_tables.h"

namespace batten::mesh {

OpenEdges CountOpenEdges(const brep::Brep& model, const Borders& borders,
                         std::span<const FaceReport> faces, bool instanced) {
  struct Stretch {
    int64_t segments = 0;
    int faces = 0;
    int face = 0;
  };
  // Edges of one segment between the same two vertices are the same side. So the mesh can close
  // over a narrow face that has no triangles. Any other edge has points of its own.
  HashMap<std::pair<int, int>, Stretch> stretches;
  const brep::Geometry& geometry = model.geometry();
  for (int edge = 0; edge < std::ssize(model.edges()); ++edge) {
    const int64_t segments = std::ssize(borders[edge].segments);
    const brep::Edge& ends = model.definition().edges[edge];
    const int start = borders.Joined(ends.start);
    const int end = borders.Joined(ends.end);
    Stretch& stretch =
        stretches[segments == 1 ? std::pair(std::min(start, end), std::max(start, end))
                                : std::pair(-1, edge)];
    stretch.segments = segments;
    for (const int use : geometry.UsesOfEdge(edge)) {
      const int face = geometry.uses()[use].face;
      if (faces[face].triangles == 0) continue;
      stretch.face = face;
      ++stretch.faces;
    }
  }
  OpenEdges count;
  for (const auto& [key, stretch] : stretches) {
    if (stretch.faces != 1) continue;
    const int64_t open =
        stretch.segments * (instanced ? 1 : std::ssize(model.PartOf(stretch.face).instances));
    count.all += open;
    if (model.definition().shells[model.definition().faces[stretch.face].shell].solid)
      count.in_solids += open;
  }
  return count;
}

}  // namespace batten::mesh
