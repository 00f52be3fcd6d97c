// Proofs of meshes that the mesher would never make, whose true distances are known.

#include "server/geometry/tessellate/proof/surface_proof.h"

#include <cmath>
#include <numbers>

#include "server/geometry/tessellate/proof/ears.h"
#include "tests/support/mesh_check.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

using mesh::Atlas;
using mesh::BorderSide;
using mesh::ParameterTriangle;
using mesh::ProofVertex;

Atlas AtlasOfView(const SpaceView& view, double distance) {
  mesh::Enclosable surface{.enclose = std::bind_front(&SpaceView::Enclose, &view)};
  for (const int axis : {0, 1}) {
    const std::vector<double>& breaks = view.axis(axis).breaks;
    surface.range[axis] = view.axis(axis).domain();
    surface.breaks[axis] = {breaks.begin() + 1, breaks.end() - 1};
  }
  return Must(Atlas::Create(surface, distance, Patient()));
}

struct MeshByHand {
  // The distance that is proved, to about 5% of `distance`.
  absl::StatusOr<double> Prove(const NurbsDefinition& surface, double distance) const {
    const auto patch = Make(surface);
    const SpaceView view(Host(), *patch);
    std::vector<ProofVertex> vertices;
    vertices.reserve(at.size());
    for (const Vec2& own : at)
      vertices.push_back({own, Must(view.Evaluate({&own, 1}, 0))[0].point});
    mesh::SurfaceProof proof(Host(), AtlasOfView(view, distance), border, /*trimmed=*/true,
                             distance);
    ASSIGN_OR_RETURN(const auto outcome, proof.Prove(vertices, triangles, Patient()));
    return outcome.bound;
  }

  std::vector<Vec2> at = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
  std::vector<std::array<int, 3>> triangles = {{0, 1, 2}, {0, 2, 3}};
  std::vector<BorderSide> border = {{0, 1}, {1, 2}, {2, 3}, {3, 0}};
};

NurbsDefinition FlatSquare() {
  return {{BezierAxis(1), BezierAxis(1)}, 3, {0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 0}};
}

TEST(SurfaceProofTest, ClaimsHoldAndAreTightOnHostAndDevice) {
  ForSeeds(20, [](Random& random) {
    const auto patch = Make(
        RandomPatch(random, {random.Integer(1, 4), random.Integer(1, 4)}, 3, random.Chance(0.5)));
    const SpaceView view(Host(), *patch);
    const Atlas atlas = AtlasOfView(view, 0.05);
    std::vector<kernels::Claim> claims;
    std::vector<double> sampled;
    for (int trial = 0; trial < 12; ++trial) {
      ParameterTriangle at;
      mesh::SpaceTriangle target;
      for (int k = 0; k < 3; ++k) {
        for (const int axis : {0, 1})
          at[k][axis] = view.axis(axis).domain().At(0.3 * trial / 12 + random.Real(0, 0.4));
        target[k] = {random.Real(0, 1), random.Real(0, 1), random.Real(0, 1)};
      }
      if (trial % 3 == 0) at[2] = at[1];
      if (trial % 4 == 0) target[2] = target[1];
      std::vector<Vec2> places;
      for (int i = 0; i <= 60; ++i) {
        for (int j = 0; i + j <= 60; ++j)
          places.emplace_back(at[0] + (i * (at[1] - at[0]) + j * (at[2] - at[0])) / 60);
      }
      claims.push_back(atlas.ClaimOf(at, target, 0));
      places.emplace_back(atlas.table().Judge(claims.back()).at.data());
      std::vector<Vec3> points;
      for (const Jet& jet : Must(view.Evaluate(places, 0))) points.push_back(jet.point);
      Mesh mesh{.indices = {0, 1, 2}};
      for (const Vec3& corner : target)
        mesh.positions.insert(mesh.positions.end(), corner.begin(), corner.end());
      sampled.push_back(FarthestFromMesh({mesh}, points));
    }
    for (Compute* compute : {&Host(), &Device(), &CopyingDevice()}) {
      const Buffer verdicts = Must(atlas.table().Judge(*compute, claims));
      for (size_t i = 0; i < claims.size(); ++i) {
        EXPECT_GE(verdicts.as<kernels::Verdict>()[i].bound, sampled[i]);
        EXPECT_LE(verdicts.as<kernels::Verdict>()[i].bound, sampled[i] + 0.005);
      }
    }
  });
}

