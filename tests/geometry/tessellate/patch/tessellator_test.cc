#include <cmath>
#include <numbers>

#include "server/geometry/core/differential.h"
#include "tests/support/mesh_check.h"
#include "tests/support/oracle.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

constexpr double kPi = std::numbers::pi;

void ExpectClosed(const Tessellation& result) {
  const MeshFacts facts = Examine(result.meshes);
  EXPECT_EQ(facts.open_edges, 0);
  EXPECT_EQ(facts.repeated_edges, 0);
  EXPECT_EQ(facts.degenerate, 0);
  EXPECT_EQ(result.summary.open_edges, 0);
  EXPECT_EQ(result.summary.triangles, facts.triangles);
}

// Measures both directions on one surface against the reported error.
void ExpectWithinReport(const NurbsDefinition& surface, const Tessellation& result,
                        int per_span = 24) {
  const double reported = result.summary.max_error;
  EXPECT_TRUE(result.summary.tolerance_met);
  EXPECT_LE(reported, result.summary.tolerance);
  EXPECT_LE(FarthestFromMesh(result.meshes, SampleDensely(surface, per_span)), reported + 1e-12);
  EXPECT_LE(FarthestFromSurface(result.meshes, surface, reported), reported + 1e-12);
}

// A sheet over the unit square with these heights at its control points.
NurbsDefinition Sheet(int degree, int side, const std::function<double(int, int)>& height) {
  NurbsDefinition sheet{{UniformAxis(degree, side), UniformAxis(degree, side)}};
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j < side; ++j) {
      sheet.control_points.insert(sheet.control_points.end(),
                                  {i / (side - 1.0), j / (side - 1.0), height(i, j)});
    }
  }
  return sheet;
}

TEST(TessellatorTest, SphereIsClosedAndWithinTheReportedError) {
  for (const double tolerance : {3.0, 0.3, 0.02, 0.001}) {
    SCOPED_TRACE(tolerance);
    const Tessellation result = Tessellate({Sphere(2)}, {.tolerance = tolerance});
    ExpectClosed(result);
    const double measured =
        FarthestMeshPoint(result.meshes, [](const Vec3& p) { return p.norm() - 2; });
    EXPECT_LE(measured, result.summary.max_error);
    EXPECT_LE(result.summary.max_error, tolerance);
    if (tolerance > 0.1) continue;
    EXPECT_GT(measured, 0.95 * result.summary.max_error);
    EXPECT_NEAR(Examine(result.meshes).volume, 32 * kPi / 3, 16 * kPi * tolerance);
    // Equilateral triangles at the full tolerance are the fewest possible.
    EXPECT_LT(static_cast<double>(result.summary.triangles), 2.4 * 8 * kPi / (2.6 * tolerance));
  }
}

TEST(TessellatorTest, VerticesCarryTheirOwnParametersAndNormals) {
  const NurbsDefinition sphere = Sphere(2);
  for (const Mesh& mesh : Tessellate({sphere}, {.tolerance = 0.05}).meshes) {
    for (size_t i = 0; i < mesh.vertex_count(); ++i) {
      const Vec3 position(&mesh.positions[3 * i]);
      EXPECT_LT((Vec3(&mesh.normals[3 * i]) - position / 2).norm(), 1e-8);
      const auto exact =
          OracleDerivative(sphere, {mesh.parameters[2 * i], mesh.parameters[2 * i + 1]});
      EXPECT_LT((Vec3(exact.data()) - position).norm(), 1e-14);
    }
  }
}

TEST(TessellatorTest, ThickAndThinToriAreClosed) {
  for (const double minor : {1.0, 0.05, 0.002}) {
    SCOPED_TRACE(minor);
    const Tessellation result = Tessellate({Torus(3, minor)}, {.tolerance = 0.005});
    ExpectClosed(result);
    const auto distance = [&](const Vec3& p) {
      return std::hypot(p.head<2>().norm() - 3, p.z()) - minor;
    };
    EXPECT_LE(FarthestMeshPoint(result.meshes, distance), result.summary.max_error);
    EXPECT_LE(FarthestFromMesh(result.meshes, SampleDensely(Torus(3, minor), 30)),
              result.summary.max_error);
    EXPECT_LE(result.summary.max_error, 0.005);
    EXPECT_GT(Examine(result.meshes).volume, 0);
  }
}

