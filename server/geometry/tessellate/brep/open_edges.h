#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_OPEN_EDGES_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_OPEN_EDGES_H_

#include <span>

#include "server/geometry/tessellate/brep/borders.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::mesh {

struct OpenEdges {
  int64_t all = 0;
  int64_t in_solids = 0;
};

// The sides of triangles that no other triangle has. With `instanced`, each part counts once.
OpenEdges CountOpenEdges(const brep::Brep& model, const Borders& borders,
                         std::span<const FaceReport> faces, bool instanced);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_OPEN_EDGES_H_
