#ifndef SERVER_FORMATS_SPLINE_FREEFORM_OBJ_H_
#define SERVER_FORMATS_SPLINE_FREEFORM_OBJ_H_

#include <string_view>

#include "server/formats/spline/spline_file.h"

namespace batten::formats {

// Reads the B-spline and Bezier curves and surfaces of decoded Wavefront OBJ text, rational or not,
// with their trims and holes. Errors name the line.
absl::StatusOr<SplineFile> ReadFreeformObj(std::string_view text);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_SPLINE_FREEFORM_OBJ_H_
