// Narrow features and hard shapes in each family, meshed with and without a proof.

#include <cmath>
#include <map>
#include <numeric>
#include <tuple>

#include "server/geometry/blending/tin.h"
#include "server/geometry/fit/triangle_fit.h"
#include "server/geometry/refined/refined.h"
#include "tests/support/blends.h"
#include "tests/support/dyadic.h"
#include "tests/support/mesh_check.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

constexpr double kFeatureTolerance = 1e-3;

enum class Feature : uint8_t { kRib, kSpike, kPit, kCrease };

// How a unit sheet is lifted. Each family puts it in its own way, near a random place.
struct Lift {
  Lift(Random& random, Feature feature, double width)
      : width(width),
        start{random.Real(0.1, 0.7), random.Real(0.1, 0.7)},
        height((random.Chance(0.5) ? 6 : 60) * kFeatureTolerance *
               (feature == Feature::kPit ? -1 : 1)),
        twist(random.Chance(0.5) ? 0.1 : 0),
        runs(feature == Feature::kRib || feature == Feature::kCrease),
        sharp(feature == Feature::kCrease) {}

  double width;
  std::array<double, 2> start;
  double height;
  double twist;
  // Whether it runs along v, and whether its crest is a crease.
  bool runs;
  bool sharp;
};

NurbsDefinition LiftedNet(Random& random, const Lift& lift) {
  const int degree = lift.sharp ? 3 : random.Integer(2, 4);
  NurbsDefinition sheet;
  std::array<std::vector<double>, 2> peaks;
  for (const int axis : {0, 1}) {
    std::vector<double> knots(degree + 1, 0);
    for (int k = 0; k <= degree + 1; ++k) {
      const double share = lift.sharp && k > 0 && k <= degree ? 0.4 : k / (degree + 1.0);
      knots.push_back(lift.start[axis] + lift.width * share);
    }
    knots.resize(knots.size() + degree + 1, 1);
    for (size_t i = 1; i + degree < knots.size(); ++i)
      peaks[axis].push_back(std::accumulate(&knots[i], &knots[i + degree], 0.0) / degree);
    sheet.axes.push_back({degree, knots});
  }
  for (const double x : peaks[0]) {
    for (const double y : peaks[1]) {
      const bool lifted = x == peaks[0][degree + 1] && (lift.runs || y == peaks[1][degree + 1]);
      sheet.control_points.insert(sheet.control_points.end(),
                                  {x, y, lift.twist * x * y + (lifted ? lift.height : 0)});
    }
  }
  return sheet;
}

std::shared_ptr<const Patch> LiftedNurbs(Random& random, const Lift& lift) {
  return Make(LiftedNet(random, lift));
}

std::shared_ptr<const Patch> LiftedRefined(Random& random, const Lift& lift) {
  const NurbsDefinition net = LiftedNet(random, lift);
  const int degree = net.axes[0].degree;
  BSplineList list{{degree, degree}};
  ForEachIndex(std::array{net.axes[0].control_count(), net.axes[1].control_count()},
               [&](const GridIndex& index) {
                 for (const int axis : {0, 1}) {
                   std::copy_n(&net.axes[axis].knots[index[axis]], degree + 2,
                               std::back_inserter(list.knots));
                 }
                 list.scales.push_back(1);
               });
  return Must(Refined::Create({list, 3, net.control_points}));
}

// A rib is eight B-splines long, since one across the sheet could take a million.
std::shared_ptr<const Patch> LiftedDyadic(Random& random, const Lift& lift) {
  const int degree = lift.sharp ? 1 : 3;
  dyadic::Displacements spline{{{{.degree = degree}, {.degree = degree}}}};
  dyadic::ForEachIn(spline.space.FunctionLattice(0).indices, [&](const dyadic::Index& index) {
    const auto x = static_cast<double>(index[0]);
    const auto y = static_cast<double>(index[1]);
    spline.At(0).Add(index, std::array{x, y, lift.twist * x * y});
  });
  const int level = static_cast<int>(std::ceil(std::log2((degree + 1) / lift.width)));
  dyadic::Index index{};
  for (const int axis : {0, 1})
    index[axis] = static_cast<int64_t>(std::ldexp(lift.start[axis], level));
  for (int k = lift.runs ? random.Integer(4, 8) : 1; k > 0; --k, ++index[1])
    spline.At(spline.space.LayerOf(level)).Add(index, std::array{0.0, 0.0, lift.height});
  return Make(DyadicDefinition{spline.space, spline.layers});
}

