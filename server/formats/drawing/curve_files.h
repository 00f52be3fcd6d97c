// Drawings of curves. Any faces are not written.

#ifndef SERVER_FORMATS_DRAWING_CURVE_FILES_H_
#define SERVER_FORMATS_DRAWING_CURVE_FILES_H_

#include "server/formats/cad_output.h"

namespace batten::formats {

// DXF 2000, with each curve exactly as a SPLINE or a polyline, in the model's units.
CadText WriteDxf(const CadOutput& output);

// SVG paths of cubic pieces, seen down the z axis with y upwards, at the model's size if its units
// are known. They are exact for polynomial curves up to degree 3.
CadText WriteSvg(const CadOutput& output);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_DRAWING_CURVE_FILES_H_
