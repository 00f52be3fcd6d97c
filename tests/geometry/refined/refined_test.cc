#include "server/geometry/refined/refined.h"

#include <cmath>

#include "server/geometry/fit/scattered/deconfliction.h"
#include "server/geometry/fit/scattered/lr_space.h"
#include "server/geometry/fit/thb_reduction.h"
#include "tests/support/testing.h"

namespace batten {
namespace {

using test::Must;
using test::Random;

// Random points, and the corners of the domain.
std::vector<double> PointsIn(const Patch& patch, Random& random) {
  std::vector<double> points;
  for (int i = 0; i < 200; ++i) {
    for (const ParameterAxis& axis : patch.axes())
      points.push_back(axis.domain().At(i < 20 ? random.Integer(0, 1) : random.Real(0, 1)));
  }
  return points;
}

double Difference(const Buffer& a, const Buffer& b) {
  EXPECT_EQ(a.bytes(), b.bytes());
  double most = 0;
  for (size_t i = 0; i < a.as<double>().size(); ++i) {
    const double gap = std::abs(a.as<double>()[i] - b.as<double>()[i]);
    most = gap <= most ? most : gap;  // Keeps NaN.
  }
  return most;
}

// With uneven, repeated and unclamped knots, and a bump in smooth control points.
NurbsDefinition RandomNurbs(Random& random, int parameters, int dimension) {
  NurbsDefinition definition{.dimension = dimension};
  size_t count = dimension;
  for (int i = 0; i < parameters; ++i) {
    NurbsAxis& axis = definition.axes.emplace_back(NurbsAxis{random.Integer(1, 6 - parameters)});
    const int spans = random.Integer(1, 60 / parameters / parameters + 3);
    const bool clamped = random.Chance(0.6);
    double knot = 0;
    for (int k = -axis.degree; k <= spans + axis.degree; ++k) {
      if (!clamped || (k > 0 && k <= spans)) knot += random.Real(0.5, 1.5);
      const bool repeats = k > 0 && k < spans && random.Chance(0.1);
      axis.knots.insert(axis.knots.end(), repeats ? random.Integer(1, axis.degree) : 1, knot);
    }
    count *= axis.control_count();
  }
  for (size_t i = 0; i < count; ++i)
    definition.control_points.push_back(random.Real(0, 1e-3) + (random.Chance(0.02) ? 1 : 0));
  return definition;
}

TEST(RefinedTest, OneLevelIsItsNurbsOnEveryDevice) {
  test::ForSeeds(60, [seed = 0](Random& random) mutable {
    const NurbsDefinition source = RandomNurbs(random, 1 + seed % 3, random.Integer(1, 3));
    const auto nurbs = Must(Nurbs::Create(source));
    const auto refined = Must(
        Refined::Create({Hierarchy{{{source.axes}}}, source.dimension, source.control_points}));
    const std::vector<double> points = PointsIn(*nurbs, random);
    const int order = random.Integer(0, 4);
    const Buffer expected = Must(nurbs->EvaluatePoints(test::Host(), points, order));
    EXPECT_LT(Difference(Must(refined->EvaluatePoints(test::Host(), points, order)), expected),
              1e-9);
    // Each variant of the kernel takes a while to compile.
    if (++seed > 3) return;
    for (Compute* device : {&test::Device(), &test::CopyingDevice()})
      EXPECT_LT(Difference(Must(refined->EvaluatePoints(*device, points, order)), expected), 1e-9);
  });
}

TEST(RefinedTest, ThbReductionStaysWithinTheErrorThatItReports) {
  test::ForSeeds(90, [](Random& random) {
    const NurbsDefinition source = RandomNurbs(random, random.Integer(1, 3), random.Integer(1, 3));
    const ThbOptions options{random.Chance(0.2) ? 1e-9 : random.Real(0.01, 1), random.Integer(1, 4),
                             random.Chance(0.3) ? 2 : 64};
    const ThbReduction reduced = Must(ReduceToThb(source, options, test::Patient()));
    const auto spline = Must(Refined::Create(reduced.definition));
    EXPECT_LE(reduced.definition.control_points.size(), source.control_points.size());
    if (options.max_levels > 2) {
      EXPECT_LE(reduced.max_error, options.tolerance);
    }
    const std::vector<double> points = PointsIn(*spline, random);
    EXPECT_LE(
        Difference(Must(spline->EvaluatePoints(test::Host(), points, 0)),
                   Must(Must(Nurbs::Create(source))->EvaluatePoints(test::Host(), points, 0))),
        reduced.max_error + 1e-11);
  });
}

TEST(RefinedTest, LrRefinementKeepsTheSurfaceAndTheSumOfOne) {
  test::ForSeeds(40, [](Random& random) {
    fit::LrSpace space({Interval{-3, random.Real(1, 9)}, {5e6, 5e6 + random.Real(1, 9)}},
                       random.Integer(1, 4));
    for (double& coefficient : space.coefficients()) coefficient = random.Real(-1, 1);
    const auto before = Must(Refined::Create(space.Definition(0)));
    const bool alone = random.Chance(0.3);
    const size_t limit = random.Integer(30, 200);
    for (int round = 0; round < 60; ++round) {
      const auto id =
          static_cast<uint32_t>(random.Integer(0, static_cast<int>(space.list().size()) - 1));
      const int axis = random.Integer(0, 1);
      const auto span =
          space.list().Knots(id, axis).subspan(random.Integer(0, space.list().degrees[0]));
      if (space.list().scales[id] == 0 || span[0] == span[1]) continue;
      const size_t count = space.count();
      space.Refine(std::array{fit::Split{id, axis, Interval{span[0], span[1]}.At(0.5)}}, alone,
                   limit);
      EXPECT_LE(space.count(), alone ? count + 1 : limit);
    }
    RefinedDefinition definition = space.Definition(0);
    const auto after = Must(Refined::Create(definition));
    EXPECT_GT(after->control_count(), before->control_count());
    const std::vector<double> points = PointsIn(*after, random);
    EXPECT_LT(Difference(Must(before->EvaluatePoints(test::Host(), points, 0)),
                         Must(after->EvaluatePoints(test::Host(), points, 0))),
              1e-12);
    std::ranges::fill(definition.control_points, 1);
    const Interval ones = Must(Refined::Create(definition))->Bound(after->domain())[0];
    EXPECT_LT(std::max(ones.max - 1, 1 - ones.min), 1e-12);
  });
}

TEST(RefinedTest, CrossingBSplinesAreRefusedBeforeTheirCellsFillMemory) {
  BSplineList list{{1, 1}};
  for (double at = 0; at < 5000; ++at)  // NOLINT(bugprone-float-loop-counter): whole numbers.
    list.knots.insert(list.knots.end(),
                      {at, at + 1, at + 2, 0, 1, 5001, 0, 1, 5001, at, at + 1, at + 2});
  list.scales.assign(10'000, 1);
  EXPECT_TRUE(test::Fails(Refined::Create({list, 1, list.scales}),
                          absl::StatusCode::kResourceExhausted, "overlap too much"));
}

TEST(DeconflictionTest, EachConditionRejectsWhatTheOnesBeforeLetThrough) {
  // The ends, mean and variance are those of Skytt et al.'s first example, at their tolerance.
  const auto survey = [](int count, double least, double most, double mean, double variance) {
    std::vector<double> residuals = {least, most};
    for (int i = 2; i < count; ++i)
      residuals.push_back(mean + (i % 2 == 0 ? 1 : -1) * std::sqrt(variance));
    return residuals;
  };
  const std::vector<double> better = survey(152, -0.232, 0.250, -0.021, 0.0088);
  EXPECT_EQ(JudgeCell(better, survey(86, -0.155, 0.172, -0.003, 0.0046), 0.5, 0.75),
            Rejection::kNone);
  EXPECT_EQ(JudgeCell(better, survey(86, -0.155, 2, 0, 0.0046), 0.5, 0.75), Rejection::kRange);
  EXPECT_EQ(JudgeCell(better, survey(86, 0.5, 0.8, 0.65, 0.0046), 0.5, 0.75), Rejection::kOffset);
  EXPECT_EQ(JudgeCell(better, survey(86, 0, 0.8, 0.4, 0.16), 0.5, 0.75), Rejection::kShare);
  EXPECT_EQ(JudgeCell(better, survey(86, -0.7, 0.7, 0, 0.49), 0.5, 0.75), Rejection::kSpread);
}

}  // namespace
}  // namespace batten
