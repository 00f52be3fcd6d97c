#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_COARSEN_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_COARSEN_H_

#include "server/geometry/methods/implicit/care.h"
#include "server/geometry/methods/implicit/level_set.h"

namespace batten::implicit {

// Collapses edges for as long as the feet of the vertices that go stay within the care's share of
// `limit` of the mesh, and also slivers, which refinement would otherwise keep. The topology and
// the walls are kept. Returns how far such a foot is at most. The vertices that went are left in
// the list.
double Coarsen(Sheet& sheet, double limit, const Care& care);

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_COARSEN_H_
