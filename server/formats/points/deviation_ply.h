// A binary PLY of points, each with a distance and a colour for it.

#ifndef SERVER_FORMATS_POINTS_DEVIATION_PLY_H_
#define SERVER_FORMATS_POINTS_DEVIATION_PLY_H_

#include <span>
#include <string>

#include "server/geometry/core/space_view.h"

namespace batten::formats {

std::string DeviationPlyHeader(size_t points, double limit);

// Blue at -limit, white at 0 and red at limit, which most people with colour blindness tell apart.
// NaN is grey.
void AppendDeviations(std::span<const Vec3> points, std::span<const double> distances, double limit,
                      std::string& bytes);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_DEVIATION_PLY_H_
