#include "server/geometry/core/evaluator.h"

#include <cmath>
#include <numbers>

#include "server/geometry/core/space_view.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

using Rows = std::vector<std::vector<double>>;

Rows Evaluate(const NurbsDefinition& definition, const EvaluationPlan& plan) {
  const auto patch = Make(definition);
  Evaluator evaluator = Must(Evaluator::Create(Host(), *patch, plan));
  Rows rows;
  while (!evaluator.done()) {
    const Buffer batch = Must(evaluator.Next());
    for (auto rest = batch.as<double>(); !rest.empty(); rest = rest.subspan(evaluator.columns())) {
      rows.emplace_back(rest.begin(), rest.begin() + evaluator.columns());
    }
  }
  EXPECT_EQ(std::ssize(rows), evaluator.rows());
  return rows;
}

TEST(EvaluatorTest, SphereHasItsNormalAndCurvatureUpToThePoles) {
  std::vector<double> points;
  for (const double u : {0.0, 0.3, 1.0, 2.5, 4.0}) {
    for (const double v : {0.0, 1e-15, 1e-11, 1e-8, 1e-6, 1e-4, 0.4, 1.0, 2 - 1e-9, 2.0})
      points.insert(points.end(), {u, v});
  }
  for (const auto& row : Evaluate(
           Sphere(4), {.points = points, .point_columns = 2, .normal = true, .curvature = true})) {
    EXPECT_LT((Vec3(&row[3]) - Vec3(row.data()) / 4).norm(), 1e-8);
    EXPECT_NEAR(row[6], 1.0 / 16, 1e-6);
    for (int k = 7; k < 10; ++k) EXPECT_NEAR(row[k], -0.25, 1e-6);
  }
}

TEST(EvaluatorTest, TorusHasItsPrincipalCurvatures) {
  for (const auto& row : Evaluate(Torus(3, 1), {.grid = {{13}, {17}}, .curvature = true})) {
    const double ring = std::hypot(row[0], row[1]);
    const double around = -(ring - 3) / ring;
    EXPECT_NEAR(row[3], -around, 1e-12);
    EXPECT_NEAR(row[4], (around - 1) / 2, 1e-12);
    EXPECT_NEAR(row[5], around, 1e-12);
    EXPECT_NEAR(row[6], -1, 1e-12);
  }
}

TEST(EvaluatorTest, ConeTipHasTheNormalOfItsRulingAndNoMeanCurvature) {
  const Rows rows = Evaluate(Cone(2), {.grid = {{11}, {2}}, .normal = true, .curvature = true});
  for (size_t i = 0; i < rows.size(); i += 2) {
    const Vec3 expected = Vec3(2 * rows[i][0], 2 * rows[i][1], 1).normalized();
    EXPECT_LT((Vec3(&rows[i + 1][3]) - expected).norm(), 1e-8);
    EXPECT_TRUE(std::isnan(rows[i + 1][7]));
  }
}

TEST(EvaluatorTest, NormalsSurviveRepeatedControlPoints) {
  // A plane whose first two rows coincide, and whose far corner has parallel tangents.
  const NurbsDefinition plane{
      {BezierAxis(2), BezierAxis(2)}, 2, {0, 0, 0, 1, 0, 2, 0, 0, 0, 1, 0, 2, 4, 0, 4, 1, 2, 1.5}};
  for (const auto& row : Evaluate(plane, {.grid = {{5}, {5}}, .normal = true})) {
    EXPECT_EQ(Vec3(&row[2]), Vec3(0, 0, 1));
  }
}

TEST(EvaluatorTest, CurvesAndGraphsHaveNormalsAndCurvature) {
  for (const auto& row : Evaluate(Circle(5), {.grid = {{9}}, .normal = true, .curvature = true})) {
    EXPECT_LT((Vec3(&row[2]) + Vec3(row[0], row[1], 0) / 5).norm(), 1e-14);
    EXPECT_NEAR(row[5], 0.2, 1e-14);
  }
  // z = x y at the origin.
  const Rows saddle = Evaluate({{BezierAxis(1), BezierAxis(1)}, 1, {0, 0, 0, 1}},
                               {.grid = {{1}, {1}}, .normal = true, .curvature = true});
  EXPECT_EQ(saddle[0], (std::vector<double>{0, 0, 0, 1, -1, 0, 1, -1}));
}

