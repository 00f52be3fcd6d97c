#ifndef SERVER_GEOMETRY_METHODS_ENTROPY_COMPLEX_H_
#define SERVER_GEOMETRY_METHODS_ENTROPY_COMPLEX_H_

#include <span>
#include <vector>

#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/space_view.h"

namespace batten::entropy {

// Sets of vertices. The entropy needs only the maximal ones.
struct Complex {
  size_t size() const { return starts.size() - 1; }
  std::span<const int> operator[](size_t simplex) const {
    return std::span(vertices).subspan(starts[simplex], starts[simplex + 1] - starts[simplex]);
  }
  void Add(std::span<const int> simplex) {
    vertices.insert(vertices.end(), simplex.begin(), simplex.end());
    starts.push_back(vertices.size());
  }

  std::vector<size_t> starts = {0};
  std::vector<int> vertices;
};

// The most points within two radii of one point, and the most vertices in all simplices together.
inline constexpr size_t kMostNeighbours = 127;
inline constexpr size_t kMostMembers = 30'000'000;

// The maximal sets of points that fit in a ball of this radius. The points must differ, and `tree`
// must be theirs. With `planar`, all have z = 0. Returns ResourceExhausted past the limits above.
absl::StatusOr<Complex> CechComplex(std::span<const Vec3> points, const BoxTree& tree, bool planar,
                                    double radius);

}  // namespace batten::entropy

#endif  // SERVER_GEOMETRY_METHODS_ENTROPY_COMPLEX_H_
