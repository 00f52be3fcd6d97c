// Where scattered points leave gaps.

#ifndef SERVER_GEOMETRY_FIT_SCATTERED_GAPS_H_
#define SERVER_GEOMETRY_FIT_SCATTERED_GAPS_H_

#include <optional>
#include <span>

#include "server/geometry/core/coverage.h"

namespace batten::fit {

// The box of pairs (x, y).
Box BoxOf(std::span<const double> xy);

// The lengths to give a box's sides wherever shapes matter: their own, unless one is so much longer
// that x and y may be in unrelated units.
std::array<double, 2> FairSides(const Box& box);

// Covers the points and the gaps between them up to about `max_gap` wide, over their own box, which
// must have an area. The default is six times their mean spacing, or twice the usual gap if that is
// more, as it is between survey lines. A full table then has none.
Coverage FindCoverage(std::span<const double> xy, std::optional<double> max_gap);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SCATTERED_GAPS_H_
