#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_LOOP_CUTTER_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_LOOP_CUTTER_H_

#include "server/geometry/tessellate/brep/outline.h"

namespace batten::mesh {

// Shortens the loops of an outline where they double back to within `reach` of themselves, or curl
// over themselves. What is cut off becomes the outline's sliver, and its points lose their places.
// Conflicts of other sorts remain in its mesh. Returns false if the curls are so large a part of
// the face that it is in doubt which side is meant.
bool CutSpursAndCurls(const brep::Brep& model, int face, double reach, Outline& outline);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_LOOP_CUTTER_H_
