#include <cmath>

#include "kernels/nurbs/nurbs_table.h"
#include "tests/support/oracle.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

// The orders along u, v and w of each derivative in a row.
std::vector<std::array<int, 3>> DerivativeOrders(int parameters, int order) {
  std::vector<std::array<int, 3>> all;
  for (int total = 0; total <= order; ++total) {
    for (int u = total; u >= 0; --u) {
      for (int v = total - u; v >= 0; --v) {
        const int w = total - u - v;
        if ((parameters > 1 || v == 0) && (parameters > 2 || w == 0)) all.push_back({u, v, w});
      }
    }
  }
  return all;
}

// Every break, so that each span's ends are tried, and `extra` values between.
std::vector<std::vector<double>> RandomGrid(Random& random, const Patch& patch, int extra) {
  std::vector<std::vector<double>> grid;
  for (const ParameterAxis& axis : patch.axes()) {
    std::vector<double>& values = grid.emplace_back(axis.breaks);
    for (int i = 0; i < extra; ++i) values.push_back(axis.domain().At(random.Real(0, 1)));
  }
  return grid;
}

// Compares each column to within `precision` of its largest value.
void ExpectSameRows(std::span<const double> actual, std::span<const double> expected,
                    size_t columns, double precision) {
  ASSERT_EQ(actual.size(), expected.size());
  std::vector<double> scale(columns, 1);
  for (size_t i = 0; i < expected.size(); ++i)
    scale[i % columns] = std::max(scale[i % columns], std::abs(expected[i]));
  for (size_t i = 0; i < expected.size(); ++i) {
    ASSERT_NEAR(actual[i], expected[i], precision * scale[i % columns])
        << "row " << i / columns << ", column " << i % columns;
  }
}

TEST(NurbsReferenceTest, AgreesWithTheTextbookRecursion) {
  ForSeeds(120, [](Random& random) {
    const int parameters = random.Integer(1, 3);
    std::vector<int> degrees(parameters);
    for (int& degree : degrees) degree = random.Integer(1, std::array{31, 16, 4}[parameters - 1]);
    const NurbsDefinition definition =
        RandomPatch(random, degrees, random.Integer(1, 3), random.Chance(0.5));
    const auto patch = Make(definition);
    const int order = random.Integer(0, parameters == 1 ? 5 : 5 - parameters);
    const auto values = RandomGrid(random, *patch, 1);
    const std::vector<double> points =
        kernels::GridPoints(std::vector<std::span<const double>>(values.begin(), values.end()));

    std::vector<double> expected;
    for (size_t i = 0; i < points.size(); i += parameters) {
      std::array<double, 3> at{};
      std::copy_n(&points[i], parameters, at.begin());
      for (const auto& orders : DerivativeOrders(parameters, order)) {
        std::copy_n(OracleDerivative(definition, at, orders).begin(), definition.dimension,
                    std::back_inserter(expected));
      }
    }
    ExpectSameRows(Must(patch->EvaluatePoints(Host(), points, order)).as<double>(), expected,
                   expected.size() * parameters / points.size(), order < 2 ? 1e-13 : 1e-9);
  });
}

TEST(NurbsReferenceTest, AGridHasThePositionsOfItsPoints) {
  ForSeeds(100, [](Random& random) {
    std::vector<int> degrees(random.Integer(2, 3));
    for (int& degree : degrees) degree = random.Integer(1, 5);
    const auto patch = Make(RandomPatch(random, degrees, random.Integer(1, 3), random.Chance(0.5)));
    auto values = RandomGrid(random, *patch, 4);
    // Without the breaks, some spans have no value.
    if (random.Chance(0.5)) values.back().erase(values.back().begin(), values.back().end() - 4);
    const std::vector<std::span<const double>> grid(values.begin(), values.end());
    ExpectSameRows(Must(patch->EvaluateGrid(Host(), grid, 0)).as<double>(),
                   Must(patch->EvaluatePoints(Host(), kernels::GridPoints(grid), 0)).as<double>(),
                   patch->dimension(), 1e-13);
  });
}

struct Variant {
  std::vector<int> degrees;
  int dimension;
  bool rational;
  int order;
};

