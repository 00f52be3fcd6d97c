#include "server/geometry/core/enclosure.h"

#include <cmath>

#include "server/geometry/blending/enclosures.h"
#include "server/geometry/blending/knot_insertion.h"
#include "server/geometry/brep/geometry.h"
#include "server/geometry/brep/shape_encloser.h"
#include "server/geometry/fit/triangle_fit.h"
#include "tests/support/blends.h"
#include "tests/support/dyadic.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

Lanes QuadraticAt(const Enclosure& enclosure, double s, double t) {
  const auto& [one, by_s, by_t, by_ss, by_st, by_tt] = enclosure.terms;
  return one + s * by_s + t * by_t + (2 * s * s - 1) * by_ss + s * t * by_st +
         (2 * t * t - 1) * by_tt;
}

// A part of one span, from all of it down to a ten-thousandth, and often at its end.
Interval RandomPartOfSpan(Random& random, std::span<const double> breaks) {
  const int span = random.Integer(0, static_cast<int>(breaks.size()) - 2);
  const double size = std::pow(10, std::min(random.Real(-4, 1), 0.0));
  const double start = std::clamp(random.Real(-0.3, 1.3), 0.0, 1.0) * (1 - size);
  const Interval whole{breaks[span], breaks[span + 1]};
  return {whole.At(start), whole.At(start + size)};
}

using Encloser = std::function<Enclosure(const Rectangle&)>;

// `point_at` is the family's own evaluator, which shares no code with its enclosures.
void ExpectEncloses(const Encloser& enclose, const std::function<Vec3(const Vec2&)>& point_at,
                    const Rectangle& box, bool triangular = false) {
  const Enclosure enclosure = enclose(box);
  for (int i = 0; i <= 8; ++i) {
    for (int j = 0; j <= (box[1].length() > 0 ? 8 : 0); ++j) {
      const Vec2 at(box[0].At(i / 8.0), box[1].At(j / 8.0));
      if (triangular && at.sum() > 1) continue;
      const Vec3 point = point_at(at);
      const Lanes off = (ToLanes(point) - QuadraticAt(enclosure, i / 4.0 - 1, j / 4.0 - 1)).abs();
      // The evaluator rounds too.
      ASSERT_LE((off - enclosure.Slack()).head<3>().maxCoeff(), 1e-12 * (1 + point.norm()))
          << "at " << at.transpose();
    }
  }
  // A slack that is merely safe would be of no use.
  Rectangle small = box;
  for (Interval& range : small) range = {range.At(0.4), range.At(0.4001)};
  if (!triangular || small[0].max + small[1].max < 1) {
    EXPECT_LT(LengthOf(enclose(small).Slack()), 1e-7 * (1 + LengthOf(enclose(small).Size())));
  }
}

void ExpectEncloses(Random& random, const Patch& patch) {
  const int fixed = random.Integer(0, 2);
  const SpaceView view = patch.parameters() < 3
                             ? SpaceView(Host(), patch)
                             : SpaceView(Host(), patch, (fixed + 2) % 3, (fixed + 1) % 3,
                                         patch.domain()[fixed].At(random.Integer(0, 1)));
  for (int trial = 0; trial < 10; ++trial) {
    ExpectEncloses(
        [&](const Rectangle& box) { return Must(view.Enclose({&box, 1}))[0]; },
        [&](const Vec2& at) { return Must(view.Evaluate({&at, 1}, 0))[0].point; },
        {RandomPartOfSpan(random, view.axis(0).breaks),
         view.is_curve() ? Interval{0, 0} : RandomPartOfSpan(random, view.axis(1).breaks)},
        patch.triangular());
  }
}

int RandomDimension(Random& random, int parameters) {
  return parameters == 3 ? 3 : random.Integer(1, 3);
}

TEST(EnclosureTest, HoldsNurbs) {
  ForSeeds(100, [](Random& random) {
    std::vector<int> degrees(random.Integer(1, 3));
    for (int& degree : degrees) degree = random.Integer(1, degrees.size() == 3 ? 4 : 12);
    const int dimension = RandomDimension(random, static_cast<int>(degrees.size()));
    ExpectEncloses(random, *Make(RandomPatch(random, degrees, dimension, random.Chance(0.5))));
  });
}

TEST(EnclosureTest, HoldsDyadicSplines) {
  ForSeeds(40, [](Random& random) {
    const int parameters = random.Integer(1, 3);
    const dyadic::Space space =
        RandomSpace(random, parameters, RandomDimension(random, parameters), 5);
    ExpectEncloses(random,
                   *Make(DyadicDefinition{space, RandomDisplacements(random, space, 3).layers}));
  });
}

