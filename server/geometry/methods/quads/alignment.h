// Matching an outline with the border of a quad mesh (Surynková and Surynek).

#ifndef SERVER_GEOMETRY_METHODS_QUADS_ALIGNMENT_H_
#define SERVER_GEOMETRY_METHODS_QUADS_ALIGNMENT_H_

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

namespace batten::quads {

enum class Turn : uint8_t { kStraight, kConvex, kConcave };

// How well a vertex of a layout's border suits a point of an outline, by its valence and its
// neighbours'. -infinity if it cannot lie there.
double WeightOf(Turn turn, int before, int valence, int after);

// Each corner that is used adds this, which outweighs all else.
inline constexpr double kCornerWeight = 1000;

struct Alignment {
  double score = -HUGE_VAL;
  // For each vertex from the first: the point that it lies at. They rise.
  std::vector<int> points;
};

// The best way to put all the vertices, in order from `first`, on some of the points. As for a
// longest common subsequence, in O(points x vertices).
Alignment Align(std::span<const Turn> points, std::span<const int> valences, int first);

}  // namespace batten::quads

#endif  // SERVER_GEOMETRY_METHODS_QUADS_ALIGNMENT_H_
