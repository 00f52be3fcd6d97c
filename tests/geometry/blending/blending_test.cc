#include <cmath>

#include "server/geometry/blending/knot_insertion.h"
#include "server/geometry/core/evaluator.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/fit/triangle_fit.h"
#include "server/geometry/nurbs/knot_insertion.h"
#include "tests/support/blends.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

TEST(BlendingTest, BoundsHoldThePoints) {
  ForSeeds(60, [](Random& random) {
    const auto patch = Make(RandomBlending(random, random.Integer(1, 3), 3));
    const std::vector<double> at = RandomParameters(random, *patch, 1);
    Box region;
    for (int axis = 0; axis < patch->parameters(); ++axis) region[axis].Extend(at[axis]);
    const std::vector<double> point = RowsAt(*patch, at);
    for (int k = 0; k < 3; ++k) EXPECT_TRUE(patch->Bound(region)[k].Contains(point[k]));
  });
}

TEST(BlendingTest, ReplacingLocalsIsAsMakingThePatchAnew) {
  ForSeeds(100, [](Random& random) {
    BlendingDefinition definition = RandomBlending(random, random.Integer(1, 3), 3);
    const auto before = Make(definition);
    const auto any_local = [&]() -> Local& {
      return definition.locals[random.Integer(0, static_cast<int>(definition.locals.size()) - 1)];
    };
    any_local().control_points[0] += 1;
    if (Local& local = any_local(); random.Chance(0.5)) {
      local = {.degrees = local.degrees, .weight = 2};
      std::ranges::fill(local.degrees, random.Integer(0, 5));
      local.control_points.resize(3 * Product(local.counts()), 0.5);
      if (random.Chance(0.5)) local.local_weights.resize(Product(local.counts()), 3);
    }
    const auto replaced = Must(before->WithLocals(definition.locals));
    const auto anew = Make(definition);
    const std::vector<double> at = RandomParameters(random, *anew, 100);
    EXPECT_EQ(RowsAt(*replaced, at, 1), RowsAt(*anew, at, 1));
    Box region;
    for (int axis = 0; axis < anew->parameters(); ++axis) region[axis].Extend(at[axis]);
    EXPECT_EQ(replaced->Fingerprint(region), anew->Fingerprint(region));
    EXPECT_EQ(replaced->Bound(region)[0].max, anew->Bound(region)[0].max);

    any_local().weight = -1;
    EXPECT_FALSE(before->WithLocals(definition.locals).ok());
  });
}

TEST(BlendingTest, ExactInsertionKeepsPointsAndDerivatives) {
  ForSeeds(100, [](Random& random) {
    BlendingDefinition definition =
        RandomBlending(random, random.Integer(1, 3), random.Integer(1, 3));
    const auto before = Make(definition);
    for (int i = 0; i < 4; ++i) {
      const int axis = random.Integer(0, before->parameters() - 1);
      const std::vector<double>& knots = definition.axes[axis].knots;
      const int span = random.Integer(0, static_cast<int>(knots.size()) - 2);
      EXPECT_EQ(Must(InsertKnot(definition, axis,
                                Interval{knots[span], knots[span + 1]}.At(random.Real(0.1, 0.9)))),
                span + 1U);
    }
    const auto after = Make(definition);
    std::vector<double> at = RandomParameters(random, *before, 100);
    // The quotient that makes a new local is 0 / 0 at the knots.
    for (size_t i = 0; i < 20 * definition.axes.size(); ++i) {
      const std::vector<double>& knots = definition.axes[i % definition.axes.size()].knots;
      at[i] = knots[random.Integer(0, static_cast<int>(knots.size()) - 1)];
    }
    EXPECT_LT(Mismatch(RowsAt(*after, at), RowsAt(*before, at)), 1e-12);
    EXPECT_LT(Mismatch(RowsAt(*after, at, 1), RowsAt(*before, at, 1)), 1e-8);
  });
}

TEST(BlendingTest, ApproximateInsertionChangesOneSpanAndImprovesWithDegree) {
  ForSeeds(40, [](Random& random) {
    BlendingDefinition definition =
        RandomBlending(random, random.Integer(1, 2), 3, /*local_weights=*/false);
    const auto before = Make(definition);
    const Interval span{definition.axes[0].knots[0], definition.axes[0].knots[1]};
    const size_t knot = Must(InsertKnot(definition, 0, span.At(random.Real(0.3, 0.7))));
    const std::vector<double> at = RandomParameters(random, *before, 300);
    std::vector<double> changes;
    for (const int degree : {3, 11}) {
      BlendingDefinition plain = definition;
      Must(ApproximateSlots(plain, 0, knot, degree));
      EXPECT_TRUE(plain.axes[0].slots.empty());
      const auto after = Blending::Create(plain);
      if (!after.ok()) return;  // A fitted weight was negative.
      changes.push_back(Mismatch(RowsAt(**after, at), RowsAt(*before, at)));
      for (size_t i = 0; i < at.size(); i += before->parameters()) {
        const auto point = std::span(at).subspan(i, before->parameters());
        EXPECT_TRUE(span.Contains(at[i]) ||
                    Mismatch(RowsAt(**after, point), RowsAt(*before, point)) < 1e-13);
      }
    }
    EXPECT_LT(changes[1], changes[0] + 1e-10);
    EXPECT_LT(changes[1], 0.03);
  });
}