TEST(EnclosureTest, HoldsBlendingSplinesAlsoAfterKnotsAreInserted) {
  ForSeeds(150, [](Random& random) {
    const int parameters = random.Integer(1, 3);
    BlendingDefinition definition =
        RandomBlending(random, parameters, RandomDimension(random, parameters));
    for (int count = random.Integer(0, 2); count > 0; --count) {
      const int axis = random.Integer(0, parameters - 1);
      const std::vector<double>& knots = definition.axes[axis].knots;
      Must(InsertKnot(definition, axis, std::lerp(knots[0], knots.back(), random.Real(0.1, 0.9))));
    }
    ExpectEncloses(random, *Make(std::move(definition)));
  });
}

TEST(EnclosureTest, HoldsBlendedTriangles) {
  ForSeeds(30, [](Random& random) {
    const auto [corners, triangles] = Octahedron();
    const auto surface =
        Must(FitTriangles(corners, triangles, RandomFunction(random, /*smooth=*/false), {})).spline;
    ExpectEncloses(random, *surface->patches()[random.Integer(0, 7)]);
  });
}

TEST(EnclosureTest, HoldsEveryKindOfBFunctionEvenANarrowStep) {
  ForSeeds(60, [](Random& random) {
    BFunctionSpec spec = RandomFunction(random, /*smooth=*/false);
    if (spec.kind == BFunctionSpec::Kind::kExpoRational) {
      spec.alpha = random.Real(0.3, 3);
      spec.beta = std::pow(10, random.Real(-3, 2));
    }
    const auto function = Must(MakeBFunction(spec));
    for (int trial = 0; trial < 20; ++trial) {
      const Interval range = RandomPartOfSpan(random, std::array{0.0, 1.0});
      const Enclosure enclosure = EncloseBFunction(*function, range, Vec2::UnitX());
      for (int i = 0; i <= 200; ++i) {
        ASSERT_NEAR(function->Evaluate(range.At(i / 200.0), 0)[0],
                    QuadraticAt(enclosure, i / 100.0 - 1, 0)[0], enclosure.Slack()[0] + 1e-15);
      }
    }
  });
}

TEST(EnclosureTest, HoldsCadSurfacesAlsoPastTheEndsOfASpline) {
  using brep::ShapeKind;
  ForSeeds(200, [](Random& random) {
    const auto spline = [&](const std::vector<int>& degrees) {
      return brep::Shape::Spline(RandomPatch(random, degrees, 3, random.Chance(0.5)));
    };
    const auto analytic = [&](int least, int most) {
      const Eigen::Matrix3d frame =
          Eigen::AngleAxisd(random.Real(0, 3), Vec3(1, 2, 3).normalized()).matrix();
      return brep::Shape{static_cast<ShapeKind>(random.Integer(least, most)),
                         {1, -2, 3},
                         frame.col(0),
                         frame.col(1),
                         frame.col(2),
                         random.Real(1, 2),
                         random.Real(0.1, 0.9)};
    };
    brep::Shape surface = random.Chance(0.4) ? spline({random.Integer(1, 5), random.Integer(1, 5)})
                                             : analytic(ShapeKind::kPlane, ShapeKind::kExtrusion);
    if (surface.is_swept()) {
      surface.profile = {random.Chance(0.5) ? spline({random.Integer(1, 5)})
                                            : analytic(ShapeKind::kLine, ShapeKind::kHyperbola)};
    }
    const brep::Definition definition{.faces = {{.surface = surface}}};
    const brep::Geometry geometry = Must(brep::Geometry::Create(definition));
    const brep::ShapeEncloser encloser(surface, geometry.table(), geometry.surface(0));
    for (int trial = 0; trial < 10; ++trial) {
      Rectangle box;
      for (const int axis : {0, 1}) {
        std::vector<double> breaks = Must(encloser.Breaks(axis, {-4, 6}));
        breaks.insert(breaks.begin(), -4);
        breaks.push_back(6);
        box[axis] = RandomPartOfSpan(random, breaks);
      }
      ExpectEncloses([&](const Rectangle& own) { return encloser.Over(own); },
                     [&](const Vec2& at) { return geometry.PointAt(0, at); }, box);
    }
  });
}

}  // namespace
}  // namespace batten::test
