#ifndef SERVER_FORMATS_SPLINE_BPT_H_
#define SERVER_FORMATS_SPLINE_BPT_H_

#include <string_view>

#include "server/geometry/nurbs/nurbs.h"

namespace batten::formats {

// Reads Bezier patches from decoded text: their count, then for each a line with its degrees in u
// and v, and a line "x y z" for each control point, with v varying fastest. Errors name the line.
absl::StatusOr<NurbsPatches> ReadBpt(std::string_view text);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_SPLINE_BPT_H_
