#ifndef SERVER_FORMATS_DRAWING_IGES_H_
#define SERVER_FORMATS_DRAWING_IGES_H_

#include "server/formats/cad_output.h"

namespace batten::formats {

// IGES 5.3 in millimetres. Each face of each instance is a trimmed NURBS surface (144), which is
// exact, with its colour. So are its trims, except those that cross the arcs of a quadric or torus
// at a slant. Lengths without units are written as millimetres.
absl::StatusOr<CadText> WriteIges(const CadOutput& output);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_DRAWING_IGES_H_
