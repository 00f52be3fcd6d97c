#ifndef SERVER_GEOMETRY_QUERY_SECTION_CROSSINGS_H_
#define SERVER_GEOMETRY_QUERY_SECTION_CROSSINGS_H_

#include <vector>

#include "server/geometry/query/scene/scene.h"

namespace batten::query {

inline constexpr size_t kMaxCrossings = 1'000'000;

// A point that two curves share, with each one's patch and parameter.
struct Crossing {
  Vec3 point;
  std::array<int, 2> patches{};
  std::array<double, 2> parameters{};
  // How far apart they are there.
  double distance = 0;
  // Whether they run together for a stretch. It is then one end of that.
  bool overlap = false;
};

// Where the curves of two scenes cross or come within `tolerance`, by rising patch and parameter of
// the first. `scale` takes the second's lengths to the first's. If both are the same scene, its
// curves are crossed with each other and themselves. Requires scenes of curves alone.
absl::StatusOr<std::vector<Crossing>> FindCrossings(const Scene& first, const Scene& second,
                                                    double scale, double tolerance);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SECTION_CROSSINGS_H_