TEST(TessellatorTest, RuledSurfacesNeedNoInnerVertices) {
  static constexpr double kTolerance = 1e-4;
  const double least_segments = kPi / std::acos(1 - kTolerance);
  const auto count = [](const NurbsDefinition& surface) {
    const Tessellation result = Tessellate({surface}, {.tolerance = kTolerance});
    ExpectWithinReport(surface, result);
    return static_cast<double>(result.summary.triangles);
  };
  EXPECT_LT(count(Cone(2)), 1.3 * least_segments);
  EXPECT_LT(count(Revolve({{BezierAxis(1)}, 2, {1, 0, 1, 50}})), 2.6 * least_segments);
  EXPECT_LT(count(Revolve({{BezierAxis(1)}, 2, {1, 0, 0.5, 1}})), 2.6 * least_segments);
  EXPECT_LT(count(Revolve({{BezierAxis(1)}, 2, {1, 0, 0.3, 0}})), 2.6 * least_segments);
}

TEST(TessellatorTest, AFlatSheetIsTwoTriangles) {
  const Tessellation result = Tessellate({Sheet(3, 9, [](int, int) { return 0; })}, {});
  EXPECT_EQ(result.summary.triangles, 2);
  EXPECT_DOUBLE_EQ(result.summary.tolerance, 1e-3 * std::numbers::sqrt2);
  EXPECT_EQ(result.summary.open_edges, 4);
}

TEST(TessellatorTest, FindsABumpInOneSpanOfMany) {
  for (const double height : {0.0024, 0.01, 0.5}) {
    SCOPED_TRACE(height);
    const NurbsDefinition sheet =
        Sheet(3, 60, [&](int i, int j) { return i == 23 && j == 41 ? height : 0; });
    const Tessellation result = Tessellate({sheet}, {.tolerance = 0.001});
    ExpectWithinReport(sheet, result, 8);
    EXPECT_LT(result.summary.triangles, 1500);
  }
}

TEST(TessellatorTest, FindsWhatExtremeWeightsSqueezeIntoACorner) {
  for (const double weight : {1e-3, 1e2, 1e4}) {
    SCOPED_TRACE(weight);
    NurbsDefinition sheet = Sheet(2, 3, [](int i, int j) { return i == 1 && j == 1 ? 1 : 0; });
    sheet.weights = {1, 1, 1, 1, weight, 1, 1, 1, 1};
    const Tessellation result = Tessellate({sheet}, {.tolerance = 0.005});
    EXPECT_TRUE(result.summary.tolerance_met);
    // Points bunched towards the edges of the domain, where all the movement is.
    std::vector<Vec3> points;
    for (int i = -60; i <= 60; ++i) {
      for (int j = -60; j <= 60; ++j) {
        points.emplace_back(
            OracleDerivative(sheet, {1 / (1 + std::exp(i / 4.0)), 1 / (1 + std::exp(j / 4.0))})
                .data());
      }
    }
    EXPECT_LE(FarthestFromMesh(result.meshes, points), result.summary.max_error);
  }
}

TEST(TessellatorTest, RandomSheetsAreWithinTheReportedError) {
  ForSeeds(25, [](Random& random) {
    const int degree = random.Integer(1, 5);
    const int side = degree + random.Integer(1, 5);
    const double roughness = random.Real(0.02, 0.5);
    NurbsDefinition sheet =
        Sheet(degree, side, [&](int, int) { return random.Real(0, roughness); });
    for (double& coordinate : sheet.control_points) coordinate += random.Real(-0.2, 0.2) / side;
    if (random.Chance(0.5)) {
      for (int i = 0; i < side * side; ++i) sheet.weights.push_back(std::exp(random.Real(-1, 1)));
    }
    const Tessellation result =
        Tessellate({sheet}, {.tolerance = std::pow(10, random.Real(-2.7, -1))});
    ExpectWithinReport(sheet, result);
    const MeshFacts facts = Examine(result.meshes);
    EXPECT_EQ(facts.open_edges, result.summary.open_edges);
    EXPECT_EQ(facts.repeated_edges + facts.degenerate, 0);
  });
}

