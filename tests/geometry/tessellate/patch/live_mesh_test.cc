// Meshes of the blending family, and meshes by render block that follow edits.

#include "server/geometry/tessellate/patch/live_mesh.h"

#include <map>

#include "server/geometry/blending/knot_insertion.h"
#include "server/geometry/core/differential.h"
#include "server/geometry/fit/conversion.h"
#include "server/geometry/fit/triangle_fit.h"
#include "server/geometry/nurbs/knot_insertion.h"
#include "tests/support/blends.h"
#include "tests/support/mesh_check.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

void ExpectNearMesh(Random& random, const Patches& patches, const std::vector<Mesh>& meshes,
                    const TessellationSummary& summary) {
  std::vector<Vec3> points;
  for (const auto& patch : patches) {
    const std::vector<double> rows = RowsAt(
        *patch, RandomParameters(random, *patch, 300 / static_cast<int>(patches.size()) + 1));
    for (size_t i = 0; i < rows.size(); i += 3) points.emplace_back(&rows[i]);
  }
  EXPECT_LE(FarthestFromMesh(meshes, points), summary.max_error + 1e-9);
  EXPECT_LE(summary.max_error, summary.tolerance);
}

// What a client of Watch keeps.
class Viewer {
 public:
  explicit Viewer(double tolerance)
      : live_(Must(LiveMesh::Create(Host(), {.tolerance = tolerance}))) {}

  // Returns how many blocks were sent.
  size_t Show(Random& random, const Patches& patches) {
    for (const int64_t block : Must(live_->Update(patches, Patient()))) blocks_.erase(block);
    const std::vector<Mesh> sent = Must(live_->Rest(Patient()));
    for (const Mesh& mesh : sent) EXPECT_TRUE(blocks_.emplace(mesh.block, mesh).second);
    if (patches[0]->parameters() < 3) ExpectNearMesh(random, patches, meshes(), live_->Summary());
    if (patches[0]->parameters() == 1) return sent.size();
    EXPECT_EQ(facts().triangles, live_->Summary().triangles);
    EXPECT_EQ(facts().open_edges, live_->Summary().open_edges);
    EXPECT_EQ(facts().repeated_edges, 0);
    return sent.size();
  }

  std::vector<Mesh> meshes() const {
    std::vector<Mesh> all;
    all.reserve(blocks_.size());
    for (const auto& [block, mesh] : blocks_) all.push_back(mesh);
    return all;
  }
  MeshFacts facts() const { return Examine(meshes()); }

 private:
  std::unique_ptr<LiveMesh> live_;
  std::map<int64_t, Mesh> blocks_;
};

Motion Nudge(Random& random, double size) {
  return {.translation = {random.Real(-size, size), random.Real(-size, size),
                          random.Real(-size, size)}};
}

TEST(BlendingMeshTest, RandomCurvesAndSurfacesAreWithinTolerance) {
  ForSeeds(12, [](Random& random) {
    BlendingDefinition definition =
        random.Chance(0.4) ? RandomBlending(random, 1, 3) : RollingSheet(random.Integer(2, 4));
    for (BlendingAxis& axis : definition.axes)
      axis.function = RandomFunction(random, /*smooth=*/false);
    if (random.Chance(0.3)) definition.axes[0].function = {.beta = 300};
    for (Local& local : definition.locals) Move(local, 3, Nudge(random, 0.05), Vec3::Zero());
    const Patches patches = {Make(definition)};
    const auto tessellator =
        Must(Tessellator::Create(Host(), patches, {.tolerance = 0.003}, Patient()));
    const std::vector<Mesh> meshes = Must(tessellator->Rest(Patient()));
    ExpectNearMesh(random, patches, meshes, tessellator->Summary());
  });
}