TEST(SurfaceProofTest, EarsAddUpToTheirLoopAndTileASimpleOne) {
  ForSeeds(200, [](Random& random) {
    const bool simple = random.Chance(0.5);
    std::vector<Vec2> loop(random.Integer(4, 30));
    for (size_t i = 0; i < loop.size(); ++i) {
      const double turns =
          simple ? static_cast<double>(i) / static_cast<double>(loop.size()) : random.Real(0, 1);
      loop[i] = Eigen::Rotation2Dd(2 * std::numbers::pi * turns) * Vec2(random.Real(0.1, 1), 0);
    }
    std::vector<ParameterTriangle> ears;
    mesh::CutEars(loop, ears);
    const auto winding = [](std::span<const Vec2> polygon, const Vec2& at) {
      double angle = 0;
      for (size_t i = 0; i < polygon.size(); ++i) {
        const Vec2 a = polygon[i] - at;
        const Vec2 b = polygon[(i + 1) % polygon.size()] - at;
        angle += std::atan2(a.x() * b.y() - a.y() * b.x(), a.dot(b));
      }
      return std::lround(angle / (2 * std::numbers::pi));
    };
    for (int trial = 0; trial < 50; ++trial) {
      const Vec2 at(random.Real(-1, 1), random.Real(-1, 1));
      int64_t sum = 0;
      for (const ParameterTriangle& ear : ears) {
        sum += winding(ear, at);
        ASSERT_TRUE(!simple || winding(ear, at) >= 0);
      }
      ASSERT_EQ(sum, winding(loop, at));
    }
  });
}

TEST(SurfaceProofTest, FindsASpikeThatTwoTrianglesStepOver) {
  for (const double width : {1e-1, 1e-3, 1e-6, 1e-9}) {
    const std::vector<double> lines = {0, 0.3 - width, 0.3, 0.3 + width, 1};
    const NurbsAxis axis{1, {0, 0, lines[1], lines[2], lines[3], 1, 1}};
    NurbsDefinition sheet{{axis, axis}};
    for (const double x : lines) {
      for (const double y : lines)
        sheet.control_points.insert(sheet.control_points.end(),
                                    {x, y, x == 0.3 && y == 0.3 ? 2. : 0.});
    }
    const double bound = Must(MeshByHand().Prove(sheet, 1e-3));
    EXPECT_GE(bound, 2);
    EXPECT_LT(bound, 2.0001);
  }
}

TEST(SurfaceProofTest, UnevenParametersDoNotCountAsDistance) {
  NurbsDefinition sheet{{BezierAxis(2), BezierAxis(2)}};
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      const bool middle = i == 1 && j == 1;
      sheet.control_points.insert(sheet.control_points.end(),
                                  {middle ? 0.9 : i / 2.0, middle ? 0.2 : j / 2.0, 0});
      sheet.weights.push_back(middle ? 3 : 1);
    }
  }
  EXPECT_LE(Must(MeshByHand().Prove(sheet, 1e-5)), 1e-5);
}

TEST(SurfaceProofTest, CountsWhatTheMeshLeavesOut) {
  MeshByHand mesh;
  mesh.at[0].y() = mesh.at[1].y() = 0.25;
  mesh.border[0].nodes = {{0.4, 0.25}, {0.5, 0}, {0.6, 0.25}};
  EXPECT_NEAR(Must(mesh.Prove(FlatSquare(), 1e-3)), 0.25, 1e-4);
}

// Every point of the face is on the mesh, so only the way back can tell.
TEST(SurfaceProofTest, CountsAHoleThatTheMeshCovers) {
  MeshByHand mesh;
  mesh.at.insert(mesh.at.end(), {{0.6, 0.2}, {0.61, 0.2}, {0.6, 0.21}});
  mesh.triangles = {{0, 1, 4}, {1, 5, 4}, {1, 2, 5}, {2, 6, 5}, {2, 3, 6}, {3, 0, 6}, {0, 4, 6}};
  // The hole's third side bulges out to a square, whose middle is 0.1 from its sides.
  mesh.border.insert(mesh.border.end(),
                     {{5, 4}, {4, 6}, {6, 5, {{0.6, 0.4}, {0.8, 0.4}, {0.8, 0.2}}}});
  EXPECT_GE(Must(mesh.Prove(FlatSquare(), 1e-3)), 0.1);
}

TEST(SurfaceProofTest, RefusesTrianglesThatLeaveAGap) {
  MeshByHand mesh;
  mesh.triangles.pop_back();
  EXPECT_TRUE(Fails(mesh.Prove(FlatSquare(), 1e-3), absl::StatusCode::kUnimplemented, "span"));
}

}  // namespace
}  // namespace batten::test