// These fold and pass through themselves, as no sound model does.
TEST(TessellatorTest, TangledSurfacesAreWithinTheTolerance) {
  ForSeeds(10, [](Random& random) {
    const NurbsDefinition tangle =
        RandomPatch(random, {random.Integer(1, 3), random.Integer(1, 3)}, 3, random.Chance(0.5));
    const Tessellation result = Tessellate({tangle}, {.tolerance = 0.01});
    EXPECT_TRUE(result.summary.tolerance_met);
    EXPECT_LE(FarthestFromMesh(result.meshes, SampleDensely(tangle, 20)), 0.01);
    EXPECT_EQ(Examine(result.meshes).degenerate, 0);
  });
}

TEST(TessellatorTest, JoinsPatchesWhoseEdgesAreParameterizedDifferently) {
  // A tube whose lid is turned by 30 degrees and weighted unevenly, on a cone turned the other way.
  const auto turned = [](NurbsDefinition patch, double angle) {
    for (size_t i = 0; i < patch.control_points.size(); i += 3) {
      Eigen::Map<Vec2> point(&patch.control_points[i]);
      point = Eigen::Rotation2Dd(angle) * Vec2(point);
    }
    return patch;
  };
  NurbsDefinition lid = turned(Revolve({{BezierAxis(1)}, 2, {1, 2, 0, 2}}), kPi / 6);
  for (size_t i = 0; i < lid.weights.size(); ++i) lid.weights[i] *= std::pow(1.3, i / 2);
  const Tessellation result = Tessellate({Revolve({{BezierAxis(1)}, 2, {1, 0, 1, 2}}), lid,
                                          turned(Revolve({{BezierAxis(1)}, 2, {0, -3, 1, 0}}), -1)},
                                         {.tolerance = 1e-3});
  ExpectClosed(result);
  EXPECT_TRUE(result.summary.tolerance_met);
  EXPECT_NEAR(Examine(result.meshes).volume, 3 * kPi, 0.03);
}

TEST(TessellatorTest, OneLongEdgeMeetsTwoShortOnesDespiteRounding) {
  // Over a parabola z = x^2: one patch for x in [0, 2], and beside it one for each half.
  const auto strip = [](double from, double to, double y, double gap) {
    return NurbsDefinition{
        {BezierAxis(2), BezierAxis(1)},
        3,
        {from, y + gap, from * from, from, y + 1, from * from, (from + to) / 2, y, from * to + gap,
         (from + to) / 2, y + 1, from * to, to, y, to * to, to, y + 1, to * to}};
  };
  const Tessellation result =
      Tessellate({strip(0, 2, 0, 0), strip(0, 0.7, 1, 1e-6), strip(0.7, 2, 1, -1e-6)}, {});
  const double arc = std::sqrt(17.0) + std::asinh(4.0) / 4;
  EXPECT_NEAR(Examine(result.meshes).open_length, 2 * arc + 4, 0.02);
}

TEST(TessellatorTest, KeepsCreasesSharp) {
  const NurbsDefinition roof{{UniformAxis(1, 3), BezierAxis(1)},
                             3,
                             {0, 0, 0, 0, 1, 0, 1, 0, 1, 1, 1, 1, 2, 0, 0, 2, 1, 0}};
  const Tessellation result = Tessellate({roof}, {.angle_tolerance = 1});
  EXPECT_EQ(result.summary.triangles, 4);
  EXPECT_EQ(result.summary.open_edges, 6);
  EXPECT_LT(result.summary.max_angle, 1e-6);
}