// Such a surface is bilinear between its points, but halts along every knot line.
TEST(BlendingMeshTest, ConstantLocalsHaveNormalsAndAreWithinTolerance) {
  ForSeeds(6, [](Random& random) {
    BlendingDefinition definition{{{{0, 1, 2, 3}, false, RandomFunction(random)},
                                   {{0, 1, 2}, false, RandomFunction(random)}}};
    for (int i = 0; i < 12; ++i)
      definition.locals.push_back(
          {{0, 0}, {std::floor(i / 3.0), 1.0 * (i % 3), random.Real(0, 1)}});
    const Patches patches = {Make(definition)};
    const auto tessellator =
        Must(Tessellator::Create(Host(), patches, {.tolerance = 0.003}, Patient()));
    const std::vector<Mesh> meshes = Must(tessellator->Rest(Patient()));
    ExpectNearMesh(random, patches, meshes, tessellator->Summary());
    const auto point = [&](int i) { return Vec3(definition.locals[i].control_points.data()); };
    EXPECT_LT(Mismatch(RowsAt(*patches[0], meshes[0].parameters), meshes[0].positions), 1e-11);
    const SpaceView view(Host(), *patches[0]);
    const std::array corner = {Vec2(0, 0)};
    const Vec3 expected = (point(3) - point(0)).cross(point(1) - point(0)).normalized();
    EXPECT_LT((Must(Normals(view, corner, Must(view.Evaluate(corner, 1))))[0] - expected).norm(),
              1e-3);
  });
}

TEST(BlendingMeshTest, TrianglesCloseUpAndATinHasOnlyItsHull) {
  ForSeeds(4, [](Random& random) {
    auto [corners, triangles] = Octahedron();
    for (double& coordinate : corners) coordinate += random.Real(-0.2, 0.2);
    Viewer ball(0.005);
    TrianglesDefinition definition =
        Must(FitTriangles(corners, triangles, RandomFunction(random), {})).spline->definition();
    ball.Show(random, Must(BlendingTriangles::Create(definition))->patches());
    Move(definition.vertices[4].local, 3, Nudge(random, 0.2), Vec3::Zero());
    EXPECT_EQ(ball.Show(random, Must(BlendingTriangles::Create(definition))->patches()), 4U);
    EXPECT_EQ(ball.facts().open_edges, 0);
    EXPECT_GT(ball.facts().volume, 2);

    std::vector<double> points = {0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 0};
    for (int i = 0; i < 40; ++i)
      points.insert(points.end(), {random.Real(0, 1), random.Real(0, 1), random.Real(0, 0.1)});
    const auto tin = Must(FitTin(Host(), points, {.by_angles = random.Chance(0.5)}, {})).spline;
    const auto tessellator =
        Must(Tessellator::Create(Host(), {tin}, {.tolerance = 0.003}, Patient()));
    const std::vector<Mesh> meshes = Must(tessellator->Rest(Patient()));
    ExpectNearMesh(random, tin->Pieces(), meshes, tessellator->Summary());
    EXPECT_NEAR(Examine(meshes).open_length, 4, 0.05);
    EXPECT_EQ(meshes[0].parameters[3], meshes[0].positions[4]);
  });
}

TEST(LiveMeshTest, AnEditedLocalResendsItsFourBlocksWithoutCracks) {
  ForSeeds(3, [](Random& random) {
    NurbsDefinition torus = Torus(3, 1);
    BlendingDefinition definition =
        Must(ToBlending(Host(), *Make(torus), {.knots = 9}, Patient())).spline->definition();
    // Closing the axes leaves the last row and column of locals unused.
    definition.locals.resize(72);
    for (int row = 8; row > 0; --row)
      definition.locals.erase(definition.locals.begin() + 9 * row - 1);
    for (BlendingAxis& axis : definition.axes) axis.periodic = true;
    Viewer viewer(0.02);
    EXPECT_EQ(viewer.Show(random, {Make(definition)}), 64U);
    EXPECT_EQ(viewer.Show(random, {Make(definition)}), 0U);
    for (int edit = 0; edit < 6; ++edit) {
      if (edit == 3) {
        Must(InsertKnot(definition, 1, definition.axes[1].knots[2] * 0.9));
        EXPECT_LE(viewer.Show(random, {Make(definition)}), 32U);
      } else {
        Move(definition.locals[edit == 0 ? 0 : random.Integer(0, 63)], 3, Nudge(random, 0.2),
             Vec3::Zero());
        EXPECT_EQ(viewer.Show(random, {Make(definition)}), 4U);
      }
      EXPECT_EQ(viewer.facts().open_edges, 0);
    }
  });
}

