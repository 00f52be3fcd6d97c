#include <cmath>
#include <numeric>

#include "server/geometry/fit/scattered/tile.h"
#include "server/geometry/fit/thb_reduction.h"
#include "tests/reference/reference.h"
#include "tests/support/testing.h"

namespace batten {
namespace {

using test::Must;

const nlohmann::json& Cases(const char* name) {
  static const nlohmann::json all = test::ReadReference("adaptive.json");
  EXPECT_FALSE(all.at(name).empty());
  return all.at(name);
}

double TestFunction(const std::string& name, double x, double y) {
  return name == "f1" ? (std::tanh(9 * y - 9 * x) + 1) / 9
                      : 2 / (3 * std::exp(std::pow(10 * x - 3, 2) + std::pow(10 * y + 4, 2)));
}

NurbsAxis EvenAxis(int degree, int spans, const Interval& domain) {
  NurbsAxis axis{degree};
  for (int i = -degree; i <= spans + degree; ++i)
    axis.knots.push_back(domain.At(std::clamp(1.0 * i / spans, 0.0, 1.0)));
  return axis;
}

// The bicubic on 128 x 128 cells through a function at the Greville points.
NurbsDefinition Bicubic(const std::string& function) {
  const NurbsAxis axis = EvenAxis(3, 128, {-1, 1});
  const kernels::BasisTable basis(3, axis.knots);
  const int count = basis.function_count();
  std::vector<double> sites(count);
  Eigen::MatrixXd values = Eigen::MatrixXd::Zero(count, count);
  for (int i = 0; i < count; ++i) {
    sites[i] = std::reduce(&axis.knots[i + 1], &axis.knots[i + 4]) / 3;
    std::array<double, 4> row{};
    basis.Evaluate(basis.FindSpan(sites[i]), sites[i], 0, row.data());
    for (int k = 0; k < 4; ++k) values(i, basis.FindSpan(sites[i]) - 3 + k) = row[k];
  }
  TensorArray grid{{sites.size(), sites.size()}, 1};
  for (const double x : sites) {
    for (const double y : sites) grid.values.push_back(TestFunction(function, x, y));
  }
  // Collocation matrices are totally positive, so elimination needs no pivots.
  const auto solve = [&](RowMatrix lines) {
    Eigen::MatrixXd left = values;
    for (int i = 0; i < count; ++i) {
      lines.row(i) /= left(i, i);
      left.row(i) /= double{left(i, i)};
      for (int k = 0; k < count; ++k) {
        const double share = k == i ? 0 : left(k, i);
        lines.row(k) -= share * lines.row(i);
        left.row(k) -= share * left.row(i);
      }
    }
    return lines;
  };
  for (const size_t along : {0, 1}) grid.Map(along, solve);
  return {{axis, axis}, 1, grid.values};
}

TEST(AdaptiveReferenceTest, ThbReductionGivesThePublishedCounts) {
  const std::vector<double> lines = Breaks(EvenAxis(3, 128, {-1, 1}));
  const std::array<std::span<const double>, 2> grid = {lines, lines};
  for (const auto& row : Cases("thb_reduction")) {
    SCOPED_TRACE(row.dump());
    const NurbsDefinition source = Bicubic(row["function"]);
    const double tolerance =
        row["relative_tolerance"].get<double>() * RangeOf(source.control_points).length();
    const ThbReduction reduced = Must(ReduceToThb(source, {tolerance}, test::Patient()));
    const auto spline = Must(Refined::Create(reduced.definition));
    EXPECT_EQ(std::get<Hierarchy>(reduced.definition.basis).levels.size(), row["levels"]);
    EXPECT_EQ(spline->control_count(), row["coefficients"]);
    const Buffer before = Must(Must(Nurbs::Create(source))->EvaluateGrid(test::Host(), grid, 0));
    const Buffer after = Must(spline->EvaluateGrid(test::Device(), grid, 0));
    double error = 0;
    for (size_t i = 0; i < after.as<double>().size(); ++i)
      error = std::max(error, std::abs(after.as<double>()[i] - before.as<double>()[i]));
    EXPECT_NEAR(error / row["max_error"].get<double>(), 1, 2e-3);
    EXPECT_LE(error, reduced.max_error);
    EXPECT_LE(reduced.max_error, tolerance);
  }
}

TEST(AdaptiveReferenceTest, HierarchiesHaveTheirDimensionAndSumToOne) {
  for (const auto& row : Cases("hierarchies")) {
    SCOPED_TRACE(row.dump());
    Hierarchy hierarchy{.truncated = true};
    for (const auto& level : row["levels"]) {
      HierarchyLevel& added = hierarchy.levels.emplace_back();
      for (const int spans : level["spans"])
        added.axes.push_back(EvenAxis(row["degree"], spans, {0, 1}));
      added.boxes = level.value("boxes", std::vector<uint32_t>());
    }
    if (row["functions"].is_null()) {
      EXPECT_TRUE(test::Rejects(Refined::Create({hierarchy, 1}), "lacks some knots"));
      continue;
    }
    const auto ones = Must(
        Refined::Create({hierarchy, 1, std::vector<double>(row["functions"].get<size_t>(), 1)}));
    EXPECT_NEAR(ones->Bound(ones->domain())[0].min, 1, 1e-13);
    EXPECT_NEAR(ones->Bound(ones->domain())[0].max, 1, 1e-13);
  }
}

// f1 at 129 x 129 points, on 32 x 32 biquadratic cells, from zero. No passes means least squares.
TEST(AdaptiveReferenceTest, MbaPassesApproachLeastSquares) {
  std::vector<double> points;
  for (const double x : Breaks(EvenAxis(1, 128, {-1, 1}))) {
    for (const double y : Breaks(EvenAxis(1, 128, {-1, 1})))
      points.insert(points.end(), {x, y, TestFunction("f1", x, y)});
  }
  for (Compute* compute : {&test::Host(), &test::Device(), &test::CopyingDevice()}) {
    const fit::Cloud cloud(*compute, Must(fit::Problem::ForHeights(points, {})));
    if (compute != &test::Host()) Must(compute->Upload(cloud.buffer));
    fit::LrSpace space(cloud.box, 2);
    std::vector<uint32_t> ids;
    for (int round = 0; round <= 10; ++round) {
      std::vector<fit::Split> splits;
      ids.clear();
      for (uint32_t id = 0; id < space.list().size(); ++id) {
        if (space.list().scales[id] == 0) continue;
        ids.push_back(id);
        const std::span<const double> knots = space.list().Knots(id, round % 2);
        const auto rise = std::ranges::adjacent_find(knots, std::less());
        if (round < 10) splits.push_back({id, round % 2, Interval{rise[0], rise[1]}.At(0.5)});
      }
      space.Refine(splits, false, SIZE_MAX);
    }
    ASSERT_EQ(ids.size(), 34U * 34U);
    fit::Tile tile = Must(fit::Tile::Create(space, {ids, cloud.box}, cloud, 1));
    for (size_t i = 0; i < 2 * ids.size(); ++i) tile.tables.limits.push_back(i % 2 == 0 ? -1 : 1);
    for (const auto& row : Cases("mba")) {
      std::vector<double> coefficients(ids.size(), -cloud.middle);
      if (row["passes"].is_null())
        SolveCells(tile.tables, cloud.points(), std::vector<fit::Smoothing>(tile.cell_count()),
                   {1, 1}, 1e-10, coefficients);
      const Buffer residuals =
          Must(RunMba(*compute, tile.tables, cloud.buffer, {},
                      row["passes"].is_null() ? 0 : row["passes"].get<int>(), coefficients));
      const Interval range = RangeOf(residuals.as<double>());
      EXPECT_NEAR(std::max(-range.min, range.max) / row["max_error"].get<double>(), 1, 1e-3) << row;
    }
  }
}

}  // namespace
}  // namespace batten