TEST(EvaluatorTest, BatchesKeepTheGridsOrder) {
  NurbsDefinition identity{{BezierAxis(1), BezierAxis(1), BezierAxis(1)}};
  for (int i = 0; i < 8; ++i) {
    for (const int bit : {4, 2, 1}) identity.control_points.push_back((i & bit) != 0 ? 1 : 0);
  }
  for (const auto [nu, nv, nw] :
       {std::array{2, 2, 70'001}, {2, 7, 20'001}, {3, 301, 299}, {701, 11, 13}}) {
    const Rows rows = Evaluate(identity, {.grid = {{nu}, {nv}, {nw}}});
    for (int i = 0; i < nu * nv * nw; ++i) {
      const Vec3 steps = Eigen::Vector3i(i / nw / nv, i / nw % nv, i % nw).cast<double>();
      ASSERT_LT((Vec3(rows[i].data()) - steps.cwiseQuotient(Vec3(nu - 1, nv - 1, nw - 1))).norm(),
                1e-15)
          << i;
    }
  }
}

TEST(EvaluatorTest, NamesItsColumns) {
  const auto names = [](const NurbsDefinition& patch, const EvaluationPlan& plan) {
    return Must(Evaluator::Create(Host(), *Make(patch), plan)).columns();
  };
  EXPECT_EQ(
      names(Sphere(1), {.grid = {{1}, {1}}, .derivatives = 2, .normal = true, .curvature = true}),
      25);
  const auto heights = Make({{BezierAxis(1), BezierAxis(1)}, 1, {0, 0, 0, 1}});
  EXPECT_EQ(Must(Evaluator::Create(Host(), *heights, {.grid = {{1}, {1}}, .derivatives = 2}))
                .ColumnNames(),
            (std::vector<std::string>{"z", "dz_dx", "dz_dy", "dz_dxx", "dz_dxy", "dz_dyy"}));
}

TEST(EvaluatorTest, FindsOneBadParameterAnywhereAmongMany) {
  const auto sheet = Make({{{1, {0, 0, 1, 1}}, {1, {2, 2, 3, 3}}}, 1, {0, 1, 2, 3}});
  std::vector<double> good;
  for (int row = 0; row < 15; ++row) good.insert(good.end(), {0.5, 2.5});
  Must(Evaluator::Create(Host(), *sheet, {.points = good, .point_columns = 2}));
  for (size_t i = 0; i < good.size(); ++i) {
    for (const double bad : {good[i ^ 1], double{NAN}}) {
      std::vector<double> points = good;
      points[i] = bad;
      EXPECT_TRUE(Fails(
          Evaluator::Create(Host(), *sheet, {.points = points, .point_columns = 2}),
          std::isnan(bad) ? absl::StatusCode::kInvalidArgument : absl::StatusCode::kOutOfRange,
          absl::StrFormat("points[%d]", i / 2)));
    }
  }
}

TEST(EvaluatorTest, OutsideTheDomainIsAnErrorUnlessClampedOrPeriodic) {
  const auto circle = Make(Circle(1));
  const std::vector<double> points = {1, 4.5};
  const auto create = [&](const EvaluationPlan& plan) {
    return Evaluator::Create(Host(), *circle, plan);
  };
  EXPECT_TRUE(Fails(create({.points = points, .point_columns = 1}), absl::StatusCode::kOutOfRange,
                    "points[1]: u = 4.5 is outside the domain [0, 4]"));
  EXPECT_TRUE(Fails(create({.grid = {{3, Interval{-1, 1}}}}), absl::StatusCode::kOutOfRange,
                    "grid.axes[0].range"));
  EXPECT_TRUE(
      Rejects(create({.points = std::array<double, 1>{NAN}, .point_columns = 1, .clamp = true}),
              "u is nan"));
  EXPECT_TRUE(Rejects(create({.points = points, .point_columns = 2}), "points has 2 columns"));
  EXPECT_TRUE(Rejects(create({.grid = {{0}}}), "grid.axes[0].count"));
  EXPECT_TRUE(Rejects(create({.grid = {{2}}, .derivatives = 9}), "derivatives is 9"));
  EXPECT_TRUE(
      Fails(create({.grid = {{int64_t{1} << 40}}}), absl::StatusCode::kResourceExhausted, "limit"));
  EXPECT_EQ(Evaluate(Circle(1), {.points = points, .point_columns = 1, .clamp = true})[1],
            (std::vector<double>{1, 0}));

  const NurbsDefinition square{{{1, {0, 1, 2, 3, 4}, true}}, 2, {0, 0, 1, 0, 1, 1, 0, 1}};
  EXPECT_EQ(Evaluate(square, {.points = std::array{-0.5, 9.5}, .point_columns = 1}),
            (Rows{{0, 0.5}, {1, 0.5}}));
}

}  // namespace
}  // namespace batten::test
