#include "server/geometry/brep/brep.h"

#include "server/geometry/brep/loose_faces.h"
#include "server/geometry/tessellate/brep/brep_tessellator.h"
#include "tests/support/testing.h"

namespace batten::brep {
namespace {

using test::Must;

// A height field with even x and y, so that it cannot come near itself.
NurbsDefinition RandomSheet(test::Random& random, int parameters) {
  NurbsDefinition sheet;
  std::array<int, 2> counts = {1, 1};
  for (int k = 0; k < parameters; ++k) {
    NurbsAxis& axis = sheet.axes.emplace_back(random.Integer(2, 6));
    counts[k] = axis.degree + random.Integer(1, 9);
    for (int i = -axis.degree; i <= counts[k]; ++i) {
      const bool inner = i > 0 && i < counts[k] - axis.degree;
      axis.knots.push_back(std::clamp(
          (i + (inner ? random.Real(-0.3, 0.3) : 0)) / (counts[k] - axis.degree), 0.0, 1.0));
    }
  }
  for (int i = 0; i < counts[0]; ++i) {
    for (int j = 0; j < counts[1]; ++j) {
      sheet.control_points.insert(sheet.control_points.end(),
                                  {2 + 1.0 * i / counts[0], 1.0 * j / counts[1],
                                   random.Real(0, 0.1) + (parameters == 1 ? 0.2 * i : 0)});
      sheet.weights.push_back(random.Real(0.8, 1.2));
    }
  }
  return sheet;
}

std::shared_ptr<const Brep> ModelOf(Shape surface) {
  std::vector<Face> faces = {
      {.surface = std::move(surface), .loops = {RectangleLoop({0, 1}, {0, 1})}}};
  return Must(Brep::Create(Must(FromLooseFaces(std::move(faces))), test::Patient()));
}

Shape RandomSurface(test::Random& random) {
  const auto kind =
      static_cast<ShapeKind>(random.Integer(ShapeKind::kCylinder, ShapeKind::kSplineSurface + 2));
  if (kind >= ShapeKind::kSplineSurface) return Shape::Spline(RandomSheet(random, 2));
  Shape shape{
      .kind = kind, .origin = {0, 0, 1}, .a = random.Real(1, 2), .b = random.Real(0.1, 0.9)};
  if (random.Chance(0.5)) shape.y = -shape.y;
  if (kind == ShapeKind::kExtrusion) shape.z = {0.1, 1, 0};
  if (kind >= ShapeKind::kRevolution) shape.profile = {Shape::Spline(RandomSheet(random, 1))};
  return shape;
}

TEST(ShapeTableTest, SplinesAgreeWithTheNurbsEvaluator) {
  test::ForSeeds(50, [](test::Random& random) {
    const NurbsDefinition sheet = RandomSheet(random, 2);
    const std::array at = {random.Real(0, 1), random.Chance(0.2) ? 1 : random.Real(0, 1)};
    const Buffer expected = Must(Must(Nurbs::Create(sheet))->EvaluatePoints(test::Host(), at, 2));
    const Buffer found =
        Must(ModelOf(Shape::Spline(sheet))->FacePatches()[0]->EvaluatePoints(test::Host(), at, 2));
    for (size_t i = 0; i < 18; ++i)
      EXPECT_NEAR(found.as<double>()[i], expected.as<double>()[i], 1e-9);
  });
}

TEST(ShapeTableTest, DerivativesAreThoseOfThePoints) {
  test::ForSeeds(100, [](test::Random& random) {
    const auto model = ModelOf(RandomSurface(random));
    const Vec2 at(random.Real(0.01, 0.99), random.Real(0.01, 0.99));
    const auto slope = [&](Vec3 Jet::* member, int axis) -> Vec3 {
      const Vec2 step = 1e-7 * Vec2::Unit(axis);
      return (model->geometry().Evaluate(0, at + step).*member -
              model->geometry().Evaluate(0, at - step).*member) /
             2e-7;
    };
    const Jet jet = model->geometry().Evaluate(0, at, /*second=*/true);
    EXPECT_LT((jet.du - slope(&Jet::point, 0)).norm() + (jet.dv - slope(&Jet::point, 1)).norm(),
              1e-6);
    EXPECT_LT((jet.duu - slope(&Jet::du, 0)).norm() + (jet.duv - slope(&Jet::du, 1)).norm() +
                  (jet.dvv - slope(&Jet::dv, 1)).norm(),
              1e-5);
  });
}

// By a pattern search, which needs no derivatives.
double DistanceToSurface(const Geometry& geometry, const Vec3& point, Vec2 at) {
  double least = (geometry.PointAt(0, at) - point).norm();
  for (double step = 0.01; step > 2e-6;) {
    const double before = least;
    for (int k = 0; k < 4; ++k) {
      const Vec2 next = at + (k < 2 ? step : -step) * Vec2::Unit(k % 2);
      const double distance = (geometry.PointAt(0, next) - point).norm();
      if (distance < least) std::tie(at, least) = std::pair(next, distance);
    }
    if (least == before) step /= 4;
  }
  return least;
}

TEST(ShapeTableTest, MeshesGaugedOnTheHostOrTheDeviceAreWithinTheirReportedError) {
  test::ForSeeds(24, [](test::Random& random) {
    const auto model = ModelOf(RandomSurface(random));
    const double tolerance = std::pow(10, random.Real(-3.3, -2));
    std::vector<double> counts;
    for (Compute* compute : {&test::Host(), &test::Device(), &test::CopyingDevice()}) {
      const int64_t launches = compute->launch_count();
      const auto tessellator =
          Must(TessellateBrep(*compute, model, {tolerance}, {}, test::Patient()));
      const Mesh mesh = Must(tessellator->Rest(test::Patient())).at(0);
      EXPECT_EQ(compute->launch_count() > launches, compute != &test::Host());
      counts.push_back(static_cast<double>(mesh.primitive_count()));
      double worst = 0;
      for (size_t sample = 0; sample < 2000; ++sample) {
        Vec3 weights(random.Real(0, 1), random.Real(0, 1), random.Real(0, 1));
        Vec3 point = Vec3::Zero();
        Vec2 at = Vec2::Zero();
        for (int k = 0; k < 3; ++k) {
          const size_t vertex = mesh.indices[3 * (sample % mesh.primitive_count()) + k];
          point += weights[k] / weights.sum() * Vec3(&mesh.positions[3 * vertex]);
          at += weights[k] / weights.sum() * Vec2(&mesh.parameters[2 * vertex]);
        }
        worst = std::max(worst, DistanceToSurface(model->geometry(), point, at));
      }
      EXPECT_LE(worst, tessellator->Summary().max_error);
      EXPECT_LE(tessellator->Summary().max_error, tolerance);
      EXPECT_GT(worst, 0.5 * tolerance);
    }
    EXPECT_NEAR(counts[1], counts[0], 0.1 * counts[0]);
    EXPECT_EQ(counts[1], counts[2]);
  });
}

}  // namespace
}  // namespace batten::brep
