#include "server/geometry/core/bezier_piece.h"

#include "tests/support/oracle.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

Box BoundOf(const Patch& patch, const Box& region, const Orders& orders) {
  return Must(DerivativeRangeOver(Host(), patch, patch.Polynomials().value_or(PolynomialForm()),
                                  region, orders, Patient()));
}

TEST(BezierPieceTest, HoldsEveryDerivativeOfRandomPatchesInAnyUnits) {
  ForSeeds(120, [](Random& random) {
    std::vector<int> degrees(random.Integer(1, 3));
    for (int& degree : degrees) degree = random.Integer(1, degrees.size() == 3 ? 3 : 6);
    NurbsDefinition definition =
        RandomPatch(random, degrees, random.Integer(1, 3), random.Chance(0.5));
    const double unit = std::pow(10.0, random.Integer(-6, 6));
    const double offset = random.Chance(0.3) ? 1e5 : 0;
    for (double& coordinate : definition.control_points) coordinate = unit * (coordinate + offset);
    const auto patch = Make(definition);
    Box region;
    Orders orders{};
    for (int axis = 0; axis < patch->parameters(); ++axis) {
      const double start = random.Real(0, 1);
      const double size = std::pow(10.0, random.Real(-9, 0));
      region[axis] = {patch->domain()[axis].At(start),
                      patch->domain()[axis].At(start + size * (1 - start))};
      orders[axis] = random.Integer(0, 2);
    }
    const Box bound = BoundOf(*patch, region, orders);
    for (int i = 0; i < 40; ++i) {
      std::array<double, 3> at{};
      for (int axis = 0; axis < patch->parameters(); ++axis)
        at[axis] = region[axis].At(random.Chance(0.3) ? 0 : random.Real(0, 1));
      const std::array<double, 3> exact = OracleDerivative(definition, at, orders);
      for (int k = 0; k < patch->dimension(); ++k) {
        ASSERT_TRUE(std::isfinite(bound[k].length()));
        // Where a derivative is exactly zero, the oracle gives its own rounding.
        ASSERT_LE(std::abs(bound[k].Clamp(exact[k]) - exact[k]), 1e-15 * unit * (1 + offset))
            << exact[k] << " is outside " << bound[k].min << " to " << bound[k].max;
      }
    }
  });
}

TEST(BezierPieceTest, ClosesInOnTheDerivativesOfATorus) {
  const NurbsDefinition definition = Torus(3, 1);
  const auto torus = Make(definition);
  const Box domain = torus->domain();
  for (const Orders& orders : {Orders{0, 0}, Orders{1, 0}, Orders{1, 1}, Orders{0, 2}}) {
    const auto width = [&](double size) {
      const Box region = {Interval{domain[0].At(0.1), domain[0].At(0.1 + size)},
                          Interval{domain[1].At(0.3), domain[1].At(0.3 + size)}};
      return BoundOf(*torus, region, orders)[0].length();
    };
    const double exact =
        OracleDerivative(definition, {domain[0].At(0.1), domain[1].At(0.3)}, orders)[0];
    EXPECT_LT(width(1e-3), width(1e-2) / 8);
    EXPECT_LT(width(1e-7), 1e-4 * std::abs(exact));
  }
}

TEST(BezierPieceTest, TheHullOfAMonomialsDerivativeIsItsRange) {
  // u^3 v^2, whose only coefficient that is not zero is the last.
  std::vector<double> net(12);
  net.back() = 1;
  const Interval mixed = DerivativeHull(net, {3, 2, 0}, {2, 1});
  EXPECT_EQ(mixed.min, 0);
  EXPECT_EQ(mixed.max, 12);
  EXPECT_EQ(DerivativeHull(net, {3, 2, 0}, {3, 2}).min, 12);
  EXPECT_EQ(DerivativeHull(net, {3, 2, 0}, {4, 0}).max, 0);
}

}  // namespace
}  // namespace batten::test
