// The values in blending.json, but for those of compression.

#include <cmath>
#include <numbers>

#include "server/geometry/blending/bernstein.h"
#include "server/geometry/blending/hermite.h"
#include "server/geometry/blending/knot_insertion.h"
#include "server/geometry/blending/tin.h"
#include "server/geometry/fit/blending_least_squares.h"
#include "server/geometry/fit/partition.h"
#include "server/geometry/fit/regression.h"
#include "tests/reference/reference.h"
#include "tests/support/blends.h"

namespace batten::test {
namespace {

using nlohmann::json;
using std::numbers::pi;

constexpr BFunctionSpec kLogistic = {BFunctionSpec::Kind::kLogistic};

json Group(const char* name) { return ReadReference("blending.json").at(name); }

BFunctionSpec FunctionNamed(const std::string& name) {
  return name == "logistic" ? kLogistic : BFunctionSpec();
}

Eigen::VectorXd VectorOf(const json& numbers) {
  const std::vector<double> values = Flatten(numbers);
  return Eigen::Map<const Eigen::VectorXd>(values.data(), std::ssize(values));
}

void ExpectMatrix(const RowMatrix& matrix, const json& expected, double tolerance) {
  ExpectMatch({matrix.data(), matrix.data() + matrix.size()}, expected, tolerance);
}

TEST(ReferenceTest, BFunctions) {
  const json group = Group("b_functions");
  EXPECT_NEAR(Must(MakeBFunction({}))->Evaluate(0.5, 1)[1], group.at("S"), group.at("tol"));
  for (const auto& [name, expected] : group.at("expected").items()) {
    const auto function = Must(MakeBFunction(FunctionNamed(name)));
    for (size_t i = 0; i < group.at("t").size(); ++i) {
      ExpectMatch(function->Evaluate(group.at("t")[i], 2),
                  {expected.at("B")[i], expected.at("dB")[i], expected.at("d2B")[i]},
                  group.at("tol"));
    }
  }
}

TEST(ReferenceTest, BlendingCurve) {
  const json group = Group("curve");
  const json& jets = group.at("c");
  for (const auto& [name, expected] : group.at("expected").items()) {
    const auto curve = Make(FromJets({{Flatten(group.at("knots")), false, FunctionNamed(name)}},
                                     {{jets.size() * jets[0].size()}, 2, Flatten(jets)}));
    for (size_t i = 0; i < group.at("t").size(); ++i) {
      ExpectMatch(RowsAt(*curve, Flatten(group.at("t")[i]), 2, Device()),
                  {expected.at("f")[i], expected.at("df")[i], expected.at("d2f")[i]},
                  group.at("tol"));
    }
  }
}

TEST(ReferenceTest, PartitionAndFit) {
  const json group = Group("partition_and_fit");
  const json& expected = group.at("expected");
  std::vector<Vec3> points;
  for (const json& point : group.at("P"))
    points.emplace_back(point[0].get<double>(), point[1].get<double>(), 0);
  const std::vector<Vec3> curvatures = fit::CurvatureVectors(points);
  std::vector<double> signed_curvatures(curvatures.size());
  for (size_t i = 0; i < curvatures.size(); ++i) signed_curvatures[i] = curvatures[i].z();
  ExpectMatch(signed_curvatures, expected.at("curvature"), group.at("tol"));
  EXPECT_EQ(json(fit::CurvatureExtrema(curvatures)), expected.at("curvature_extrema"));
  EXPECT_EQ(json(fit::Inflexions(curvatures)), expected.at("inflexions"));
  EXPECT_EQ(json(fit::BucketStarts(points, group.at("buckets"))), expected.at("bucket_starts"));
  const fit::Indices knots = fit::SpaceKnots(fit::CurvatureExtrema(curvatures), points.size(),
                                             group.at("min_gap"), group.at("max_gap"));
  ASSERT_EQ(json(knots), expected.at("knot_indices"));

  const fit::Samples samples{1, 2, Flatten(group.at("t")), Flatten(group.at("P"))};
  for (const json& test : group.at("fits")) {
    std::vector<BlendingAxis> axes = {{.function = FunctionNamed(test.at("B"))}};
    for (const size_t knot : knots) axes[0].knots.push_back(samples.parameters[knot]);
    const auto curve =
        Make(FromNet(axes, Must(fit::SolveScattered(samples, axes, test.at("mu"), Patient()))));
    ExpectMatch(RowsAt(*curve, axes[0].knots, test.at("mu")), test.at("expected").at("c"),
                group.at("tol"));
    const Eigen::VectorXd exact = VectorOf(group.at("P"));
    const double snr =
        20 *
        std::log10(exact.norm() / (exact - VectorOf(RowsAt(*curve, samples.parameters))).norm());
    ExpectMatch({&snr, 1}, test.at("expected").at("snr_db"), group.at("tol"));
  }
}

TEST(ReferenceTest, KnotInsertion) {
  const json group = Group("knot_insertion");
  const json& expected = group.at("expected");
  const double radius = group.at("radius");
  const double z = group.at("z");
  const std::vector<double> t = Flatten(group.at("t"));
  const BlendingAxis axis{{0, pi / 2, pi, 3 * pi / 2, 2 * pi}, true};
  TensorArray jets{{12}, 2};
  for (int i = 0; i < 12; ++i) {
    const double angle = axis.knots[i / 3] + i % 3 * pi / 2;
    jets.values.insert(jets.values.end(), {radius * std::cos(angle), radius * std::sin(angle)});
  }
  const auto inserted = [&](BlendingDefinition definition) {
    EXPECT_EQ(Must(InsertKnot(definition, 0, z)), 3U);
    return definition;
  };
  // The new knot's slots, each weighed as given, and times that knot's blend.
  const auto own_part = [&](BlendingDefinition definition, std::span<const double> at) {
    for (size_t slot = 0; slot < definition.locals.size(); ++slot) {
      if (definition.axes[0].slots[slot].knot != 3)
        std::ranges::fill(definition.locals[slot].control_points, 0);
    }
    return VectorOf(RowsAt(*Make(definition), at, 0, Device()));
  };
  const auto constant = [&](std::vector<double> values) {
    return inserted(FromNet({axis}, {{4}, 1, std::move(values)}));
  };
  const BlendingDefinition before = FromJets({axis}, jets);
  ExpectMatch(RowsAt(*Make(before), t), expected.at("f"), group.at("tol"));
  ExpectMatch(RowsAt(*Make(inserted(before)), t, 0, Device()), expected.at("f"), group.at("tol"));
  const Eigen::ArrayXd blend = own_part(constant({1, 1, 1, 1}), t);
  ExpectMatrix(own_part(constant({0, 0, 0, 1}), t).array() / blend, expected.at("F"),
               group.at("tol"));
  ExpectMatrix(
      own_part(inserted(before), t).reshaped(2, blend.size()).transpose().array().colwise() / blend,
      expected.at("l_z"), group.at("tol"));

  // The thesis's first alternative takes the old curve itself for the new local.
  constexpr int kSamples = 20'000;
  std::vector<double> along(kSamples);
  for (int i = 0; i < kSamples; ++i) along[i] = 2 * pi * (i + 0.5) / kSamples;
  const Eigen::ArrayXXd old_curve = VectorOf(RowsAt(*Make(before), along)).reshaped(2, kSamples);
  const Eigen::ArrayXd errors =
      (old_curve.rowwise() * own_part(constant({1, 1, 1, 1}), along).transpose().array() -
       own_part(inserted(before), along).reshaped(2, kSamples).array())
          .matrix()
          .colwise()
          .norm();
  const json& published = expected.at("subcurve_error");
  EXPECT_NEAR(std::sqrt(errors.square().mean()), published.at("L2"), 1e-4);
  EXPECT_NEAR(errors.maxCoeff(), published.at("Linf"), 1e-4);
  EXPECT_NEAR(errors.maxCoeff(), group.at("paper_table_4_1_column_I").at("Linf"), 0.005);

  // A quadratic by least squares on the curve's error does better than any in the thesis.
  BlendingDefinition approximated = inserted(before);
  Must(ApproximateSlots(approximated, 0, 3, 2));
  const Eigen::ArrayXXd moved =
      VectorOf(RowsAt(*Make(approximated), along)).reshaped(2, kSamples).array() - old_curve;
  EXPECT_LT(moved.matrix().colwise().norm().maxCoeff(), 0.14);
}

TEST(ReferenceTest, HeightMap) {
  const json group = Group("terrain");
  const json& expected = group.at("expected");
  const double p = group.at("p");
  const double q = group.at("q");
  const auto derivative = [&](double x, double y, double a, double b) {
    return std::pow(p, a) * std::sin(p * x + a * pi / 2) * std::pow(q, b) *
           std::cos(q * y + b * pi / 2);
  };
  std::vector<double> values(30);
  for (int i = 0; i < 30; ++i) values[i] = 30.0 * i / 29;
  const std::vector<double> grid =
      kernels::GridPoints(std::array<std::span<const double>, 2>{values, values});
  std::vector<double> heights(900);
  for (size_t i = 0; i < heights.size(); ++i)
    heights[i] = derivative(grid[2 * i], grid[2 * i + 1], 0, 0);
  std::vector<BlendingAxis> axes(2, {.function = kLogistic});
  for (size_t axis = 0; axis < 2; ++axis) {
    const fit::Indices knots =
        fit::SpaceKnots(fit::GridInflexions(values, heights, axis), 30, 1, 30);
    ASSERT_EQ(json(knots), expected.at(axis == 0 ? "knot_indices_x" : "knot_indices_y"));
    for (const size_t knot : knots) axes[axis].knots.push_back(values[knot]);
  }
  TensorArray jets{{6 * axes[0].knots.size(), 6 * axes[1].knots.size()}, 1};
  ForEachIndex(jets.counts, [&](const GridIndex& i) {
    jets.values.push_back(derivative(axes[0].knots[i[0] / 6], axes[1].knots[i[1] / 6],
                                     static_cast<double>(i[0] % 6), static_cast<double>(i[1] % 6)));
  });
  const auto surface = Make(FromJets(axes, jets));
  ExpectMatch(RowsAt(*surface, Flatten(group.at("points"))), expected.at("height"),
              group.at("tol"));
  EXPECT_NEAR((VectorOf(RowsAt(*surface, grid)) - VectorOf(heights)).squaredNorm() / 900 /
                  expected.at("mse").get<double>(),
              1, 1e-6);
}

TEST(ReferenceTest, Tin) {
  const json group = Group("tin");
  const std::vector<double> corners = Flatten(group.at("triangles"));
  for (const bool by_angles : {false, true}) {
    const auto tin = Must(Tin::Create(
        {{}, by_angles, Flatten(group.at("vertices")), {corners.begin(), corners.end()}}));
    for (size_t i = 0; i < group.at("points").size(); ++i) {
      const json& expected = group.at("expected")[i];
      const json& point = group.at("points")[i];
      const json& height = expected.at(by_angles ? "height_angle" : "height_modified");
      const std::vector<double> weights = Flatten(expected.at("barycentric"));
      for (Compute* compute : {&Host(), &Device()}) {
        ExpectMatch(RowsAt(*tin, Flatten(point), 0, *compute), height, group.at("tol"));
        ExpectMatch(RowsAt(*tin->Pieces()[expected.at("triangle")], std::span(weights).last(2), 0,
                           *compute),
                    json::array({point, height}), group.at("tol"));
      }
    }
  }
}

TEST(ReferenceTest, RenderBlocks) {
  const json group = Group("render_blocks");
  BlendingDefinition definition{{{Flatten(group.at("knots_u")), false, kLogistic},
                                 {Flatten(group.at("knots_v")), false, kLogistic}}};
  for (const json& row : group.at("net")) {
    for (const json& net : row) definition.locals.push_back({{2, 2}, Flatten(net)});
  }
  const auto surface = Make(definition);
  for (size_t i = 0; i < group.at("queries").size(); ++i) {
    const json& query = group.at("queries")[i];
    const json& expected = group.at("expected")[i];
    // A grid, as blocks are drawn.
    std::array<std::vector<double>, 2> lines;
    for (size_t axis = 0; axis < 2; ++axis) {
      const double* knots = &definition.axes[axis].knots[query[axis].get<size_t>()];
      lines[axis].assign(4, Interval{knots[0], knots[1]}.At(query[axis + 2]));
    }
    const Buffer rows = Must(surface->EvaluateGrid(
        Device(), std::array<std::span<const double>, 2>{lines[0], lines[1]}, 1));
    const std::span<const double> row = rows.as<double>().last(9);
    ExpectMatch(row, {expected.at("position"), expected.at("du"), expected.at("dv")},
                group.at("tol"));
    ExpectMatrix(Vec3(&row[3]).cross(Vec3(&row[6])).normalized(), expected.at("normal"),
                 group.at("tol"));
  }
}

TEST(ReferenceTest, BernsteinFactors) {
  const json group = Group("bernstein");
  const double tolerance = group.at("tol");
  ASSERT_FALSE(group.at("cases").empty());
  for (const json& test : group.at("cases")) {
    const json& expected = test.at("expected");
    const int degree = test.at("n");
    const BernsteinFactors factors(test.at("d"), degree);
    const Eigen::VectorXd u = VectorOf(test.at("u"));
    const Eigen::VectorXd c = VectorOf(test.at("c"));
    const std::array directions = {VectorOf(test.at("v1")), VectorOf(test.at("v2"))};
    EXPECT_EQ(json(factors.MultiIndices(degree)), expected.at("multi_indices"));
    const auto rows = std::ssize(factors.MultiIndices(degree - 1));
    ExpectMatrix(factors.Apply(Eigen::MatrixXd::Identity(rows, rows), degree, u),
                 expected.at("T_n"), tolerance);
    ExpectMatrix(factors.Basis(degree, u), expected.at("basis"), tolerance);
    ExpectMatrix(factors.Basis(degree, u) * c, expected.at("value"), tolerance);
    ExpectMatrix(factors.Basis(degree, u, std::span(directions).first(1)) * c, expected.at("D_v1"),
                 tolerance);
    ExpectMatrix(factors.Basis(degree, u, directions) * c, expected.at("D_v1_D_v2"), tolerance);
  }
}

TEST(ReferenceTest, Regression) {
  const json group = Group("regression");
  const json& expected = group.at("expected");
  const std::vector<size_t> knots = group.at("knots");
  std::vector<double> times;
  std::vector<double> rows;
  for (const double y : Flatten(group.at("y")))
    rows.insert(rows.end(), {times.emplace_back(times.size()), y});
  BlendingDefinition definition{{{Flatten(group.at("knots")), false, kLogistic}}, 1};
  for (size_t i = 0; i < knots.size(); ++i) {
    const size_t first = knots[i > 0 ? i - 1 : 0];
    const size_t last = knots[std::min(i + 1, knots.size() - 1)];
    definition.locals.push_back(
        RegressLocal(std::span(rows).subspan(2 * first, 2 * (last - first + 1)), 1, 3));
    ExpectMatch(definition.locals[i].control_points, expected.at("control_values")[i],
                group.at("tol"));
  }
  const auto curve = Make(definition);
  ExpectMatch(RowsAt(*curve, Flatten(group.at("t"))), expected.at("f"), group.at("tol"));
  const double rms =
      (VectorOf(RowsAt(*curve, times)) - VectorOf(group.at("y"))).norm() / std::sqrt(times.size());
  ExpectMatch({&rms, 1}, expected.at("rms_residual"), group.at("tol"));
}

}  // namespace
}  // namespace batten::test