TEST(TessellatorTest, HandlesEveryPatternOfCollapsedSides) {
  for (int pattern = 1; pattern < 16; ++pattern) {
    SCOPED_TRACE(pattern);
    NurbsDefinition patch =
        Sheet(3, 4, [](int i, int j) { return i % 3 != 0 && j % 3 != 0 ? 1 : 0; });
    const std::array<std::array<int, 2>, 4> sides = {
        {{0, 4}, {12, 1}, {3, 4}, {0, 1}}};  // First point, stride.
    const bool opposite_only = pattern == 5 || pattern == 10;
    for (int side = 0; side < 4; ++side) {
      const auto [first, stride] = sides[side];
      const Vec3 middle = (Vec3(&patch.control_points[3 * first]) +
                           Vec3(&patch.control_points[3 * (first + 3 * stride)])) /
                          2;
      for (int k = 0; k < 4 && (pattern >> side) % 2 == 1; ++k) {
        Eigen::Map<Vec3>(&patch.control_points[3 * (first + k * stride)]) =
            opposite_only ? middle : Vec3(0.5, 0.5, -1);
      }
    }
    const Tessellation result = Tessellate({patch}, {.tolerance = 0.005});
    EXPECT_TRUE(result.summary.tolerance_met);
    EXPECT_LE(FarthestFromMesh(result.meshes, SampleDensely(patch, 80)), result.summary.max_error);
    const MeshFacts facts = Examine(result.meshes);
    EXPECT_EQ(facts.degenerate, 0);
    EXPECT_EQ(facts.open_edges, result.summary.open_edges);
  }
}

TEST(TessellatorTest, MeetsAnAngleTolerance) {
  for (const NurbsDefinition& shape :
       {Sphere(1), Torus(2, 0.3), Cone(1), Sheet(1, 2, [](int i, int j) { return i * j; })}) {
    const Tessellation result = Tessellate({shape}, {.tolerance = 10, .angle_tolerance = 8});
    EXPECT_TRUE(result.summary.tolerance_met);
    double widest = 0;
    for (const Mesh& mesh : result.meshes) {
      for (size_t i = 0; i < mesh.indices.size(); ++i) {
        const auto normal = [&](size_t k) {
          return Vec3(&mesh.normals[size_t{3} * mesh.indices[i - i % 3 + (i + k) % 3]]);
        };
        widest = std::max(widest, AngleBetween(normal(0), normal(1)));
      }
    }
    EXPECT_NEAR(widest * 180 / kPi, result.summary.max_angle, 1e-6);
    EXPECT_LE(result.summary.max_angle, 8);
    EXPECT_GT(result.summary.max_angle, 5);
  }
}

TEST(TessellatorTest, ABudgetLoosensTheToleranceAndSaysSo) {
  for (const int64_t budget : {40, 1000, 5000}) {
    const Tessellation result =
        Tessellate({Sphere(1)}, {.tolerance = 1e-9, .max_triangles = budget});
    ExpectClosed(result);
    EXPECT_LE(result.summary.triangles, budget);
    if (budget > 100) {
      EXPECT_GT(result.summary.triangles, budget * 3 / 4);
    }
    EXPECT_FALSE(result.summary.tolerance_met);
    ASSERT_EQ(result.summary.warnings.size(), 1U);
    EXPECT_NE(result.summary.warnings[0].find("loosened"), std::string::npos);
    EXPECT_LE(FarthestMeshPoint(result.meshes, [](const Vec3& p) { return p.norm() - 1; }),
              result.summary.max_error);
  }
  EXPECT_TRUE(
      Tessellate({Sphere(1)}, {.tolerance = 0.1, .max_triangles = 1000}).summary.tolerance_met);
  EXPECT_TRUE(
      Rejects(Tessellator::Create(Host(), {Make(Sphere(1))}, {.max_triangles = 3}, Patient()),
              "need at least"));
}

