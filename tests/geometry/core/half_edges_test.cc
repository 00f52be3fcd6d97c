#include "server/geometry/core/half_edges.h"

#include <map>

#include "tests/support/testing.h"

namespace batten::test {
namespace {

using Indices = std::vector<uint32_t>;

// With outward normals.
Indices Tetrahedron(uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
  return {a, c, b, a, b, d, b, c, d, c, a, d};
}

Joins Survey(Indices triangles, const Indices& more = {}) {
  triangles.insert(triangles.end(), more.begin(), more.end());
  return Must(SurveyJoins(triangles, 12, Patient()));
}

// Open, crowded and clashing edges, then pinched vertices.
std::vector<int64_t> Counts(const Joins& joins) {
  return {joins.open_edges.count, joins.crowded_edges.count, joins.clashing_edges.count,
          joins.pinched_vertices.count};
}

TEST(JoinsTest, TellsTheWaysInWhichSolidsCanBeFlawed) {
  using Expected = std::vector<int64_t>;
  const Indices solid = Tetrahedron(0, 1, 2, 3);
  EXPECT_EQ(Counts(Survey(solid)), Expected({0, 0, 0, 0}));
  EXPECT_EQ(Counts(Survey({solid.begin() + 3, solid.end()})), Expected({3, 0, 0, 0}));
  EXPECT_EQ(Counts(Survey(solid, Tetrahedron(3, 4, 5, 6))), Expected({0, 0, 0, 1}));
  EXPECT_EQ(Counts(Survey(solid, Tetrahedron(2, 3, 4, 5))), Expected({0, 1, 0, 0}));
  EXPECT_EQ(Counts(Survey(solid, {0, 1, 7})), Expected({2, 1, 0, 0}));
  Indices turned = solid;
  std::swap(turned[0], turned[1]);
  EXPECT_EQ(Counts(Survey(turned)), Expected({0, 0, 3, 0}));
  EXPECT_TRUE(Survey(turned).manifold());
  // A flipped triangle must not hide a pinch at its own vertex.
  EXPECT_EQ(Survey(turned, Tetrahedron(0, 4, 5, 6)).pinched_vertices.count, 1);
  const Joins with_needle = Survey(solid, {0, 1, 1});
  EXPECT_EQ(Counts(with_needle), Expected({0, 0, 0, 0}));
  EXPECT_EQ(with_needle.collapsed_triangles, 1);
  EXPECT_TRUE(Fails(SurveyJoins(solid, 4, Cancelled()), absl::StatusCode::kCancelled, ""));
}

TEST(HalfEdgesTest, LinksWhatAMapOfDirectedEdgesDoes) {
  ForSeeds(50, [](Random& random) {
    Indices triangles;
    std::map<std::pair<int, int>, std::vector<int>> along;
    for (int i = 0; i < 15; ++i) {
      const int a = random.Integer(0, 9);
      const std::array corners = {a, (a + random.Integer(1, 4)) % 10,
                                  (a + random.Integer(5, 9)) % 10};
      for (int k = 0; k < 3; ++k) {
        along[{corners[k], corners[(k + 1) % 3]}].push_back(3 * i + k);
        triangles.push_back(corners[k]);
      }
    }
    const HalfEdges edges = HalfEdges::Link(triangles, 10);
    for (int edge = 0; edge < edges.size(); ++edge) {
      const std::vector<int>& back = along[{edges.To(edge), edges.From(edge)}];
      const bool paired = back.size() == 1 && along[{edges.From(edge), edges.To(edge)}].size() == 1;
      EXPECT_EQ(edges.Twin(edge), paired ? back[0] : HalfEdges::kBorder);
    }
  });
}

}  // namespace
}  // namespace batten::test