std::shared_ptr<const Patch> LiftedBlending(Random& random, const Lift& lift) {
  BlendingDefinition sheet;
  for (const double start : lift.start) {
    sheet.axes.push_back(
        {.knots = {0, start, start + lift.width / 2, start + lift.width, 1},
         .function = lift.sharp
                         ? BFunctionSpec{.kind = BFunctionSpec::Kind::kPolynomial, .order = 0}
                         : RandomFunction(random)});
  }
  ForEachIndex(std::array<size_t, 2>{5, 5}, [&](const GridIndex& index) {
    const auto ends = [&](int axis) {
      const Interval support = sheet.axes[axis].Support(index[axis]);
      const double knot = sheet.axes[axis].knots[index[axis]];
      return std::array{knot + support.min, knot + support.max};
    };
    const bool lifted = index[0] == 2 && (lift.runs || index[1] == 2);
    Local& local = sheet.locals.emplace_back(Local{.degrees = {1, 1}});
    for (const double x : ends(0)) {
      for (const double y : ends(1)) {
        local.control_points.insert(local.control_points.end(),
                                    {x, y, lift.twist * x * y + (lifted ? lift.height : 0)});
      }
    }
  });
  return Make(std::move(sheet));
}

// The oracle samples every span closely, so it knows where the feature is.
void ExpectMeetsTolerance(const Patch& patch, const Tessellation& result, bool proved,
                          int per_span = 12) {
  const TessellationSummary& summary = result.summary;
  EXPECT_TRUE(summary.tolerance_met) << summary.max_error << " by " << summary.triangles;
  EXPECT_EQ(summary.error_proved, proved) << testing::PrintToString(summary.warnings);
  // Samples may fall a little short of a peak, and a proof may not.
  const double most = proved ? summary.max_error : std::max(summary.tolerance, summary.max_error);
  EXPECT_LE(FarthestFromMesh(result.meshes, SampleDensely(patch, per_span)), most);
  if (patch.parameters() == 2 && !patch.triangular()) {
    EXPECT_LE(FarthestFromSurface(result.meshes, patch, most), most);
  }
}

using Family = std::shared_ptr<const Patch> (*)(Random&, const Lift&);

Family FamilyNamed(const std::string& name) {
  return std::map<std::string, Family>{{"Nurbs", LiftedNurbs},
                                       {"Refined", LiftedRefined},
                                       {"Dyadic", LiftedDyadic},
                                       {"Blending", LiftedBlending}}
      .at(name);
}

class NarrowFeatureTest : public testing::TestWithParam<std::tuple<const char*, bool>> {};

TEST_P(NarrowFeatureTest, IsInTheMeshAndTheBounds) {
  const auto [family, prove] = GetParam();
  ForSeeds(1, [family = family, prove = prove](Random& random) {
    for (int digits = 1; digits <= 6; ++digits) {
      for (const Feature feature :
           {Feature::kRib, Feature::kSpike, Feature::kPit, Feature::kCrease}) {
        SCOPED_TRACE(testing::Message()
                     << "feature " << static_cast<int>(feature) << " of 1e-" << digits);
        const auto patch =
            FamilyNamed(family)(random, Lift(random, feature, std::pow(10, -digits)));
        ExpectMeetsTolerance(
            *patch,
            TessellatePatches({patch}, {.tolerance = kFeatureTolerance, .prove = prove}, Host()),
            prove);
        const Interval heights = BoundInSpace({patch})[2];
        for (const Vec3& point : SampleDensely(*patch, 4))
          ASSERT_NEAR(heights.Clamp(point.z()), point.z(), 1e-15);
      }
    }
  });
}

INSTANTIATE_TEST_SUITE_P(EachFamily, NarrowFeatureTest,
                         testing::Combine(testing::Values("Nurbs", "Refined", "Dyadic", "Blending"),
                                          testing::Bool()),
                         [](const auto& info) {
                           return std::get<0>(info.param) +
                                  std::string(std::get<1>(info.param) ? "Proved" : "Sampled");
                         });