TEST(BlendingTest, NamesWhatIsWrong) {
  const auto spoiled = [](auto change) {
    BlendingDefinition definition = RollingSheet(3);
    change(definition);
    return Blending::Create(definition);
  };
  EXPECT_TRUE(Rejects(spoiled([](auto& d) { d.locals.pop_back(); }),
                      "locals has 8 entries, but the knots call for 3 x 3"));
  EXPECT_TRUE(Rejects(spoiled([](auto& d) { d.axes[0].periodic = true; }), "2 x 3"));
  EXPECT_TRUE(Rejects(spoiled([](auto& d) { d.axes[1].knots[1] = 0; }), "axes[1].knots[1]"));
  EXPECT_TRUE(
      Rejects(spoiled([](auto& d) { d.axes[1].function.lambda = 2; }), "axes[1].function.lambda"));
  EXPECT_TRUE(Rejects(spoiled([](auto& d) { d.axes[0].slots = {{0}, {1}, {1}, {2}}; }),
                      "axes[0].slots[1]"));
  EXPECT_TRUE(
      Rejects(spoiled([](auto& d) { d.locals[4].degrees[0] = 3; }), "locals[4].control_points"));
  EXPECT_TRUE(Rejects(spoiled([](auto& d) { d.locals[4].control_points[2] = NAN; }),
                      "locals[4].control_points[2]"));
  EXPECT_TRUE(Rejects(spoiled([](auto& d) { d.locals[2].weight = 0; }), "locals[2].weight"));
  EXPECT_TRUE(Rejects(spoiled([](auto& d) { d.locals[2].arc_rate = 1; }), "locals[2].arc"));
}

TEST(NurbsInsertionTest, KeepsThePatch) {
  ForSeeds(150, [](Random& random) {
    std::vector<int> degrees(random.Integer(1, 3));
    for (int& degree : degrees) degree = random.Integer(1, 4);
    NurbsDefinition definition =
        RandomPatch(random, degrees, random.Integer(1, 3), random.Chance(0.5));
    const auto before = Make(definition);
    const int axis = random.Integer(0, before->parameters() - 1);
    const size_t count = definition.axes[axis].control_count();
    if (std::cmp_less(count, degrees[axis])) return;
    Must(InsertKnot(definition, axis, RandomParameters(random, *before, 1)[axis]));
    EXPECT_EQ(definition.axes[axis].control_count(), count + 1);
    const std::vector<double> at = RandomParameters(random, *before, 50);
    EXPECT_LT(Mismatch(RowsAt(*Make(definition), at), RowsAt(*before, at)), 1e-12);
  });
}

TEST(TrianglesTest, NeighboursShareTheirEdgesAndTheirVerticesNormals) {
  ForSeeds(10, [](Random& random) {
    auto [corners, triangles] = Octahedron();
    for (double& coordinate : corners) coordinate += random.Real(-0.2, 0.2);
    const auto surface =
        Must(FitTriangles(corners, triangles, RandomFunction(random, /*smooth=*/false), {})).spline;
    // Triangles 0 and 4 are (0, 1, 4) and (1, 0, 5).
    const Patch& upper = *surface->patches()[0];
    const Patch& lower = *surface->patches()[4];
    const double t = random.Real(0, 1);
    EXPECT_LT(Mismatch(RowsAt(upper, std::array{t, 0.0}), RowsAt(lower, std::array{1 - t, 0.0})),
              1e-13);
    const std::vector<double> a = RowsAt(upper, std::array{0.0, 0.0}, 1);
    const std::vector<double> b = RowsAt(lower, std::array{1.0, 0.0}, 1);
    EXPECT_LT(Mismatch(std::span(a).first(3), std::span(corners).first(3)), 1e-14);
    const BFunctionSpec& function = surface->definition().function;
    if (function.has_order() && function.order == 0) return;
    EXPECT_NEAR(Vec3(&a[3])
                    .cross(Vec3(&a[6]))
                    .normalized()
                    .dot(Vec3(&b[3]).cross(Vec3(&b[6])).normalized()),
                1, 1e-12);
  });
}

TEST(TrianglesTest, ParametersOutsideTheTriangleAreRefusedOrClamped) {
  const auto [corners, triangles] = Octahedron();
  const auto surface = Must(FitTriangles(corners, triangles, {}, {})).spline;
  const Patch& patch = *surface->patches()[0];
  const std::array outside = {0.9, 0.3};
  EXPECT_TRUE(Fails(Evaluator::Create(Host(), patch, {.points = outside, .point_columns = 2}),
                    absl::StatusCode::kOutOfRange, "u + v"));
  Evaluator clamped = Must(
      Evaluator::Create(Host(), patch, {.points = outside, .point_columns = 2, .clamp = true}));
  EXPECT_LT(Mismatch(Must(clamped.Next()).as<double>(), RowsAt(patch, std::array{0.8, 0.2})),
            1e-15);
}

