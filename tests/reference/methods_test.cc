// The values in methods.json.

#include <numbers>

#include "server/geometry/methods/construct/minimal.h"
#include "server/geometry/methods/implicit/curvature.h"
#include "server/geometry/methods/implicit/scalar_field.h"
#include "server/geometry/methods/isogeometric/seam_map.h"
#include "server/geometry/methods/lattice/composition.h"
#include "tests/reference/reference.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

using nlohmann::json;

Vec3 PointOf(const Patch& patch, std::span<const double> at) {
  return Vec3(Must(patch.EvaluatePoints(Host(), at, 0)).as<double>().data());
}

// One span on the unit box, whose net is shaken by up to `shake` about an even one.
std::shared_ptr<const Nurbs> ShakenBezier(Random& random, const std::vector<int>& degrees,
                                          double shake) {
  NurbsDefinition definition;
  std::vector<size_t> counts;
  for (const int degree : degrees) {
    definition.axes.push_back(BezierAxis(degree));
    counts.push_back(degree + 1);
  }
  ForEachIndex(counts, [&](const GridIndex& index) {
    for (size_t k = 0; k < 3; ++k) {
      const double even = k < degrees.size() ? static_cast<double>(index[k]) / degrees[k] : 0.5;
      definition.control_points.push_back(0.25 + even / 2 + random.Real(-shake, shake));
    }
  });
  return Make(std::move(definition));
}

TEST(ReferenceTest, CompositionHasTheStatedDegreesAndIsNestedEvaluation) {
  Random random(1);
  const json cases = ReadReference("methods.json").at("composition");
  ASSERT_FALSE(cases.empty());
  for (const json& test : cases) {
    const auto volume = ShakenBezier(random, test.at("volume_degrees"), 0.02);
    const auto tile = ShakenBezier(random, test.at("tile_degrees"), 0.25);
    const auto paving =
        Must(micro::Paving::Create(Host(), {volume}, {1, 1, 1}, false, "", Patient()));
    const auto composed = Must(micro::Compose(paving, {{{tile}}}, Patient())).patches.at(0);
    for (int axis = 0; axis < 2; ++axis)
      EXPECT_EQ(composed->axes()[axis].degree, test.at("degrees")[axis]);
    for (int i = 0; i < 100; ++i) {
      const std::array at = {random.Real(0, 1), random.Real(0, 1)};
      const Vec3 inner = PointOf(*tile, at);
      EXPECT_LE((PointOf(*composed, at) - PointOf(*volume, {inner.data(), 3})).norm(),
                test.at("abs_tol"));
    }
  }
}

// Sampled at whole numbers from -reach to reach.
template <typename Function>
std::shared_ptr<const ScalarField> Sampled(int reach, Function function) {
  const int count = 2 * reach + 1;
  std::vector<double> samples;
  ForEachIndex(std::vector<size_t>(3, count), [&](const GridIndex& index) {
    samples.push_back(
        function(Vec3(Eigen::Vector<size_t, 3>(index.data()).cast<double>().array() - reach)));
  });
  const double origin = -reach;
  return Must(
      ScalarField::Create({{count, count, count}, {origin, origin, origin}}, std::move(samples)));
}

Buffer ShapeAt(const ScalarField& field, int stencil, const Vec3& point) {
  return Must(Must(implicit::ShapeFinder::Create(Host(), field, {kernels::Stencil{stencil}}))
                  .At({point.data(), 3}));
}

TEST(ReferenceTest, StencilsOnASphereHaveTheStatedErrors) {
  constexpr int kMeanColumn = 4;
  const json test = ReadReference("methods.json").at("sphere");
  const double radius = test.at("radius");
  const auto field = Sampled(12, [&](const Vec3& at) { return std::tanh(at.norm() / radius - 1); });
  for (size_t i = 0; i < test.at("stencils").size(); ++i) {
    Random random(2);
    double worst = 0;
    for (int k = 0; k < test.at("points"); ++k) {
      const Vec3 way{random.Real(-1, 1), random.Real(-1, 1), random.Real(-1, 1)};
      const Buffer shape = ShapeAt(*field, test.at("stencils")[i], radius * way.normalized());
      worst = std::max(worst, std::abs(radius * shape.as<double>()[kMeanColumn] - 1));
    }
    // The points are others than those that gave the figure.
    EXPECT_NEAR(worst / test.at("worst_error")[i].get<double>(), 1, 0.4);
  }
}

