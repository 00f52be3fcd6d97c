#include "server/geometry/core/roots.h"

#include <cmath>
#include <numbers>

#include "tests/support/testing.h"

namespace batten::test {
namespace {

std::vector<double> RootsOfParabola(double lift, double touch) {
  std::vector<double> roots;
  FindRoots([&](double x) { return ValueAndSlope{(x - 0.3) * (x - 0.3) + lift, 2 * (x - 0.3)}; },
            {0, 1}, 1, touch, roots);
  return roots;
}

TEST(RootsTest, EachCrossingIsFoundOnce) {
  std::vector<double> roots;
  FindRoots([](double x) { return ValueAndSlope{std::sin(x), std::cos(x)}; }, {1, 100}, 70, 0,
            roots);
  ASSERT_EQ(roots.size(), 31);
  for (int k = 0; const double root : roots) EXPECT_NEAR(root, ++k * std::numbers::pi, 1e-12);
}

TEST(RootsTest, TellsTwoCloseRootsFromATouchAndFromAMiss) {
  const std::vector<double> pair = RootsOfParabola(-1e-12, 1e-14);
  ASSERT_EQ(pair.size(), 2);
  EXPECT_NEAR(pair[0], 0.3 - 1e-6, 1e-12);
  EXPECT_NEAR(pair[1], 0.3 + 1e-6, 1e-12);
  ASSERT_EQ(RootsOfParabola(1e-15, 1e-14).size(), 1);
  EXPECT_NEAR(RootsOfParabola(1e-15, 1e-14)[0], 0.3, 1e-9);
  EXPECT_TRUE(RootsOfParabola(1e-12, 1e-14).empty());
}

}  // namespace
}  // namespace batten::test
