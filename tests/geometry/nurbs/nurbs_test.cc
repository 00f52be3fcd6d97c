#include <cmath>
#include <functional>

#include "tests/support/oracle.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

absl::Status CreateChanged(const std::function<void(NurbsDefinition&)>& change) {
  NurbsDefinition sphere = Sphere(1);
  change(sphere);
  return Nurbs::Create(sphere).status();
}

TEST(NurbsTest, ErrorsNameTheField) {
  using Patch = NurbsDefinition;
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.axes[1].knots[4] = 0.5; }),
                      "axes[1].knots[4] is 0.5, below"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.axes[0].knots[5] = NAN; }),
                      "axes[0].knots[5] is nan"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.axes[0].knots[5] = 1; }),
                      "knots[3] = 1 is repeated 3 times"));
  EXPECT_TRUE(
      Rejects(CreateChanged([](Patch& p) { p.axes[1].knots.assign(8, 2); }), "empty domain"));
  EXPECT_TRUE(
      Rejects(CreateChanged([](Patch& p) { p.axes[1].knots.resize(5); }), "needs at least 6"));
  EXPECT_TRUE(
      Rejects(CreateChanged([](Patch& p) { p.axes[0].degree = 0; }), "axes[0].degree is 0"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.axes[0].degree = 32; }), "from 1 to 31"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.axes.clear(); }), "axes has 0"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.dimension = 4; }), "dimension is 4"));
  EXPECT_TRUE(
      Rejects(CreateChanged([](Patch& p) { p.control_points.pop_back(); }), "9 x 5 points"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.control_points[7] = INFINITY; }),
                      "control_points[7] is inf"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.weights[3] = 0; }), "weights[3] is 0"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.weights[3] = -1; }), "weights[3] is -1"));
  EXPECT_TRUE(Rejects(CreateChanged([](Patch& p) { p.weights.pop_back(); }), "weights has 44"));
  EXPECT_TRUE(Rejects(Validate({2, {0, 0, 1, 2, 2}, true}), "repeated 3 times"));
  EXPECT_TRUE(Fails(CreateChanged([](Patch& p) { p.axes.assign(3, UniformAxis(1, 2000)); }),
                    absl::StatusCode::kResourceExhausted, "2000 x 2000 x 2000"));
}

TEST(NurbsTest, PeriodicCurvesAreSmoothAcrossTheSeam) {
  ForSeeds(30, [](Random& random) {
    NurbsDefinition loop{{{random.Integer(1, 6), {0}, true}}, 2};
    for (int i = random.Integer(2, 8); i > 0; --i) {
      loop.axes[0].knots.push_back(loop.axes[0].knots.back() + random.Real(0.5, 1));
      loop.control_points.insert(loop.control_points.end(), {random.Real(0, 1), random.Real(0, 1)});
    }
    const int order = loop.axes[0].degree - 1;
    const Buffer ends =
        Must(Make(loop)->EvaluatePoints(Host(), std::array{0.0, loop.axes[0].knots.back()}, order));
    const std::span<const double> values = ends.as<double>();
    for (size_t i = 0; i < values.size() / 2; ++i)
      EXPECT_NEAR(values[i], values[i + values.size() / 2], 1e-10);
  });
}

TEST(NurbsTest, BoundsHoldThePatch) {
  ForSeeds(50, [](Random& random) {
    const NurbsDefinition definition =
        RandomPatch(random, std::vector(random.Integer(1, 3), random.Integer(1, 3)), 3, true);
    const auto patch = Make(definition);
    Box region;
    for (int axis = 0; axis < patch->parameters(); ++axis) {
      for (int end = 0; end < 2; ++end)
        region[axis].Extend(patch->domain()[axis].At(random.Real(0, 1)));
    }
    const Box bound = patch->Bound(region);
    for (int sample = 0; sample < 20; ++sample) {
      std::array<double, 3> at{};
      for (int axis = 0; axis < patch->parameters(); ++axis)
        at[axis] = region[axis].At(random.Real(0, 1));
      const auto point = OracleDerivative(definition, at);
      for (int k = 0; k < 3; ++k) EXPECT_TRUE(bound[k].Contains(point[k]));
    }
  });
}

}  // namespace
}  // namespace batten::test
