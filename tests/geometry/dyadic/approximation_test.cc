#include <cmath>
#include <functional>

#include "server/geometry/core/piece_bounds.h"
#include "server/geometry/dyadic/approximation/ranking.h"
#include "server/geometry/dyadic/approximation/top_down.h"
#include "server/geometry/dyadic/edit/editor.h"
#include "server/geometry/formula/expression.h"
#include "tests/support/blends.h"
#include "tests/support/dyadic.h"
#include "tests/support/shapes.h"
#include "tests/support/terrains.h"

namespace batten::test {
namespace {

using dyadic::Basis;
using dyadic::Editor;
using dyadic::Space;
using dyadic::Template;
using Spline = std::shared_ptr<const Dyadic>;

std::pair<Spline, double> Copy(const Patch& source, double tolerance, int degree = 3) {
  Space space{.dimension = source.dimension()};
  for (const ParameterAxis& axis : source.axes())
    space.axes.push_back({degree, 1, axis.periodic, axis.domain()});
  dyadic::Approximation copy = Must(ApproximateTopDown(space, dyadic::Target::Of(Host(), source),
                                                       tolerance, kMaxControlPoints, Patient()));
  return {Make({space, std::move(copy.displacements)}), copy.max_error};
}

double PatchesApart(Random& random, const Patch& a, const Patch& b, const Box& region) {
  const std::vector<double> points = RandomParameters(random, a.parameters(), region, 3000);
  return test::Apart(ValuesAt(a, points), ValuesAt(b, points), a.dimension());
}

TEST(TopDownTest, TheErrorIsABoundWithinTheTolerance) {
  ForSeeds(24, [](Random& random) {
    const int parameters = random.Chance(0.1) ? 3 : random.Integer(1, 2);
    const auto source = Make(
        parameters == 3 ? NurbsDefinition{{BezierAxis(2), BezierAxis(1), BezierAxis(1)},
                                          1,
                                          {0, 1, 3, 1, 2, 0, 1, 5, 2, 2, 0, 1}}
                        : RandomPatch(random, std::vector<int>(parameters, random.Integer(1, 4)),
                                      random.Integer(1, 3), random.Chance(0.4)));
    const double tolerance = parameters == 1 ? 1e-6 : 0.03;
    const auto [copy, error] =
        Copy(*source, tolerance, random.Integer(parameters == 1 ? 2 : 1, 6 / parameters));
    EXPECT_LE(error, tolerance);
    EXPECT_LE(PatchesApart(random, *source, *copy, source->domain()), error + 1e-12);
  });
}

TEST(TopDownTest, FindsASpikeThatSamplesWouldMissAndSpendsLittleOnIt) {
  constexpr double kAt = 0.3141;
  constexpr double kWidth = 1e-6;
  const NurbsAxis axis{3,
                       {0, 0, 0, 0, kAt - 2 * kWidth, kAt - kWidth, kAt, kAt + kWidth,
                        kAt + 2 * kWidth, 1, 1, 1, 1}};
  NurbsDefinition spike{{axis, axis}, 1, std::vector<double>(81)};
  spike.control_points[40] = 1;
  const auto source = Make(spike);
  const auto [copy, error] = Copy(*source, 1e-3);
  Random random(1);
  const Interval near{kAt - 3 * kWidth, kAt + 3 * kWidth};
  EXPECT_LE(PatchesApart(random, *source, *copy, {near, near}), error);
  EXPECT_NEAR(ValuesAt(*copy, std::array{kAt, kAt})[0], 4.0 / 9, 1e-3);
  EXPECT_LT(copy->control_count(), 3000U);
}

TEST(RankingTest, EveryPrefixIsWithinItsErrorAndThatIsClose) {
  ForSeeds(12, [](Random& random) {
    const int parameters = random.Integer(1, 2);
    const dyadic::Displacements spline = RandomDisplacements(
        random, RandomSpace(random, parameters, random.Integer(1, 3), 4), 4 - parameters);
    const Spline whole = Make({spline.space, spline.layers});
    const auto ranking =
        Must(dyadic::Ranking::Create({whole}, dyadic::Ranking::Order::kByMagnitude, Patient()));
    for (const size_t count : {size_t{0}, ranking.size() / 3,
                               Must(ranking.CountWithin(0.05, Patient())), ranking.size()}) {
      const double error = Must(ranking.ErrorOfPrefix(count));
      const double found =
          PatchesApart(random, *whole, *Make(ranking.Prefix(count)[0]), whole->domain());
      EXPECT_LE(found, error);
      EXPECT_LE(error, 2.5 * found + 1e-10);
    }
    EXPECT_LE(Must(ranking.ErrorOfPrefix(Must(ranking.CountWithin(0.05, Patient())))), 0.05);
  });
}

TEST(RangeTest, HoldsDenseSamplesOfEveryFamilyAndClosesIn) {
  const auto hills = MakeTerrain({.columns = 90, .rows = 70}, Hills, 0);
  ForSeeds(60, [&](Random& random) {
    const int parameters = random.Integer(1, 2);
    const dyadic::Displacements spline =
        RandomDisplacements(random, RandomSpace(random, parameters, 2, 4), 3);
    const Patches patches = {
        Make(RandomPatch(random, std::vector<int>(parameters, 3), 3, random.Chance(0.5))), hills,
        Make({spline.space, spline.layers}), Make(RandomBlending(random, parameters, 3))};
    for (const auto& patch : patches) {
      const Box region = RandomRegion(random, *patch);
      const Box range = Must(RangeOver(Host(), *patch, patch->Polynomials(), region));
      const std::vector<double> values =
          ValuesAt(*patch, RandomParameters(random, patch->parameters(), region, 500));
      Box seen;
      for (size_t i = 0; i < values.size(); ++i) seen[i % patch->dimension()].Extend(values[i]);
      for (int k = 0; k < patch->dimension(); ++k) {
        ASSERT_TRUE(range[k].min <= seen[k].min + 1e-13 && seen[k].max <= range[k].max + 1e-13);
        const bool small = region[0].length() < 0.02 * patch->domain()[0].length();
        EXPECT_TRUE(!small || !patch->Polynomials() ||
                    range[k].length() <= 2 * seen[k].length() + 1e-9);
      }
    }
  });
}

// A torus or its outer circle, with some detail all over.
Spline Rough(int parameters) {
  static const std::array<Spline, 2> made = [] {
    std::array<Spline, 2> both;
    for (const int own : {1, 2}) {
      std::vector<std::string> formulas = {"(3+cos(v))*cos(u)", "(3+cos(v))*sin(u)", "sin(v)"};
      if (own == 1) formulas = {"4*cos(u)", "4*sin(u)", "sin(2*u)/2"};
      const auto source =
          Must(MakeExpressionPatch(Host(), formulas, std::vector<Interval>(own, {0, 2 * M_PI})));
      const Space space{
          std::vector<dyadic::Axis>(own, {.spans = 4, .periodic = true, .domain = {0, 2 * M_PI}}),
          3};
      const auto shape = Must(ApproximateTopDown(space, dyadic::Target::Of(Host(), *source), 0.01,
                                                 kMaxControlPoints, Patient()));
      Editor editor =
          Must(Editor::Create(Host(), Make({space, shape.displacements}), {}, Patient()));
      Must(editor.Roughen(
          {3, 3, 0.3,
           [](int layer, const dyadic::Index& index) { return dyadic::Noise(1, layer, index, 0); }},
          {}));
      both[own - 1] = editor.spline();
    }
    return both;
  }();
  return made[parameters - 1];
}

Spline Moved(const Dyadic& spline, const Eigen::Isometry3d& motion) {
  dyadic::Displacements moved{spline.space()};
  for (const auto& [layer, field] : spline.sum().layers) {
    dyadic::Block block = field.Read(field.lattice().indices);
    Eigen::Map<Eigen::Matrix3Xd> points(block.values.data(), 3, std::ssize(block.values) / 3);
    points = (motion.linear() * points).colwise() +
             (layer == 0 ? Vec3(motion.translation()) : Vec3::Zero());
    moved.At(layer).Add(block);
  }
  return Make({moved.space, moved.layers});
}

// Each gets the rotation of the model.
using Edit = std::function<absl::Status(Editor&, const Eigen::Matrix3d&)>;

std::vector<Edit> Edits(Random& random, const Space& space, const Template& bump) {
  const Vec3 vector(random.Real(-0.3, 0.3), random.Real(-0.3, 0.3), 0.3);
  const Box box = bump.Support(space);
  const dyadic::Area area = Must(dyadic::Area::OfRanges(std::span(box).first(space.parameters())));
  const int layer = space.LayerOf(3);
  const dyadic::IndexBox cells = space.CellsOver(layer, box);
  const dyadic::Index index = {dyadic::Wrap(cells[0].first + 2, 32),
                               space.parameters() == 1 ? 0 : dyadic::Wrap(cells[1].first + 2, 32)};
  const dyadic::Roughness roughness{
      3.5, 4.2, 1, [](int own, const dyadic::Index& at) { return dyadic::Noise(2, own, at, 0); }};
  return {[=](Editor& editor, const auto& turn) {
            return editor.Displace(layer, index, turn * vector, Basis::kModel);
          },
          [=](Editor& editor, const auto& /*turn*/) {
            return editor.Displace(layer, index, vector, Basis::kLocal);
          },
          [=](Editor& editor, const auto& /*turn*/) { return editor.Smooth(3.3, area); },
          [=](Editor& editor, const auto& /*turn*/) { return editor.Roughen(roughness, area); },
          [=](Editor& editor, const auto& turn) {
            return editor.Stamp(bump, turn * vector, Basis::kModel);
          },
          [=](Editor& editor, const auto& turn) {
            return editor.Stamp(bump, turn * vector, Basis::kCarried);
          },
          [=](Editor& editor, const auto& /*turn*/) {
            return editor.Stamp(bump, vector, Basis::kLocal);
          },
          [=](Editor& editor, const auto& /*turn*/) { return editor.Hammer({bump, 0.2}); },
          [=](Editor& editor, const auto& /*turn*/) {
            return editor.Scrape({{bump, 0.1}}, std::nullopt);
          }};
}

TEST(DyadicEditTest, EditsCommuteWithRigidMotionsAndStayInTheirSupport) {
  ForSeeds(4, [](Random& random) {
    static int calls = 0;
    const int parameters = 1 + calls++ % 2;
    const Spline before = Rough(parameters);
    Template bump{.shape = static_cast<Template::Shape>(random.Integer(1, 3))};
    for (int axis = 0; axis < parameters; ++axis) {
      bump.centre[axis] = random.Chance(0.3) ? 0.1 : random.Real(0, 6);
      bump.radius[axis] = random.Real(0.4, 0.6);
    }
    const Eigen::Isometry3d motion =
        Eigen::Translation3d(5, -2, 1) *
        Eigen::AngleAxisd(random.Real(1, 3), Vec3(1, random.Real(-2, 2), 3).normalized());
    for (int number = 0; const Edit& edit : Edits(random, before->space(), bump)) {
      SCOPED_TRACE("edit " + std::to_string(number++));
      dyadic::EditOptions options{.frame_level = 3, .tolerance = 0.004};
      if (random.Chance(0.5)) options.orient_details_above = 3;
      Editor plain = Must(Editor::Create(Host(), before, options, Patient()));
      Must(edit(plain, Eigen::Matrix3d::Identity()));
      options.up = motion.linear() * options.up;
      Editor turned = Must(Editor::Create(Host(), Moved(*before, motion), options, Patient()));
      Must(edit(turned, motion.linear()));
      EXPECT_LT(
          PatchesApart(random, *Moved(*plain.spline(), motion), *turned.spline(), before->domain()),
          1e-9);

      // A B-spline of level 4 is 0.4 wide, and one that is displaced at level 3 is twice that.
      const Box support = bump.Support(before->space());
      Box far = before->domain();
      const double start = std::fmod(support[0].max + 0.8, 2 * M_PI);
      far[0] = {start, std::min(start + 3, 2 * M_PI)};
      EXPECT_EQ(plain.spline()->Fingerprint(far), before->Fingerprint(far));
      EXPECT_LT(PatchesApart(random, *plain.spline(), *before, far), 1e-13);
      EXPECT_GT(PatchesApart(random, *plain.spline(), *before, before->domain()), 1e-3);
    }
  });
}

TEST(DyadicEditTest, ATemplateIsItsFormulaAndExactlyNothingOutsideItsBox) {
  ForSeeds(12, [](Random& random) {
    Space space{
        {{.degree = random.Integer(2, 5)}, {.degree = random.Integer(2, 3), .periodic = true}}, 1};
    const Template bump{.centre = {random.Real(0, 1), random.Real(0, 1), 0},
                        .radius = {0.2, 0.1, 1}};
    Editor editor = Must(Editor::Create(Host(), Make({space}), {}, Patient()));
    Must(editor.Stamp(bump, {2, 0, 0}, Basis::kModel));
    EXPECT_LE(editor.max_error(), 2e-3);
    const std::vector<double> points = RandomParameters(random, 2, space.domain(), 3000);
    const std::vector<double> heights = ValuesAt(*editor.spline(), points);
    for (size_t i = 0; i < heights.size(); ++i) {
      const Vec2 own((points[2 * i] - bump.centre[0]) / 0.2,
                     std::remainder(points[2 * i + 1] - bump.centre[1], 1) / 0.1);
      ASSERT_NEAR(heights[i], 2 * std::pow(std::max(1 - own.squaredNorm(), 0.0), 3),
                  own.lpNorm<Eigen::Infinity>() >= 1 ? 0 : editor.max_error());
    }
  });
}

TEST(DyadicEditTest, OrientedDetailTurnsWithItsShape) {
  // A straight line with one spike, whose ends are then moved so that it turns by a right angle.
  dyadic::Displacements line{{{{.degree = 1, .filter_width = 0}}, 2}};
  line.At(0).Add({1}, {{1, 0}});
  line.At(5).Add({15}, {{0, 0.1}});
  for (const bool orient : {false, true}) {
    dyadic::EditOptions options;
    if (orient) options.orient_details_above = 0;
    Editor editor =
        Must(Editor::Create(Host(), Make({line.space, line.layers}), options, Patient()));
    Must(editor.Displace(0, {1}, {-1, 1, 0}, Basis::kModel));
    EXPECT_LT(
        test::Apart(ValuesAt(*editor.spline(), {{15.0 / 32}}),
                    orient ? std::array{-0.1, 15.0 / 32} : std::array{0.0, 15.0 / 32 + 0.1}, 2),
        1e-12);
  }
}

TEST(DyadicEditTest, AJumpAndAVanishedTangentAreNamed) {
  Editor editor = Must(Editor::Create(Host(), Make({{{{}}, 1}}), {}, Patient()));
  const Template step{.centre = {0.5, 0, 0},
                      .radius = {0.2, 1, 1},
                      .custom = Must(MakeExpressionPatch(Host(), {"1"}, {{-1, 1}}))};
  EXPECT_TRUE(Fails(editor.Stamp(step, {1, 0, 0}, Basis::kModel),
                    absl::StatusCode::kFailedPrecondition, "does not converge"));

  dyadic::Displacements dot{{{{.periodic = true}}, 2}};
  dot.At(0).Add({0}, {{1, 2}});
  editor = Must(Editor::Create(Host(), Make({dot.space, dot.layers}), {}, Patient()));
  EXPECT_TRUE(Fails(editor.Displace(1, {0}, {0, 1, 0}, Basis::kLocal),
                    absl::StatusCode::kFailedPrecondition, "tangent vanishes"));
}

}  // namespace
}  // namespace batten::test
