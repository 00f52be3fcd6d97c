// Repairs of outlines whose sides cross, however finely their edges are divided.

#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_MEND_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_MEND_H_

#include "server/geometry/tessellate/brep/outline.h"

namespace batten::mesh {

// Gives an outline with conflicts its triangles, or else a failure. Every side of its border stays
// a side of a triangle, so the mesh still closes with the face's neighbours.
void MendOutline(const brep::Brep& model, int face, Outline& outline);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_MEND_H_