TEST(TessellatorTest, VolumesGiveTheirBoundaryFacingOutwards) {
  for (const double mirror : {1.0, -1.0}) {
    // A ring of square section, closed along its first parameter.
    const NurbsDefinition turn = Circle(1);
    NurbsDefinition ring{{turn.axes[0], BezierAxis(1), BezierAxis(1)}};
    ring.axes[0] = {2, {0, 1, 1, 2, 2, 3, 3, 4, 4}, true};
    for (size_t i = 0; i < 8; ++i) {
      for (int k = 0; k < 4; ++k) {
        const int radius = 1 + k / 2;
        ring.control_points.insert(ring.control_points.end(),
                                   {radius * turn.control_points[2 * i],
                                    radius * turn.control_points[2 * i + 1], mirror * (k % 2)});
        ring.weights.push_back(turn.weights[i]);
      }
    }
    const Tessellation result = Tessellate({ring}, {.tolerance = 1e-3});
    ExpectClosed(result);
    EXPECT_NEAR(Examine(result.meshes).volume, 3 * kPi, 0.02);
    EXPECT_EQ(result.meshes[0].parameter_count(), 3U);
  }
}

TEST(TessellatorTest, ACircleGetsFewChordsAndCloses) {
  for (const double tolerance : {1e-1, 1e-3, 1e-6}) {
    const Tessellation result = Tessellate({Circle(50)}, {.tolerance = tolerance});
    EXPECT_LE(FarthestMeshPoint(result.meshes, [](const Vec3& p) { return p.norm() - 50; }),
              result.summary.max_error);
    EXPECT_LE(result.summary.max_error, tolerance);
    EXPECT_LT(static_cast<double>(result.summary.segments),
              1.12 * kPi / std::acos(1 - tolerance / 50));
    const std::vector<double>& positions = result.meshes[0].positions;
    EXPECT_EQ(Vec3(positions.data()), Vec3(&positions[positions.size() - 3]));
  }
}

TEST(TessellatorTest, RandomCurvesAreWithinTheReportedError) {
  ForSeeds(100, [](Random& random) {
    const NurbsDefinition curve =
        RandomPatch(random, {random.Integer(1, 9)}, random.Integer(1, 3), random.Chance(0.5));
    const Tessellation result =
        Tessellate({curve}, {.tolerance = std::pow(10, random.Real(-4, -1))});
    EXPECT_TRUE(result.summary.tolerance_met);
    EXPECT_LE(FarthestFromMesh(result.meshes, SampleDensely(curve, 300)),
              result.summary.max_error + 1e-14);
  });
}

TEST(TessellatorTest, RefusesWhatItCannotDo) {
  const auto create = [](const NurbsDefinition& patch, const TessellationOptions& options,
                         Job& job = Patient()) {
    return Tessellator::Create(Host(), {Make(patch)}, options, job);
  };
  EXPECT_TRUE(Rejects(create(Sphere(1), {.tolerance = 0}), "tolerance is 0"));
  EXPECT_TRUE(Rejects(create(Sphere(1), {.tolerance = NAN}), "tolerance is nan"));
  EXPECT_TRUE(Rejects(create(Sphere(1), {.angle_tolerance = 120}), "angle_tolerance"));
  EXPECT_TRUE(Rejects(create(Sphere(0), {}), "single point"));
  EXPECT_TRUE(Rejects(create(Sphere(1), {.tolerance = 1e-3, .rounding = 1e-3}), "32-bit"));
  EXPECT_TRUE(Fails(create(Sphere(1), {.tolerance = 1e-8}), absl::StatusCode::kResourceExhausted,
                    "would need about"));
  EXPECT_TRUE(Fails(create(Sphere(1), {}, Cancelled()), absl::StatusCode::kCancelled, ""));
}

TEST(MeshTest, SplittingKeepsEveryTriangle) {
  const Tessellation whole = Tessellate({Torus(2, 1)}, {.tolerance = 0.01});
  Tessellation parts{.summary = whole.summary};
  for (const Mesh& mesh : whole.meshes)
    std::ranges::move(Split(mesh, 100), std::back_inserter(parts.meshes));
  for (const Mesh& part : parts.meshes) EXPECT_LE(part.primitive_count(), 100U);
  ExpectClosed(parts);
  EXPECT_NEAR(Examine(parts.meshes).volume, Examine(whole.meshes).volume, 1e-10);
}

}  // namespace
}  // namespace batten::test
