#ifndef SERVER_GEOMETRY_METHODS_QUADS_CATALOGUE_H_
#define SERVER_GEOMETRY_METHODS_QUADS_CATALOGUE_H_

#include <array>
#include <vector>

namespace batten::quads {

using Quad = std::array<int, 4>;

// A quad mesh of a disc, without positions. Its first vertices are those of the border,
// counter-clockwise.
struct Layout {
  std::vector<Quad> quads;
  int vertices = 0;
  // Of the border's vertices.
  std::vector<int> valences;
};

inline constexpr int kMostValence = 5;

// Each layout once, with valences from 3 to 5 inside and up to 5 on the border. It has the class of
// Surynková and Surynek, in which each inner edge has an inner vertex, up to four of those; and all
// layouts of up to eight quads. Made at the first call.
const std::vector<Layout>& Catalogue();

}  // namespace batten::quads

#endif  // SERVER_GEOMETRY_METHODS_QUADS_CATALOGUE_H_
