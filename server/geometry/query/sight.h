#ifndef SERVER_GEOMETRY_QUERY_SIGHT_H_
#define SERVER_GEOMETRY_QUERY_SIGHT_H_

#include <span>
#include <vector>

#include "server/geometry/query/searcher.h"

namespace batten::query {

// Casts rays over ground that curves away from them. A ray's z at a distance d from its origin, as
// seen from above, gains d^2 / (2 radius). With `ends`, each ray has the distance of a target that
// it must still reach, and so sags on its way there.
//
// Each is followed in straight steps that stray from it by at most `tolerance`. Returns their hits,
// or with `first` at most one each.
absl::StatusOr<std::vector<std::vector<Answer>>> CastOverCurve(
    const Figure& ground, Searcher& searcher, std::span<const Ray> rays,
    std::span<const double> ends, double radius, double tolerance, bool first);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SIGHT_H_
