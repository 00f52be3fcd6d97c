#include "server/geometry/core/nearest_point.h"

#include "tests/support/shapes.h"

namespace batten::test {
namespace {

FootRules RulesFor(const Patch& patch) {
  const Box domain = patch.domain();
  return {.range = {domain[0], domain[1]},
          .reach = {domain[0].length() / 8, patch.parameters() == 1 ? 1 : domain[1].length() / 8},
          .settle = 1e-6,
          .most_evaluations = 60};
}

Foot FootFrom(const SpaceView& view, const Vec3& target, const Vec2& start,
              const FootRules& rules) {
  FootSearch search(target, start, rules);
  Must(FindFeet(view, {&search, 1}));
  return search.foot();
}

TEST(NearestPointTest, FindsTheDistanceToATorusInAnyUnits) {
  ForSeeds(50, [](Random& random) {
    const double unit = std::pow(10.0, random.Integer(-6, 6));
    const auto torus = Make(Torus(3 * unit, unit));
    const SpaceView view(Host(), *torus);
    const FootRules rules = RulesFor(*torus);
    const Vec2 start(rules.range[0].At(random.Real(0.2, 0.8)),
                     rules.range[1].At(random.Real(0.2, 0.8)));
    const Vec3 target =
        Must(view.Evaluate({&start, 1}, 0))[0].point +
        unit * Vec3(random.Real(-0.3, 0.3), random.Real(-0.3, 0.3), random.Real(-0.3, 0.3));
    const double exact =
        std::abs(std::hypot(target.head<2>().norm() - 3 * unit, target.z()) - unit);
    EXPECT_NEAR(FootFrom(view, target, start, rules).distance, exact, 1e-9 * unit);
  });
}

TEST(NearestPointTest, HalvesStepsThatOvershootOnACircle) {
  // From outside, a plain Gauss-Newton step is too long by the distance over the radius.
  const auto circle = Make(Circle(1));
  const SpaceView view(Host(), *circle);
  const FootRules rules = RulesFor(*circle);
  for (const double radius : {0.3, 1.0, 2.5, 7.0}) {
    const Vec3 target = radius * Vec3(-0.8, 0.6, 0);
    const Foot foot = FootFrom(view, target, {rules.range[0].At(0.3), 0}, rules);
    EXPECT_NEAR(foot.distance, std::abs(radius - 1), 1e-7) << radius;
  }
}

TEST(NearestPointTest, SlidesAlongTheBorderOfASkewedPatch) {
  // The parallelogram u (1, 0) + v (1, 1). Clamping the plane's own foot would give a corner.
  const auto patch = Make({{BezierAxis(1), BezierAxis(1)}, 2, {0, 0, 1, 1, 1, 0, 2, 1}});
  const SpaceView view(Host(), *patch);
  const Foot foot = FootFrom(view, {0.5, -1, 0}, {0.2, 0.5}, RulesFor(*patch));
  EXPECT_NEAR(foot.distance, 1, 1e-9);
  EXPECT_NEAR(foot.at.x(), 0.5, 1e-4);
}

TEST(NearestPointTest, LeavesAPoleAndNeverUnderstates) {
  const auto sphere = Make(Sphere(2));
  const SpaceView view(Host(), *sphere);
  const FootRules rules = RulesFor(*sphere);
  const Vec2 pole(rules.range[0].At(0.1), rules.range[1].min);
  const Vec2 near(rules.range[0].At(0.12), rules.range[1].At(0.05));
  const Vec3 target = 1.01 * Must(view.Evaluate({&near, 1}, 0))[0].point;
  EXPECT_NEAR(FootFrom(view, target, pole, rules).distance, 0.02, 1e-9);
  for (int evaluations = 1; evaluations < 6; ++evaluations) {
    FootRules hurried = rules;
    hurried.most_evaluations = evaluations;
    EXPECT_GE(FootFrom(view, target, pole, hurried).distance, 0.02 - 1e-12);
  }
}

}  // namespace
}  // namespace batten::test