TEST(LiveMeshTest, NurbsPatchesTearAndHealAndTakeEachOthersKnots) {
  Random random(1);
  // Two caps that meet along a circle, one of them with a pole.
  const NurbsDefinition upper = Revolve({{BezierAxis(3)}, 2, {1, 0, 1, 0.5, 0.5, 1, 0, 1}});
  NurbsDefinition lower = Revolve({{BezierAxis(3)}, 2, {0, -1, 0.5, -1, 1, -0.5, 1, 0}});
  Viewer viewer(0.01);
  EXPECT_EQ(viewer.Show(random, {Make(upper), Make(lower)}), 8U);
  EXPECT_EQ(viewer.facts().open_edges, 0);
  NurbsDefinition torn = lower;
  torn.control_points[3 * (4 + 3) + 2] -= 0.2;
  EXPECT_EQ(viewer.Show(random, {Make(upper), Make(torn)}), 1U);
  EXPECT_GT(viewer.facts().open_edges, 0);
  EXPECT_EQ(viewer.Show(random, {Make(upper), Make(lower)}), 1U);
  EXPECT_EQ(viewer.facts().open_edges, 0);
  // The new corner falls between two vertices of the other patch's block, which must be redone too.
  const Interval domain = Make(lower)->domain()[0];
  Must(InsertKnot(lower, 0, domain.At(0.1037)));
  EXPECT_LE(viewer.Show(random, {Make(upper), Make(lower)}), 6U);
  EXPECT_EQ(viewer.facts().open_edges, 0);
}

TEST(LiveMeshTest, CurvesStayJoinedAndVolumesClosed) {
  ForSeeds(6, [](Random& random) {
    BlendingDefinition curve = RandomBlending(random, 1, 3);
    Viewer line(0.01);
    line.Show(random, {Make(curve)});
    Must(InsertKnot(curve, 0, curve.axes[0].knots[0] + 0.3));
    line.Show(random, {Make(curve)});
    std::map<std::vector<double>, int> ends;
    for (const Mesh& mesh : line.meshes()) {
      ++ends[{mesh.positions.begin(), mesh.positions.begin() + 3}];
      --ends[{mesh.positions.end() - 3, mesh.positions.end()}];
    }
    EXPECT_EQ(std::ranges::count_if(ends, [](const auto& end) { return end.second != 0; }),
              curve.axes[0].periodic ? 0 : 2);
  });
  Random random(1);
  NurbsDefinition cube{{BezierAxis(1), BezierAxis(1), BezierAxis(1)},
                       3,
                       {0, 0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 1, 0, 0, 1, 0, 1, 1, 1, 0, 1, 1, 1}};
  BlendingDefinition volume =
      Must(ToBlending(Host(), *Make(cube), {.degree = 1, .knots = 4}, Patient()))
          .spline->definition();
  Viewer box(0.01);
  box.Show(random, {Make(volume)});
  EXPECT_NEAR(box.facts().volume, 1, 1e-12);
  Move(volume.locals[0], 3, {.translation = {-0.1, -0.1, -0.1}}, Vec3::Zero());
  EXPECT_EQ(box.Show(random, {Make(volume)}), 3U);
  EXPECT_EQ(box.facts().open_edges, 0);
}

}  // namespace
}  // namespace batten::test