TEST(TrianglesTest, NamesWhatIsWrong) {
  const auto with = [](std::vector<uint32_t> triangles) {
    return FitTriangles(Octahedron().first, std::move(triangles), {}, {});
  };
  EXPECT_TRUE(Rejects(with({0, 1, 9}), "triangle 0 has the vertex 9"));
  EXPECT_TRUE(Rejects(with({0, 1, 4, 1, 2, 1}), "triangle 1 is degenerate"));
  EXPECT_TRUE(Rejects(with({0, 1, 4, 1, 0, 5, 0, 1, 2}), "vertices 0 and 1 is not manifold"));
  EXPECT_TRUE(Rejects(with({0, 1, 4, 0, 1, 5}), "triangles 0 and 1 face opposite ways"));
  EXPECT_TRUE(Rejects(with({0, 1, 4, 2, 3, 4}), "vertex 4 is not manifold"));
  EXPECT_TRUE(
      Rejects(FitTriangles(std::vector<double>{0, 0, 0, 1, 1, 1, 2, 2, 2}, {0, 1, 2}, {}, {}),
              "on one line"));
  TrianglesDefinition definition = Must(with(Octahedron().second)).spline->definition();
  definition.vertices[2].neighbours[0] = 0;
  EXPECT_TRUE(
      Rejects(BlendingTriangles::Create(definition), "vertices[2].neighbours lacks vertex 1"));
}

TEST(TinTest, PassesThroughItsVerticesWithoutStepsOrOvershoot) {
  ForSeeds(10, [](Random& random) {
    std::vector<double> points;
    for (int i = 0; i < 80; ++i)
      points.insert(points.end(),
                    {5e5 + random.Real(0, 100), 5e6 + random.Real(0, 100), random.Real(10, 20)});
    const bool by_angles = random.Chance(0.6);
    const Fitted<Tin> fit = Must(FitTin(Host(), points, {.by_angles = by_angles}, {}));
    EXPECT_LT(fit.max_residual, 1e-9);
    EXPECT_TRUE(fit.warnings.empty());
    // Each edge is seen from both of its triangles. A fifth of them have no bilinear patch.
    std::map<std::pair<uint32_t, uint32_t>, std::vector<double>> seen;
    const Patches pieces = fit.spline->Pieces();
    double steepest_crease = 0;
    for (size_t i = 0; i < 3 * pieces.size(); ++i) {
      const uint32_t from = fit.spline->definition().triangles[i];
      const uint32_t to = fit.spline->definition().triangles[i - i % 3 + (i + 1) % 3];
      Vec3 weights = Vec3::Zero();
      weights[static_cast<int>(i % 3)] = from < to ? 0.25 : 0.75;
      weights[static_cast<int>((i + 1) % 3)] = from < to ? 0.75 : 0.25;
      const std::vector<double> row = RowsAt(*pieces[i / 3], std::array{weights[1], weights[2]}, 1);
      const auto [other, is_new] = seen.emplace(std::minmax(from, to), row);
      if (is_new) continue;
      const auto normal = [](const std::vector<double>& jet) {
        return Vec3(&jet[3]).cross(Vec3(&jet[6])).normalized().eval();
      };
      EXPECT_NEAR(row[2], other->second[2], 1e-9);
      steepest_crease = std::max(steepest_crease, (normal(row) - normal(other->second)).norm());
    }
    EXPECT_EQ(steepest_crease < 1e-6, by_angles) << steepest_crease;
    for (const auto& piece : pieces) {
      const std::vector<double> rows = RowsAt(*piece, RandomParameters(random, *piece, 5));
      for (size_t i = 0; i < rows.size(); i += 3) {
        EXPECT_TRUE(piece->Bound({})[2].Contains(rows[i + 2]));
        EXPECT_NEAR(RowsAt(*fit.spline, std::span(rows).subspan(i, 2))[0], rows[i + 2], 1e-4);
      }
    }
    EXPECT_TRUE(std::isnan(RowsAt(
        *fit.spline, std::array{fit.spline->domain()[0].min, fit.spline->domain()[1].min - 1})[0]));
  });
}

TEST(TinTest, NamesWhatIsWrong) {
  const std::vector<double> points = {0, 0, 0, 4, 0, 0, 0, 4, 0, 1, 1,
                                      5, 2, 0, 1, 1, 2, 3, 2, 1, 3};
  EXPECT_TRUE(Rejects(Tin::Create({{}, true, points, {0, 1, 4}}), "triangle 0 is degenerate"));
  EXPECT_TRUE(
      Rejects(Tin::Create({{}, true, points, {0, 1, 2, 1, 0, 3}}), "triangles 0 and 1 overlap"));
  EXPECT_TRUE(Rejects(Tin::Create({{}, true, points, {0, 1, 2, 3, 5, 6}}), "overlap"));
  EXPECT_TRUE(
      Rejects(FitTin(Host(), std::vector<double>{0, 0, 0, 1, 1, 0, 2, 2, 0}, {}, {}), "one line"));
}

}  // namespace
}  // namespace batten::test