// Each variant is a compilation, so these are chosen to cover the source's branches.
TEST(NurbsKernelTest, AgreesWithTheReference) {
  const std::vector<Variant> variants = {
      {{3, 3}, 3, true, 1},    {{3, 3}, 3, false, 1},   {{1, 2}, 1, false, 2},
      {{2}, 2, true, 4},       {{31}, 3, true, 8},      {{15, 4}, 3, true, 3},
      {{2, 1, 3}, 3, true, 1}, {{2, 3, 2}, 2, true, 3}, {{2, 5}, 3, false, 0}};
  for (const Variant& variant : variants) {
    SCOPED_TRACE(::testing::PrintToString(variant.degrees));
    ForSeeds(4, [&](Random& random) {
      const auto patch =
          Make(RandomPatch(random, variant.degrees, variant.dimension, variant.rational));
      const auto values = RandomGrid(random, *patch, patch->parameters() == 3 ? 5 : 70);
      const std::vector<std::span<const double>> grid(values.begin(), values.end());
      const std::vector<double> points = kernels::GridPoints(grid);
      const Buffer expected = Must(patch->EvaluatePoints(Host(), points, variant.order));
      const size_t columns =
          kernels::DerivativeCount(patch->parameters(), variant.order) * variant.dimension;
      for (Compute* device : {&Device(), &CopyingDevice()}) {
        const int64_t launches = device->launch_count();
        ExpectSameRows(Must(patch->EvaluatePoints(*device, points, variant.order)).as<double>(),
                       expected.as<double>(), columns, 1e-10);
        ExpectSameRows(Must(patch->EvaluateGrid(*device, grid, variant.order)).as<double>(),
                       expected.as<double>(), columns, 1e-10);
        EXPECT_EQ(device->launch_count() - launches, 2);
      }
    });
  }
}

TEST(NurbsKernelTest, TakesAnyCountOfLinesAndPoints) {
  Random random(1);
  const auto patch = Make(RandomPatch(random, {3, 3}, 3, true));
  const auto spread = [&](int axis, int count) {
    const Interval domain = patch->axes()[axis].domain();
    std::vector<double> values(count, domain.max);
    for (int i = 1; i + 1 < count; ++i) values[i] = domain.At(random.Real(0, 1));
    return values;
  };
  for (int count = 1; count <= 35; ++count) {
    // Each time other values between the same ends, which the cache of bases must tell apart.
    const std::array values = {spread(0, count), spread(1, 129)};
    const std::array<std::span<const double>, 2> grid = {values[0], values[1]};
    const std::vector<double> points = kernels::GridPoints(grid);
    const Buffer expected = Must(patch->EvaluatePoints(Host(), points, 1));
    for (Compute* device : {&Device(), &CopyingDevice()}) {
      ExpectSameRows(Must(patch->EvaluateGrid(*device, grid, 1)).as<double>(),
                     expected.as<double>(), 9, 1e-12);
      ExpectSameRows(Must(patch->EvaluatePoints(*device, points, 1)).as<double>(),
                     expected.as<double>(), 9, 1e-12);
    }
  }
}

TEST(NurbsKernelTest, FindsSpansAmongCrowdedKnots) {
  NurbsDefinition curve{{{1, {0, 0}}}, 1};
  for (int i = 60; i >= 0; --i) curve.axes[0].knots.push_back(std::ldexp(1.0, -i));
  curve.axes[0].knots.push_back(1);
  for (int i = 0; i < 62; ++i) curve.control_points.push_back(i);
  std::vector<double> points;
  for (int i = 60; i > 0; --i)
    points.insert(points.end(), {std::ldexp(1.0, -i), std::ldexp(1.5, -i)});
  for (Compute* compute : {&Host(), &Device()}) {
    const Buffer values = Must(Make(curve)->EvaluatePoints(*compute, points, 0));
    for (size_t i = 0; i < points.size(); ++i)
      EXPECT_EQ(values.as<double>()[i], 1 + 0.5 * static_cast<double>(i));
  }
}

}  // namespace
}  // namespace batten::test