TEST(CloseKnotsTest, AreMeshedWithinToleranceByFewTriangles) {
  ForSeeds(1, [](Random& random) {
    for (const double step : {1e-1, 1e-4, 1e-6}) {
      NurbsAxis axis{3, {0, 0, 0, 0}};
      for (int k = 0; k < 5; ++k) axis.knots.push_back(0.37 + k * step);
      axis.knots.resize(13, 1);
      NurbsDefinition sheet{{axis, axis}};
      for (int i = 0; i < 9; ++i) {
        for (int j = 0; j < 9; ++j) {
          sheet.control_points.insert(sheet.control_points.end(),
                                      {i / 8.0, j / 8.0, random.Real(0, 0.2)});
        }
      }
      for (const bool prove : {false, true}) {
        SCOPED_TRACE(testing::Message() << step << (prove ? " proved" : ""));
        const Tessellation result = Tessellate({sheet}, {.tolerance = 1e-3, .prove = prove});
        ASSERT_LT(result.summary.triangles, 6000);
        ExpectMeetsTolerance(*Make(sheet), result, prove);
      }
    }
  });
}

TEST(ProvedMeshTest, BoundsTheClosedFormsAtFewMoreTriangles) {
  const std::vector<std::pair<NurbsDefinition, std::function<double(const Vec3&)>>> shapes = {
      {Sphere(2), [](const Vec3& p) { return p.norm() - 2; }},
      {Torus(3, 1), [](const Vec3& p) { return std::hypot(p.head<2>().norm() - 3, p.z()) - 1; }},
      {Circle(2), [](const Vec3& p) { return p.norm() - 2; }}};
  for (const auto& [shape, distance] : shapes) {
    for (const double tolerance : {0.3, 0.01, 0.001}) {
      SCOPED_TRACE(tolerance);
      const Tessellation result = Tessellate({shape}, {.tolerance = tolerance, .prove = true});
      EXPECT_TRUE(result.summary.error_proved && result.summary.tolerance_met);
      EXPECT_LE(FarthestMeshPoint(result.meshes, distance), result.summary.max_error);
      EXPECT_LE(FarthestFromMesh(result.meshes, SampleDensely(shape, 20)),
                result.summary.max_error);
      EXPECT_LE(static_cast<double>(result.summary.triangles),
                1.15 * static_cast<double>(
                           Tessellate({shape}, {.tolerance = tolerance}).summary.triangles) +
                    30);
    }
  }
}

TEST(ProvedMeshTest, HoldsOnTangledCurvesAndSurfaces) {
  ForSeeds(12, [](Random& random) {
    const int parameters = random.Integer(1, 2);
    std::vector<int> degrees(parameters);
    for (int& degree : degrees) degree = random.Integer(1, 4);
    const int dimension = random.Chance(0.7) ? 3 : 1;
    const Patches patches = {Make(RandomPatch(random, degrees, dimension, random.Chance(0.5))),
                             Make(RandomBlending(random, parameters, dimension))};
    for (const auto& patch : patches) {
      SCOPED_TRACE(testing::Message()
                   << (patch == patches[0] ? "NURBS" : "blending") << " of degrees "
                   << testing::PrintToString(DegreesOf(*patch)) << " in dimension " << dimension);
      const Tessellation result =
          TessellatePatches({patch}, {.tolerance = 0.02, .prove = true}, Host());
      // A closed axis of one span may not move at all, which leaves no area.
      if (!result.meshes.empty()) ExpectMeetsTolerance(*patch, result, true);
    }
  });
}

TEST(ProvedMeshTest, CoversVolumesAndBlendedTrianglesOnTheDevice) {
  Random random(1);
  const auto [corners, triangles] = Octahedron();
  const Patches ball = Must(FitTriangles(corners, triangles, {}, {})).spline->patches();
  const Tessellation result =
      TessellatePatches(ball, {.tolerance = 0.003, .prove = true}, Device());
  for (const auto& patch : ball) ExpectMeetsTolerance(*patch, result, true, 40);
  const TessellationSummary volume =
      Tessellate({RandomPatch(random, {2, 1, 2}, 3, true)}, {.tolerance = 0.02, .prove = true})
          .summary;
  EXPECT_TRUE(volume.error_proved && volume.tolerance_met) << volume.max_error;
}

TEST(ProvedMeshTest, SaysWhyATinHasNoProof) {
  const auto tin = Must(Tin::Create(
      {.vertices = {0, 0, 0, 1, 0, 0, 1, 1, 1, 0, 1, 0}, .triangles = {0, 1, 2, 0, 2, 3}}));
  const TessellationSummary summary =
      TessellatePatches({tin}, {.tolerance = 0.01, .prove = true}, Host()).summary;
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_FALSE(summary.error_proved);
  ASSERT_EQ(summary.warnings.size(), 1);
  EXPECT_NE(summary.warnings[0].find("not proved: in patch 0, a TIN"), std::string::npos);
}

}  // namespace
}  // namespace batten::test
