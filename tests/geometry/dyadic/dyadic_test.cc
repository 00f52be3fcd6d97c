#include "tests/support/dyadic.h"

#include <cmath>

#include "server/geometry/dyadic/analysis.h"
#include "server/geometry/dyadic/bounds.h"
#include "server/geometry/dyadic/layer_sum.h"

namespace batten::test {
namespace {

using dyadic::Area;
using dyadic::Displacements;
using dyadic::Index;
using dyadic::Layers;
using dyadic::Space;

// The cardinal B-spline on [0, degree + 1], or a derivative, by its recurrence.
double Cardinal(int degree, int derivative, double t) {
  if (t < 0 || t >= degree + 1) return 0;
  if (degree == 0) return derivative == 0 ? 1 : 0;
  if (derivative > 0)
    return Cardinal(degree - 1, derivative - 1, t) - Cardinal(degree - 1, derivative - 1, t - 1);
  return (t * Cardinal(degree - 1, 0, t) + (degree + 1 - t) * Cardinal(degree - 1, 0, t - 1)) /
         degree;
}

// The definition: every displacement times its own B-spline. `along` is the axis of a derivative,
// or -1.
std::vector<double> Summed(const Displacements& spline, std::span<const double> at, int along) {
  const Space& space = spline.space;
  std::vector<double> sum(space.dimension);
  for (const auto& entry : spline.layers) {
    entry.second.ForEach([&](const Index& index, std::span<const double> point) {
      double weight = 1;
      for (int axis = 0; axis < space.parameters(); ++axis) {
        const dyadic::Axis& own = space.axes[axis];
        const auto cells = static_cast<double>(space.Cells(entry.first, axis));
        const int64_t first_cell = index[axis] - (own.degree + 1) / 2;
        const double t = (at[axis] - own.domain.min) / own.domain.length() * cells -
                         static_cast<double>(first_cell);
        double value = 0;
        for (int turn = own.periodic ? -9 : 0; turn <= (own.periodic ? 9 : 0); ++turn)
          value += Cardinal(own.degree, axis == along ? 1 : 0, t + turn * cells);
        weight *= axis == along ? value * cells / own.domain.length() : value;
      }
      for (int k = 0; k < space.dimension; ++k) sum[k] += weight * point[k];
    });
  }
  return sum;
}

Displacements AnySpline(Random& random, int most_levels, bool clustered = false) {
  const int parameters = random.Integer(1, 3);
  return RandomDisplacements(random,
                             RandomSpace(random, parameters, random.Integer(1, 3), 9 / parameters),
                             random.Integer(0, most_levels / parameters), clustered);
}

TEST(DyadicTest, ValuesAndSlopesAreTheSumOfTheDisplacedBSplines) {
  ForSeeds(40, [](Random& random) {
    const Displacements spline = AnySpline(random, 18, random.Chance(0.5));
    const auto patch = Make({spline.space, spline.layers});
    const size_t parameters = patch->parameters();
    const size_t dimension = patch->dimension();
    const auto deepest = spline.layers.rbegin();
    const Box near = deepest->second.empty()
                         ? patch->domain()
                         : spline.space.Support(deepest->first, deepest->second.Tiles()[0]);
    for (int i = 0; i < 6; ++i) {
      std::vector<double> at(parameters);
      for (size_t axis = 0; axis < parameters; ++axis) {
        const Interval domain = patch->domain()[axis];
        at[axis] = Interval{domain.Clamp(near[axis].min), domain.Clamp(near[axis].max)}.At(
            random.Real(0, 1));
      }
      const std::vector<double> row = ValuesAt(*patch, at, 1);
      for (int along = -1; std::cmp_less(along, parameters); ++along) {
        const std::vector<double> expected = Summed(spline, at, along);
        ASSERT_LT(Apart(std::span(row).subspan((along + 1) * dimension, dimension), expected, 1),
                  1e-8 * (1 + dyadic::NormOf(expected)));
      }
    }
  });
}

TEST(DyadicTest, GridsWindowsAndSumsAgreeInAllDerivatives) {
  ForSeeds(24, [](Random& random) {
    const Displacements spline = AnySpline(random, 15);
    const auto patch = Make({spline.space, spline.layers});
    const Box region = RandomRegion(random, *patch);
    std::vector<std::vector<double>> lines(patch->parameters());
    for (int axis = 0; axis < patch->parameters(); ++axis)
      lines[axis] = RandomParameters(random, 1, {region[axis]},
                                     std::array{1500, 40, 11}[patch->parameters() - 1]);
    const std::vector<std::span<const double>> grid(lines.begin(), lines.end());
    const std::vector<double> points = kernels::GridPoints(grid);
    const int order = random.Integer(0, 2);
    const Buffer on_grid = Must(patch->EvaluateGrid(Host(), grid, order));
    std::vector<double> summed(on_grid.as<double>().size());
    Must(AddLayersAt(spline, 0, spline.LastLayer(), points, order, summed));
    const double tolerance = std::pow(300, order) * 1e-10 * (1 + RangeOf(summed).length());
    EXPECT_LT(Apart(on_grid.as<double>(), summed, 1), tolerance);
    EXPECT_LT(Apart(ValuesAt(*patch, points, order), summed, 1), tolerance);
    EXPECT_LT(Apart(Must(patch->EvaluateSpaced(Host(), points, order, 0)).as<double>(), summed, 1),
              tolerance);
  });
}

TEST(DyadicTest, KernelsSynthesizeTheHostsBitsInAnyWindow) {
  ForSeeds(12, [](Random& random) {
    const int parameters = random.Integer(1, 3);
    Space space = RandomSpace(random, parameters, random.Integer(1, 3), 3);
    if (parameters == 1) space.axes[0].degree = dyadic::kMaxDegree;
    Displacements spline = RandomDisplacements(random, space, 30, true);
    spline.fractal = {.seed = 1, .amplitude = 1};
    const int layer = random.Integer(space.LayerOf(12), space.LayerOf(30));
    dyadic::IndexBox window;
    for (int axis = 0; axis < parameters; ++axis) {
      window[axis].first = space.Cells(layer, axis) / 3 + random.Integer(0, 9);
      window[axis].last =
          window[axis].first + std::array{2000, 60, 17}[parameters - 1] + random.Integer(0, 16);
    }
    const std::vector<double> expected = dyadic::Synthesize(spline, layer, window).values;
    for (Compute* compute : {&Device(), &CopyingDevice()}) {
      const int64_t launches = compute->launch_count();
      EXPECT_EQ(Apart(Must(dyadic::Synthesize(*compute, spline, layer, window)).as<double>(),
                      expected, 1),
                0);
      EXPECT_GT(compute->launch_count(), launches);
    }
  });
}

TEST(DyadicTest, AnalysisKeepsTheFunctionAndDependsOnNothingElse) {
  ForSeeds(60, [](Random& random) {
    const Displacements spline = AnySpline(random, 7);
    const Space& space = spline.space;
    const int last = spline.LastLayer() + random.Integer(0, 1);
    const dyadic::IndexBox all = space.FunctionLattice(last).indices;
    const Layers details = Must(Analyse(space, spline.layers, Patient()));
    const dyadic::Block positions = dyadic::Synthesize(spline, last, all);
    EXPECT_LT(Apart(dyadic::Synthesize({space, Must(Expand(space, details))}, last, all).values,
                    positions.values, 1),
              1e-9);

    Displacements flat{space};
    flat.At(last).Add(positions);
    const auto has_outer = [](const dyadic::Axis& axis) {
      return !axis.periodic && axis.degree > 2;
    };
    if (std::ranges::any_of(space.axes, has_outer)) flat.layers = Must(Expand(space, details));
    Layers difference = Must(Analyse(space, flat.layers, Patient()));
    AddLayers(details, -1, difference);
    for (const auto& [layer, field] : difference)
      EXPECT_LT(field.Read(field.lattice().indices).MaxNorm(), 1e-7) << "layer " << layer;
  });
}

TEST(DyadicTest, AnalysisDoesNotGrowAtOpenEndsAndKeepsAStraightLine) {
  for (int degree = 1; degree <= dyadic::kMaxDegree; ++degree) {
    SCOPED_TRACE(degree);
    Displacements spike{{{{.degree = degree}}, 1}};
    for (int64_t i = -7; i < 9; ++i)
      spike.At(30).Add({i}, {{std::sin(static_cast<double>(i * i))}});
    for (const auto& [layer, field] : Must(Analyse(spike.space, spike.layers, Patient())))
      EXPECT_LT(field.Read({dyadic::Run{-20, 200}}).MaxNorm(), std::max(10, 1 << degree));

    Displacements line{spike.space};
    ForEachIn(line.At(5).lattice().indices,
              [&](const Index& i) { line.At(5).Add(i, {{3 + static_cast<double>(i[0])}}); });
    Layers details = Must(Analyse(line.space, line.layers, Patient()));
    details.erase(0);
    for (const auto& [layer, field] : details)
      EXPECT_LT(field.Read(field.lattice().indices).MaxNorm(), 1e-6);
  }
}

TEST(DyadicTest, BoundsHoldDenseSamples) {
  ForSeeds(60, [](Random& random) {
    Displacements spline = AnySpline(random, 14, random.Chance(0.5));
    const double norm = MaxNorm(spline);
    const bool endless = random.Chance(0.3);
    if (endless) spline.fractal = {.seed = 5, .amplitude = 0.5, .hurst = random.Real(0.5, 2)};
    const auto patch = Make({spline.space, spline.layers, {}, spline.fractal});
    for (const Box& region : {patch->domain(), RandomRegion(random, *patch)}) {
      const Box bound = patch->Bound(region);
      const std::vector<double> values = ValuesAt(
          *patch, RandomParameters(random, patch->parameters(), region, endless ? 60 : 1000));
      for (size_t i = 0; i < values.size(); ++i) {
        const Interval& range = bound[i % patch->dimension()];
        ASSERT_TRUE(values[i] >= range.min - 1e-12 && values[i] <= range.max + 1e-12);
      }
      EXPECT_TRUE(endless || Apart(values, std::vector<double>(values.size()),
                                   patch->dimension()) <= norm + 1e-12);
    }
  });
}

TEST(DyadicTest, TheNormOfADeepSpikeIsItsPeak) {
  Displacements spline{{{{}, {}}, 1}};
  spline.At(60).Add({123'456'789, 987'654'321}, {{9.0}});
  const double norm = MaxNorm(spline);
  EXPECT_GE(norm, 4);
  EXPECT_LT(norm, 4.3);
}

TEST(DyadicTest, AFractalGivesTheSameBitsWhateverElseIsAsked) {
  const dyadic::Fade fade{Must(Area::OfPolygon({{0.1, 0.1}, {0.7, 0.2}, {0.3, 0.8}})), 2.5};
  const DyadicDefinition definition{
      .space = {{{}, {.periodic = true}}, 1},
      .fractal = dyadic::Fractal{.seed = 7, .amplitude = 1, .fades = {fade}}};
  Random random(1);
  const std::vector<double> points = RandomParameters(random, 2, definition.space.domain(), 600);
  const std::vector<double> together = ValuesAt(*Make(definition), points);
  for (size_t i = 0; i < together.size(); i += 37)
    EXPECT_EQ(ValuesAt(*Make(definition), std::span(points).subspan(2 * i, 2))[0], together[i]);
  EXPECT_GT(RangeOf(together).length(), 0.2);
  EXPECT_TRUE(Fails(Make(definition)->EvaluatePoints(Host(), points, 1),
                    absl::StatusCode::kFailedPrecondition, "do not converge"));
}

TEST(AreaTest, SharesAreThoseOfSampling) {
  ForSeeds(10, [](Random& random) {
    const Space space{{{.degree = 2, .periodic = random.Chance(0.5)}, {}}, 1};
    const double middle = random.Real(0.1, 0.9);
    std::vector<dyadic::Corner> corners;
    for (int i = 0; i < 7; ++i) {
      const double radius = random.Real(0.1, 0.45);
      corners.push_back(
          {middle + radius * std::cos(i * 0.897), 0.5 + radius * std::sin(i * 0.897)});
    }
    if (random.Chance(0.5)) std::ranges::reverse(corners);
    const auto inside = [&](double x, double y) {
      bool odd = false;
      for (size_t i = 0; i < corners.size(); ++i) {
        const auto [a, b] = std::pair(corners[i], corners[(i + 1) % corners.size()]);
        odd ^= (a[1] <= y) != (b[1] <= y) && x < std::lerp(a[0], b[0], (y - a[1]) / (b[1] - a[1]));
      }
      return odd;
    };
    const dyadic::Block shares =
        Must(Area::OfPolygon(corners)).Shares(space, 7, space.FunctionLattice(7).indices);
    ForEachIn(shares.box, [&](const Index& index) {
      const Box support = space.Support(7, dyadic::BoxAt(index));
      int hits = 0;
      dyadic::ForEachIn({dyadic::Run{0, 39}, {0, 39}}, [&](const Index& step) {
        const double x = support[0].At((static_cast<double>(step[0]) + 0.5) / 40);
        const double y = support[1].At((static_cast<double>(step[1]) + 0.5) / 40);
        hits += inside(x, y) || (space.axes[0].periodic && (inside(x - 1, y) || inside(x + 1, y)))
                    ? 1
                    : 0;
      });
      EXPECT_NEAR(shares.At(index)[0], hits / 1600.0, 0.015);
    });
  });
  EXPECT_TRUE(Rejects(Area::OfPolygon({{0, 0}, {1, 1}, {1, 0}, {0, 1}}), "crosses itself"));
  EXPECT_TRUE(Rejects(Area::OfPolygon({{0, 0}, {1, 1}, {0, 0}}), "three corners"));
}

}  // namespace
}  // namespace batten::test
