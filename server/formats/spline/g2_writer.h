#ifndef SERVER_FORMATS_SPLINE_G2_WRITER_H_
#define SERVER_FORMATS_SPLINE_G2_WRITER_H_

#include <string>

#include "server/geometry/nurbs/nurbs.h"

namespace batten::formats {

// The text of GoTools for curves, surfaces and volumes. It is exact, but periodic axes become
// clamped.
std::string WriteG2(const NurbsPatches& patches);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_SPLINE_G2_WRITER_H_
