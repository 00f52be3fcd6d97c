#include "server/geometry/core/box_tree.h"

#include <numeric>

#include "server/geometry/core/segment.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

TEST(BoxTreeTest, FindsWhatTestingEveryBoxFinds) {
  ForSeeds(40, [](Random& random) {
    // On a coarse lattice, so that many boxes are flat, touch or coincide.
    const auto corner = [&](int most) -> Eigen::Vector3d {
      return Eigen::Vector3i(random.Integer(0, most), random.Integer(0, most),
                             random.Integer(0, most))
          .cast<double>();
    };
    const auto any_box = [&] {
      const Eigen::Vector3d low = corner(9);
      return random.Chance(0.05) ? Box3() : Box3(low, low + corner(2));
    };
    std::vector<Box3> boxes(random.Integer(0, 300));
    std::ranges::generate(boxes, any_box);
    const BoxTree tree(boxes);
    for (int query = 0; query < 30; ++query) {
      const Box3 box = any_box();
      std::vector<int> expected;
      for (int i = 0; i < std::ssize(boxes); ++i) {
        if (!boxes[i].intersection(box).isEmpty()) expected.push_back(i);
      }
      EXPECT_EQ(tree.Meeting(box), expected);
      EXPECT_EQ(tree.AnyMeets(box), !expected.empty());
    }
  });
}

TEST(BoxTreeTest, FindsTheNearestPointsThatSortingFinds) {
  ForSeeds(30, [](Random& random) {
    // On a lattice, so that many are equally near.
    const auto any_point = [&] {
      return Vec3(random.Integer(0, 9), random.Integer(0, 9), random.Integer(0, 2));
    };
    std::vector<Vec3> points(random.Integer(0, 200));
    std::ranges::generate(points, any_point);
    const Vec3 target = any_point();
    std::vector<int> expected(points.size());
    std::iota(expected.begin(), expected.end(), 0);
    std::ranges::stable_sort(expected, {},
                             [&](int i) { return (points[i] - target).squaredNorm(); });
    const size_t count = random.Integer(0, 40);
    expected.resize(std::min(count, expected.size()));
    EXPECT_EQ(BoxTree(points).Nearest(target, count), expected);
  });
}

TEST(BoxTreeTest, FindsThePointsNearASegmentAndFewOthers) {
  ForSeeds(20, [](Random& random) {
    const auto any_point = [&] {
      // Often in one plane, so that segments have no length along an axis.
      return Vec3(random.Real(0, 1), random.Real(0, 1), random.Chance(0.5) ? 0 : random.Real(0, 1));
    };
    std::vector<Vec3> points(500);
    std::ranges::generate(points, any_point);
    const Vec3 from = any_point();
    const Vec3 to = any_point();
    const std::vector<int> found = BoxTree(points).NearSegment(from, to, 0.05);
    for (int i = 0; i < std::ssize(points); ++i) {
      // A point is widened to a cube, whose corners are further off by the root of 3.
      const double distance = DistanceToSegment(points[i], from, to);
      EXPECT_TRUE(std::ranges::binary_search(found, i) ? distance < 0.087 : distance > 0.05);
    }
  });
}

}  // namespace
}  // namespace batten::test
