#include "server/geometry/fit/blending_fit.h"

#include <cmath>
#include <numbers>

#include "server/geometry/fit/conversion.h"
#include "server/geometry/fit/jet_fit.h"
#include "server/geometry/fit/regression.h"
#include "server/geometry/fit/triangle_fit.h"
#include "tests/support/blends.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

using fit::Partition;

double LargestDistance(std::span<const double> a, std::span<const double> b, size_t dimension) {
  double largest = 0;
  for (size_t i = 0; i < a.size(); i += dimension) {
    double squared = 0;
    for (size_t k = i; k < i + dimension; ++k) squared += (a[k] - b[k]) * (a[k] - b[k]);
    largest = std::isnan(squared) ? INFINITY : std::max(largest, std::sqrt(squared));
  }
  return largest;
}

template <typename Spline>
void ExpectWithin(Random& random, const Patch& source, const Converted<Spline>& copy,
                  double tolerance) {
  const std::vector<double> at = RandomParameters(random, source, 20'000);
  EXPECT_LE(LargestDistance(RowsAt(source, at), RowsAt(*copy.spline, at), source.dimension()),
            copy.max_error + 1e-13);
  EXPECT_LE(copy.max_error, tolerance);
}

TEST(ConversionTest, CopiesAreWithinTheErrorTheyReport) {
  ForSeeds(24, [](Random& random) {
    const int parameters = random.Chance(0.6) ? 1 : 2;
    const double tolerance = parameters == 1 ? std::pow(10, random.Real(-7, -2)) : 0.03;
    const auto nurbs = Make(RandomPatch(random, std::vector<int>(parameters, random.Integer(2, 4)),
                                        random.Integer(1, 3), random.Chance(0.5)));
    const ConversionOptions options{
        .tolerance = tolerance, .degree = random.Integer(2, 4), .function = RandomFunction(random)};
    ExpectWithin(random, *nurbs, Must(ToBlending(Host(), *nurbs, options, Patient())), tolerance);
    const auto blending = Make(RandomBlending(random, parameters, random.Integer(1, 3)));
    ExpectWithin(random, *blending, Must(ToNurbs(Host(), *blending, options, Patient())),
                 tolerance);
  });
}

TEST(ConversionTest, PolynomialsAndCirclesTakeFewLocals) {
  Random random(1);
  const NurbsDefinition shape = RandomPatch(random, {2, 2, 2}, 3, false);
  const auto bezier =
      Make(NurbsDefinition{{BezierAxis(2), BezierAxis(2), BezierAxis(2)},
                           3,
                           {shape.control_points.begin(), shape.control_points.begin() + 81}});
  const Converted<Blending> volume =
      Must(ToBlending(Host(), *bezier, {.tolerance = 1e-11}, Patient()));
  EXPECT_EQ(volume.spline->definition().locals.size(), 8U);
  ExpectWithin(random, *bezier, volume, 1e-11);
  // The arcs lie on the circle, so only their blend, and their even speed, stray from it.
  const auto circle = Make(Circle(2));
  ExpectWithin(random, *circle,
               Must(ToBlending(Host(), *circle, {.tolerance = 1e-4, .arcs = true}, Patient())),
               1e-4);
}

TEST(ConversionTest, ATriangleBecomesACollapsedSquare) {
  const auto [corners, triangles] = Octahedron();
  const auto triangle = Must(FitTriangles(corners, triangles, {}, {})).spline->patches()[0];
  const Converted<Nurbs> copy = Must(ToNurbs(Host(), *triangle, {.tolerance = 1e-4}, Patient()));
  for (const auto [u, v] : {std::array{0.3, 0.6}, std::array{0.95, 0.1}, std::array{1.0, 0.7}}) {
    EXPECT_LE(LargestDistance(RowsAt(*copy.spline, std::array{u, v}),
                              RowsAt(*triangle, std::array{u, (1 - u) * v}), 3),
              1e-4);
  }
}

TEST(ConversionTest, RefusesWhatIsOutOfReach) {
  const auto torus = Make(Torus(3, 1));
  EXPECT_TRUE(Fails(ToBlending(Host(), *torus, {.tolerance = 1e-11}, Patient()),
                    absl::StatusCode::kResourceExhausted, "loosen"));
  EXPECT_TRUE(Rejects(ToBlending(Host(), *torus, {.degree = 5}, Patient()), "degree"));
  EXPECT_TRUE(Fails(ToBlending(Host(), *torus, {.tolerance = 1e-3}, Cancelled()),
                    absl::StatusCode::kCancelled, ""));
}

// t sin(1 / t), which oscillates ever faster towards its start.
std::vector<double> Chirp(Random& random, int count, double noise) {
  std::vector<double> points;
  for (int i = 0; i < count; ++i) {
    const double t = 0.04 + 0.46 * i / (count - 1);
    points.insert(points.end(), {t, t * std::sin(1 / t) + random.Real(-noise, noise)});
  }
  return points;
}

TEST(BlendingFitTest, CurvesMeetTheToleranceByEveryMethodAndPartition) {
  ForSeeds(40, [](Random& random) {
    const std::vector<double> points = Chirp(
        random, random.Chance(0.2) ? random.Integer(2, 8) : 400, random.Chance(0.5) ? 1e-3 : 0);
    const FitOptions options{.tolerance = std::pow(10, random.Real(-5, -2)),
                             .degree = random.Integer(0, 4)};
    const BlendingFitOptions blending{random.Chance(0.5), RandomFunction(random),
                                      static_cast<Partition>(random.Integer(0, 4))};
    const Fitted<Blending> fit =
        Must(FitBlendingCurve(Host(), points, 2, options, blending, Patient()));
    const double largest = LargestDistance(RowsAt(*fit.spline, fit.parameters), points, 2);
    EXPECT_LE(largest, options.tolerance);
    EXPECT_NEAR(largest, fit.max_residual, 1e-12);
  });
}

TEST(BlendingFitTest, KnotsAtFeaturesSuitAnOscillatingCurve) {
  Random random(1);
  const std::vector<double> points = Chirp(random, 1000, 0);
  const auto fitted = [&](const BlendingFitOptions& blending) {
    return Must(FitBlendingCurve(Host(), points, 2, {}, blending, Patient()));
  };
  const Fitted<Blending> by_curvature = fitted({.partition = Partition::kCurvature, .knots = 40});
  const auto knots = static_cast<int>(by_curvature.spline->definition().locals.size());
  EXPECT_LT(3 * by_curvature.rms_residual, fitted({.knots = knots}).rms_residual);
}

TEST(BlendingFitTest, NoiseDoesNotHideInflexions) {
  Random random(2);
  std::vector<Vec3> points(300);
  for (int i = 0; i < 300; ++i)
    points[i] = {i / 20.0, std::sin(i / 20.0) + random.Real(-0.01, 0.01), 0};
  const fit::Indices knots = fit::FeatureKnots(points, Partition::kInflexions, 8, 4);
  for (const double inflexion : {1, 2, 3, 4}) {
    EXPECT_TRUE(std::ranges::any_of(knots, [&](size_t knot) {
      return std::abs(points[knot].x() - inflexion * std::numbers::pi) < 0.2;
    }));
  }
  EXPECT_LE(knots.size(), 9U);
}

TEST(BlendingFitTest, AClosedCurveIsSmoothAtItsSeam) {
  std::vector<double> points;
  for (int i = 0; i < 200; ++i)
    points.insert(points.end(),
                  {2 * std::cos(i * std::numbers::pi / 100), std::sin(i * std::numbers::pi / 100)});
  for (const int method : {0, 1, 2}) {
    const Fitted<Blending> fit = Must(
        FitBlendingCurve(Host(), points, 2, {.tolerance = 1e-4},
                         {.hermite = method > 0, .closed = true, .arcs = method > 1}, Patient()));
    EXPECT_EQ(fit.residuals.size(), 200U);
    EXPECT_LT(
        Mismatch(RowsAt(*fit.spline, std::array{0.0}, 2), RowsAt(*fit.spline, std::array{1.0}, 2)),
        1e-10);
    const std::vector<double> rows = RowsAt(*fit.spline, std::array{0.001, 0.3, 0.777, 0.999});
    for (size_t i = 0; i < rows.size(); i += 2)
      EXPECT_NEAR(std::hypot(rows[i] / 2, rows[i + 1]), 1, 2e-4);
  }
}

TEST(BlendingFitTest, HeightsMeetTheToleranceAtTheSamplesAndNearlySoBetween) {
  const auto height = [](double x, double y) { return std::sin(x / 2) * std::cos(y / 5); };
  ForSeeds(9, [&](Random& random) {
    static int round = 0;
    const bool scattered = round % 3 == 0;
    std::vector<double> points;
    for (int i = 0; i < 3600; ++i) {
      const auto [row, column] = std::div(i, 60);
      const double x = scattered ? random.Real(0, 20) : row / 3.0;
      const double y = scattered ? random.Real(0, 20) : column / 3.0;
      points.insert(points.end(), {x, y, height(x, y)});
    }
    const Fitted<Blending> fit =
        Must(FitBlendingHeights(Host(), points, {.tolerance = 0.01, .degree = random.Integer(1, 3)},
                                {.hermite = round++ % 3 == 1}, Patient()));
    const std::vector<double> heights = RowsAt(*fit.spline, fit.parameters);
    for (size_t i = 0; i < heights.size(); ++i) ASSERT_NEAR(heights[i], points[3 * i + 2], 0.01);
    for (int i = 0; i < 200; ++i) {
      const std::array at = {random.Real(1, 19), random.Real(1, 19)};
      EXPECT_NEAR(RowsAt(*fit.spline, at)[0], height(at[0], at[1]), scattered ? 0.1 : 0.03);
    }
  });
}

TEST(BlendingFitTest, PointsWithDerivativesGiveBackTheirSurface) {
  const auto sheet = Make(RollingSheet(4));
  std::vector<double> rows;
  // In another order than the grid's.
  for (const double v : sheet->axes()[1].breaks) {
    for (const double u : sheet->axes()[0].breaks) {
      rows.insert(rows.end(), {u, v});
      std::ranges::copy(RowsAt(*sheet, std::array{u, v}, 2), std::back_inserter(rows));
    }
  }
  const Fitted<Blending> fit = Must(FitJets(Host(), rows, 20, 2, 2, {}, {}));
  Random random(1);
  const std::vector<double> at = RandomParameters(random, *sheet, 100);
  EXPECT_LT(Mismatch(RowsAt(*fit.spline, at), RowsAt(*sheet, at)), 1e-13);
  EXPECT_TRUE(
      Rejects(FitJets(Host(), std::span(rows).first(300), 20, 2, 2, {}, {}), "fill a grid"));
  EXPECT_TRUE(Rejects(FitJets(Host(), rows, 20, 1, 2, {}, {}), "need 4, 7 or 10"));
}

TEST(RegressionTest, SpansMeetTheToleranceAndComeSoonWhateverTheBatches) {
  ForSeeds(30, [](Random& random) {
    const int dimension = random.Integer(1, 3);
    const size_t width = dimension + 1;
    std::vector<double> rows;
    const int count = random.Chance(0.2) ? random.Integer(2, 12) : 1500;
    for (int i = 0; i < count; ++i) {
      rows.push_back(1.7e9 + i + random.Real(0, 0.5));
      for (int k = 1; k <= dimension; ++k)
        rows.push_back(std::sin(i / 40.0 * k) + (i > 700 ? 3 : 0) + random.Real(-0.05, 0.05));
    }
    const double tolerance = random.Chance(0.7) ? 0.15 : 0.01;
    const RegressionOptions options{
        .degree = random.Integer(2, 4),
        .tolerance = tolerance,
        .knots = static_cast<RegressionOptions::Knots>(random.Integer(0, 3)),
        .max_span_samples = 50,
        .keep_all = true};
    Regression whole = Must(Regression::Create(dimension, options));
    Must(whole.Add(rows, Patient()));
    Must(whole.Finish(Patient()));
    const auto curve = Must(whole.Whole());

    Regression streamed = Must(Regression::Create(dimension, options));
    size_t finished = 0;
    for (size_t sent = 0; finished < rows.size();) {
      const size_t size = std::min(width * random.Integer(1, 60), rows.size() - sent);
      Must(size > 0 ? streamed.Add(std::span(rows).subspan(sent, size), Patient())
                    : streamed.Finish(Patient()));
      sent += size;
      const Fitted<Blending> spans = Must(streamed.Take(Host()));
      for (const double t : spans.parameters) {
        ASSERT_EQ(t, rows[finished]);
        const std::vector<double> point = RowsAt(*spans.spline, {&t, 1});
        EXPECT_LE(
            LargestDistance(point, std::span(rows).subspan(finished + 1, dimension), dimension),
            tolerance);
        EXPECT_LT(Mismatch(point, RowsAt(*curve, {&t, 1})), 1e-9);
        finished += width;
      }
      ASSERT_LE((sent - finished) / width, size > 0 ? 4 * 50U : 0);
    }
  });
}

TEST(RegressionTest, AChangeOfLevelStartsAStage) {
  Random random(3);
  std::vector<double> rows;
  for (int i = 0; i < 300; ++i)
    rows.insert(rows.end(),
                {1.0 * i, (i < 130 ? 0 : 10) + random.Real(-1, 1) + random.Real(-1, 1)});
  Regression regression = Must(Regression::Create(1, {.keep_all = true}));
  Must(regression.Add(rows, Patient()));
  EXPECT_TRUE(Rejects(regression.Add(std::array{5.0, 1.0}, Patient()), "sample 300: t is 5"));
  Must(regression.Finish(Patient()));
  const std::vector<double> knots = Must(regression.Whole())->axes()[0].breaks;
  EXPECT_LE(knots.size(), 6U);
  EXPECT_TRUE(std::ranges::any_of(knots, [](double knot) { return std::abs(knot - 130) <= 4; }));
}

}  // namespace
}  // namespace batten::test
