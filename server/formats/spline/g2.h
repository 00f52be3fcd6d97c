#ifndef SERVER_FORMATS_SPLINE_G2_H_
#define SERVER_FORMATS_SPLINE_G2_H_

#include <string_view>

#include "server/formats/spline/spline_file.h"

namespace batten::formats {

// Reads decoded text in the format of GoTools: spline curves, surfaces and volumes; planes,
// quadrics, tori and extrusions; and any of those surfaces with trims. Errors name the line.
absl::StatusOr<SplineFile> ReadG2(std::string_view text);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_SPLINE_G2_H_
