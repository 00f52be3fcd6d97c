#include "server/geometry/query/searcher.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

// The distances of nearest points, and then of first and all hits; -1 for a miss.
std::vector<double> SearchDistances(Compute& compute, const query::Figure& figure) {
  Random random(1);
  const auto place = [&] {
    return Vec3{random.Real(-4, 4), random.Real(-4, 4), random.Real(-2, 2)};
  };
  std::vector<Vec3> points(3001);
  std::ranges::generate(points, place);
  std::vector<query::Ray> rays(points.size());
  std::ranges::generate(rays, [&] { return query::Ray{place(), place(), {0, HUGE_VAL}}; });

  const query::Index index = Must(query::Index::Of(compute, figure, 1e-6, Patient()));
  query::Searcher searcher(index);
  std::vector<query::Answer> answers(2 * points.size());
  EXPECT_TRUE(
      searcher.Closest(points, true, HUGE_VAL, std::span(answers).first(points.size())).ok());
  EXPECT_TRUE(searcher.FirstHits(rays, std::span(answers).last(points.size())).ok());
  for (const auto& hits : Must(searcher.AllHits(rays)))
    answers.insert(answers.end(), hits.begin(), hits.end());
  std::vector<double> distances(answers.size());
  std::ranges::transform(answers, distances.begin(), [](const query::Answer& answer) {
    return std::isnan(answer.distance) ? -1 : answer.distance;
  });
  return distances;
}

TEST(SceneTableTest, TheKernelsAgreeWithTheHost) {
  for (const NurbsDefinition& definition : {Torus(2, 0.7), Sphere(1.5), Cone(2)}) {
    query::Figure figure;
    figure.patches = {Make(definition)};
    figure.bounds = query::ToBox3(BoundInSpace(figure.patches));
    const std::vector<double> expected = SearchDistances(Host(), figure);
    for (Compute* device : {&Device(), &CopyingDevice()}) {
      const int64_t launches = device->launch_count();
      const std::vector<double> found = SearchDistances(*device, figure);
      EXPECT_GT(device->launch_count(), launches);
      ASSERT_EQ(found.size(), expected.size());
      for (size_t i = 0; i < found.size(); ++i) ASSERT_NEAR(found[i], expected[i], 1e-9) << i;
    }
  }
}

}  // namespace
}  // namespace batten::test
