#include "server/geometry/fit/fit.h"

#include <cmath>
#include <numbers>

#include "tests/support/mesh_check.h"
#include "tests/support/oracle.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

TEST(FitTest, RandomCurvesMeetTheirTolerance) {
  ForSeeds(60, [](Random& random) {
    const int dimension = random.Integer(2, 3);
    const double noise = random.Chance(0.5) ? 0 : 0.01;
    const std::array rates = {random.Real(1, 9), random.Real(1, 9), random.Real(1, 9)};
    std::vector<double> points;
    std::vector<Vec3> targets;
    double t = 0;
    for (int i = random.Integer(2, 300); i > 0; --i) {
      Vec3& point = targets.emplace_back(Vec3::Zero());
      for (int k = 0; k < dimension; ++k)
        points.push_back(point[k] = std::sin(rates[k] * t + k) + random.Real(-noise, noise));
      t += random.Real(0.001, 0.02);
    }
    const FitOptions options{
        .tolerance = std::pow(10, random.Real(-4, -1)),
        .degree = random.Integer(1, 5),
        .parameterization = static_cast<Parameterization>(random.Integer(0, 3))};
    const Fit fit = Must(FitCurve(Host(), points, dimension, options, Patient()));
    EXPECT_EQ(fit.points_outside, 0) << ::testing::PrintToString(fit.warnings);
    EXPECT_LE(fit.max_residual, fit.tolerance);
    const Tessellation curve =
        Tessellate({fit.spline->definition()}, {.tolerance = fit.tolerance / 100});
    EXPECT_LE(FarthestFromMesh(curve.meshes, targets), fit.max_residual + fit.tolerance / 100);
  });
}

TEST(FitTest, APolynomialNeedsNoKnots) {
  Random random(1);
  std::vector<double> points;
  const auto height = [](double x, double y) { return x * x * x * y - 2 * y * y + 5; };
  for (int i = 0; i < 200; ++i) {
    const double x = random.Real(-1, 1);
    const double y = random.Real(0, 2);
    points.insert(points.end(), {x + 5e5, y + 4e6, height(x, y)});
  }
  const Fit fit = Must(FitHeights(Host(), points, {.tolerance = 1e-7}, Patient()));
  EXPECT_EQ(fit.spline->definition().control_points.size(), 16U);
  EXPECT_NEAR(OracleDerivative(fit.spline->definition(), {5e5 + 0.5, 4e6 + 1})[0], height(0.5, 1),
              1e-8);
  EXPECT_TRUE(fit.warnings.empty());
}

TEST(FitTest, HeightsMeetTheirToleranceAndDoNotOvershootInAGap) {
  ForSeeds(6, [](Random& random) {
    std::vector<double> points;
    while (points.size() < 6000) {
      const double x = random.Real(0, 10);
      const double y = random.Real(0, 10);
      if (std::hypot(x - 5, y - 5) > 2.5)
        points.insert(points.end(),
                      {x, y, std::sin(2 * x) * std::cos(y) + random.Real(-0.003, 0.003)});
    }
    const Fit fit = Must(FitHeights(Host(), points, {.tolerance = 0.01}, Patient()));
    EXPECT_EQ(fit.points_outside, 0);
    for (size_t i = 0; i < fit.residuals.size(); ++i) {
      ASSERT_NEAR(points[3 * i + 2] - OracleDerivative(fit.spline->definition(),
                                                       {points[3 * i], points[3 * i + 1]})[0],
                  fit.residuals[i], 1e-12);
    }
    for (const Vec3& point : SampleDensely(fit.spline->definition(), 3))
      ASSERT_LT(std::abs(point.z()), 3);
  });
}

TEST(FitTest, ContradictionsAreReportedAndDoNotDriveRefinement) {
  std::vector<double> points = {3, 3, 1, 3, 3, -1};
  for (int x = 0; x < 10; ++x) {
    for (int y = 0; y < 10; ++y) points.insert(points.end(), {1.0 * x, 1.0 * y, 0});
  }
  const Fit fit = Must(FitHeights(Host(), points, {.tolerance = 0.1}, Patient()));
  EXPECT_EQ(fit.points_outside, 2);
  EXPECT_NEAR(fit.max_residual, 1, 1e-9);
  EXPECT_EQ(fit.spline->definition().control_points.size(), 16U);
  ASSERT_EQ(fit.warnings.size(), 1U);
  EXPECT_TRUE(fit.warnings[0].starts_with("3 points share a position"));
}

TEST(FitTest, StopsAtTheControlPointLimit) {
  std::vector<double> points;
  for (int i = 0; i < 500; ++i) points.insert(points.end(), {1.0 * i, std::sin(i / 5.0)});
  const Fit fit =
      Must(FitCurve(Host(), points, 2, {.tolerance = 1e-6, .max_control_points = 20}, Patient()));
  EXPECT_EQ(fit.spline->definition().axes[0].control_count(), 20U);
  EXPECT_GT(fit.points_outside, 0);
  EXPECT_TRUE(fit.warnings.back().starts_with("refinement stopped at 20"));
}

TEST(FitTest, RefusesPointsThatDetermineNothing) {
  using Points = std::vector<double>;
  EXPECT_TRUE(Rejects(FitCurve(Host(), Points{1, 2}, 2, {}, Patient()), "there are 1"));
  EXPECT_TRUE(Rejects(FitCurve(Host(), Points{1, 2, 1, 2}, 2, {}, Patient()), "same point"));
  EXPECT_TRUE(Rejects(FitCurve(Host(), Points{1, 2, 3, NAN}, 2, {}, Patient()), "points[1]"));
  EXPECT_TRUE(
      Rejects(FitCurve(Host(), Points{1, 2, 3, 4}, 2, {.tolerance = -1}, Patient()), "tolerance"));
  EXPECT_TRUE(
      Rejects(FitHeights(Host(), Points{0, 0, 1, 1, 2, 5, 2, 4, 3}, {}, Patient()), "one line"));
  EXPECT_LT(Must(FitHeights(Host(), Points{0, 0, 1, 1, 2, 5, 2, 1, 3}, {}, Patient())).max_residual,
            1e-9);
}

}  // namespace
}  // namespace batten::test