TEST(ReferenceTest, PrincipalDirectionsOnATorusAreWithinTheStatedAngle) {
  constexpr int kSecondDirectionColumn = 10;
  const json test = ReadReference("methods.json").at("torus");
  const auto field =
      Sampled(40, [](const Vec3& at) { return std::hypot(at.head<2>().norm() - 24, at.z()) - 12; });
  Random random(3);
  for (int i = 0; i < 150; ++i) {
    const double u = random.Real(0, 7);
    const double v = random.Real(0, 7);
    const double ring = 24 + 12 * std::cos(v);
    const Buffer shape = ShapeAt(*field, test.at("stencil"),
                                 {ring * std::cos(u), ring * std::sin(u), 12 * std::sin(v)});
    const double sine = Vec3(&shape.as<double>()[kSecondDirectionColumn])
                            .cross(Vec3(-std::sin(u), std::cos(u), 0))
                            .norm();
    EXPECT_LE(sine * 180 / std::numbers::pi, test.at("most_degrees"));
  }
}

TEST(ReferenceTest, EnnepersSurface) {
  const json test = ReadReference("methods.json").at("enneper");
  const construct::Surface surface = Must(construct::MinimalSurface(
      Host(), test.at("g").get<std::string>(), test.at("h").get<std::string>(),
      {Interval{-1, 1}, Interval{-1, 1}}, 0));
  ExpectMatch(
      Must(surface.nurbs->EvaluatePoints(Host(), Flatten(test.at("parameters")), 0)).as<double>(),
      test.at("points"), 1e-15);
  EXPECT_TRUE(surface.singular.empty());
}

// From the curve (y (1 - y), y) straight to the line at `x`.
std::shared_ptr<const Nurbs> BesideParabola(const BernsteinNet& y, double x) {
  const BernsteinNet one(y.degrees(), std::vector<double>(y.coefficients().size(), 1));
  const BernsteinNet across = y * (one - y);
  const BernsteinNet along = y * one;
  NurbsDefinition definition{.axes = {BezierAxis(across.degrees()[0]), BezierAxis(1)},
                             .dimension = 2};
  for (size_t i = 0; i < across.coefficients().size(); ++i)
    definition.control_points.insert(
        definition.control_points.end(),
        {across.coefficients()[i], along.coefficients()[i], x, along.coefficients()[i]});
  return Make(std::move(definition));
}

TEST(ReferenceTest, ASeamMapRecoversAMonotoneCubic) {
  const json test = ReadReference("methods.json").at("seam");
  const std::vector<double> cubic = Flatten(test.at("cubic"));
  const auto network =
      Must(iga::Network::Create(Host(),
                                {BesideParabola({{3, 0, 0}, cubic}, -1),
                                 BesideParabola({{1, 0, 0}, std::array{0.0, 1.0}}, 1)},
                                std::nullopt, Patient()));
  ASSERT_EQ(network->seams().size(), 1);
  const auto error = [&](int degree, int spans) {
    const iga::SeamMap map =
        Must(iga::SeamMap::Fit(*network, 0, {.degree = degree, .spans = spans}));
    double worst = 0;
    for (int i = 0; i <= 100; ++i) {
      const double t = i / 100.0;
      const double expected = 3 * t * (1 - t) * std::lerp(cubic[1], cubic[2], t) + t * t * t;
      worst = std::max(worst, std::abs(Must(map.Forward({&t, 1}))[0] - expected));
    }
    return worst;
  };
  EXPECT_LE(error(3, test.at("spans")), test.at("abs_tol"));
  EXPECT_GE(error(1, test.at("linear_spans")), test.at("least_linear_error"));
}

}  // namespace
}  // namespace batten::test
