#include <boost/math/quadrature/tanh_sinh.hpp>
#include <cmath>
#include <numbers>

#include "server/geometry/blending/knot_insertion.h"
#include "server/geometry/fit/triangle_fit.h"
#include "tests/support/blends.h"

namespace batten::test {
namespace {

using Kind = BFunctionSpec::Kind;

// Each derivative of the highest order must be the slope of one of the order below.
void ExpectConsistentDerivatives(const Patch& patch, std::vector<double> at, int order,
                                 double step = 1e-6) {
  const std::vector<double> row = RowsAt(patch, at, order);
  // Along the first parameter, those of one order are the first of the next.
  const auto end_of = [&](int total) {
    return static_cast<size_t>(kernels::DerivativeCount(patch.parameters(), total)) *
           patch.dimension();
  };
  at[0] += step;
  const std::vector<double> above = RowsAt(patch, at, order - 1);
  at[0] -= 2 * step;
  const std::vector<double> below = RowsAt(patch, at, order - 1);
  std::vector<double> slopes;
  for (size_t i = end_of(order - 2); i < above.size(); ++i)
    slopes.push_back((above[i] - below[i]) / (2 * step));
  EXPECT_LT(Mismatch(slopes, std::span(row).subspan(above.size(), slopes.size())), 1e-4)
      << "order " << order;
}

TEST(BFunctionTest, PolynomialAndTrigonometricKindsHaveTheirClosedForms) {
  using std::numbers::pi;
  for (const double w : {0.0, 0.013, 0.3, 0.5, 0.77, 1.0}) {
    const auto values = [&](Kind kind, int order) {
      return Must(MakeBFunction({.kind = kind, .order = order}))->Evaluate(w, 2);
    };
    EXPECT_LT(Mismatch(values(Kind::kPolynomial, 0), std::array{w, 1.0, 0.0}), 1e-13);
    EXPECT_LT(Mismatch(values(Kind::kPolynomial, 1),
                       std::array{w * w * (3 - 2 * w), 6 * w * (1 - w), 6 - 12 * w}),
              1e-13);
    EXPECT_NEAR(values(Kind::kPolynomial, 2)[0], w * w * w * (10 - 15 * w + 6 * w * w), 1e-13);
    EXPECT_LT(Mismatch(values(Kind::kTrigonometric, 1),
                       std::array{(1 - std::cos(pi * w)) / 2, pi / 2 * std::sin(pi * w),
                                  pi * pi / 2 * std::cos(pi * w)}),
              1e-13);
    EXPECT_NEAR(values(Kind::kTrigonometric, 2)[0], w - std::sin(2 * pi * w) / (2 * pi), 1e-13);
  }
}

using Real = long double;  // NOLINT(google-runtime-float): any extra digits help.

// Lakså's expo-rational density, integrated by Boost's tanh-sinh rule in extra precision. It shares
// neither the formula's code nor the integrator with the product.
Real OracleIntegral(const BFunctionSpec& spec, Real to) {
  static boost::math::quadrature::tanh_sinh<Real> rule;
  const auto density = [&](Real w) {
    if (!(w > 0 && w < 1)) return Real{0};
    // |w - lambda|^((1 + gamma) alpha) / (w (1 - w)^gamma)^alpha, arranged so that it cannot become
    // 0 / 0.
    const Real offset = std::abs(w - spec.lambda);
    const Real base = offset / w * std::pow(offset / (1 - w), Real{spec.gamma});
    return std::exp(-spec.beta * std::pow(base, Real{spec.alpha}));
  };
  // The rule crowds its samples at the ends of a panel, so the peak at lambda is made one. The
  // other cuts keep a steep edge from being a small part of its panel.
  std::vector<Real> cuts = {spec.lambda, to};
  for (int i = 0; i <= 64; ++i) cuts.push_back(i / Real{64});
  std::ranges::sort(cuts);
  Real sum = 0;
  for (size_t i = 1; i < cuts.size() && cuts[i] <= to; ++i) {
    const Real width = cuts[i] - cuts[i - 1];
    // Adding 1 makes the rule's relative tolerance an absolute one where the density vanishes.
    const auto raised = [&](Real t) { return 1 + density(cuts[i - 1] + t * width); };
    sum += width * (rule.integrate(raised, Real{0}, Real{1}, Real{1e-15}) - 1);
  }
  return sum;
}

TEST(BFunctionTest, TablesAreAccurateOverTheWholeRangeOfParameters) {
  int tried = 0;
  int tabulated = 0;
  ForSeeds(30, [&](Random& random) {
    const auto spread = [&](double least, double most) {
      return std::exp(random.Real(std::log(least), std::log(most)));
    };
    const BFunctionSpec spec{.alpha = spread(0.1, 100),
                             .beta = spread(1e-6, 1e6),
                             .gamma = spread(0.1, 100),
                             .lambda = random.Chance(0.3) ? 0.25 : random.Real(0.001, 0.999)};
    const Real width = OracleIntegral(spec, 1);
    const auto function = MakeBFunction(spec);
    ++tried;
    if (width < 1e-5) {
      EXPECT_TRUE(Rejects(function, "narrower"));
      return;
    }
    Must(function.status());
    ++tabulated;
    for (int i = 0; i < 8; ++i) {
      const double w = i < 4 ? std::array{1e-300, 1e-9, 0.25, 1 - 1e-12}[i] : random.Real(0, 1);
      const std::vector<double> values = (*function)->Evaluate(w, 8);
      EXPECT_NEAR(values[0], static_cast<double>(OracleIntegral(spec, w) / width), 1e-12) << w;
      EXPECT_TRUE(std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
          << w;
    }
    EXPECT_EQ((*function)->Evaluate(0, 2), std::vector<double>({0, 0, 0}));
    EXPECT_EQ((*function)->Evaluate(1, 2), std::vector<double>({1, 0, 0}));
  });
  EXPECT_GT(4 * tabulated, 3 * tried);
}

TEST(BFunctionTest, NamesAParameterOutOfRange) {
  EXPECT_TRUE(Rejects(MakeBFunction({.alpha = 0}), "alpha"));
  EXPECT_TRUE(Rejects(MakeBFunction({.beta = -1}), "beta"));
  EXPECT_TRUE(Rejects(MakeBFunction({.gamma = NAN}), "gamma"));
  EXPECT_TRUE(Rejects(MakeBFunction({.lambda = 1}), "lambda"));
  EXPECT_TRUE(Rejects(MakeBFunction({.kind = Kind::kPolynomial, .order = 9}), "order"));
}

TEST(BlendingKernelTest, DerivativesOfEveryOrderAreSlopesOfTheOrderBelow) {
  ForSeeds(60, [](Random& random) {
    const auto patch = Make(RandomBlending(random, random.Integer(1, 3), random.Integer(1, 3)));
    ExpectConsistentDerivatives(*patch, RandomParameters(random, *patch, 1), random.Integer(1, 8));
  });
}

TEST(BlendingKernelTest, DeviceAgreesWithHostAtPointsAndOnGrids) {
  ForSeeds(9, [](Random& random) {
    static int round = 0;
    BlendingDefinition definition = RandomBlending(random, round++ % 3 + 1, random.Integer(1, 3));
    if (random.Chance(0.5)) Must(InsertKnot(definition, 0, definition.axes[0].knots[0] + 0.3));
    const auto patch = Make(definition);
    const int order = random.Integer(0, 3);
    Compute& device = random.Chance(0.5) ? Device() : CopyingDevice();
    std::vector<std::vector<double>> lines;
    for (const ParameterAxis& axis : patch->axes()) {
      lines.push_back(axis.breaks);
      for (int i = 0; i < 6; ++i) lines.back().push_back(axis.domain().At(random.Real(0, 1)));
    }
    const std::vector<std::span<const double>> grid(lines.begin(), lines.end());
    const std::vector<double> points = kernels::GridPoints(grid);
    const std::vector<double> expected = RowsAt(*patch, points, order);
    const int64_t launches = device.launch_count();
    EXPECT_LT(Mismatch(RowsAt(*patch, points, order, device), expected), 1e-11);
    EXPECT_LT(Mismatch(Must(patch->EvaluateGrid(device, grid, order)).as<double>(), expected),
              1e-11);
    EXPECT_GE(device.launch_count(), launches + 2);
  });
}

TEST(BlendingKernelTest, TrianglesAndTinsAgreeWithHostAndHaveConsistentDerivatives) {
  ForSeeds(4, [](Random& random) {
    auto [corners, triangles] = Octahedron();
    for (double& coordinate : corners) coordinate += random.Real(-0.2, 0.2);
    std::vector<double> points = {0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 0};
    for (int i = 0; i < 60; ++i) points.push_back(random.Real(0, 1));
    const auto tin =
        Must(FitTin(Host(), points, {RandomFunction(random), random.Chance(0.5)}, {})).spline;
    const auto surface = Must(FitTriangles(corners, triangles, RandomFunction(random), {})).spline;
    for (const std::shared_ptr<const Patch>& patch :
         Patches{tin, tin->Pieces()[5], surface->patches()[3]}) {
      const std::vector<double> at = RandomParameters(random, *patch, 100);
      EXPECT_LT(Mismatch(RowsAt(*patch, at, 1, CopyingDevice()), RowsAt(*patch, at, 1)), 1e-9);
      for (int order = 1; order <= 8; ++order)
        ExpectConsistentDerivatives(*patch, RandomParameters(random, *patch, 1), order, 1e-7);
    }
  });
}

}  // namespace
}  // namespace batten::test
