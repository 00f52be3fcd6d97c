#include "server/geometry/tessellate/height/height_mesher.h"

#include <cmath>
#include <set>

#include "tests/support/testing.h"

namespace batten::test {
namespace {

int64_t Cross(const GridPoint& a, const GridPoint& b, const GridPoint& c) {
  return int64_t{b[0] - a[0]} * (c[1] - a[1]) - int64_t{c[0] - a[0]} * (b[1] - a[1]);
}

struct Measured {
  double max_error = 0;
  int64_t double_area = 0;
};

Measured Measure(const HeightMesh& mesh, int columns, const std::vector<double>& heights) {
  Measured measured;
  const auto height = [&](const GridPoint& point) {
    return heights[point[1] * columns + point[0]];
  };
  for (size_t i = 0; i < mesh.indices.size(); i += 3) {
    const GridPoint a = mesh.vertices[mesh.indices[i]];
    const GridPoint b = mesh.vertices[mesh.indices[i + 1]];
    const GridPoint c = mesh.vertices[mesh.indices[i + 2]];
    const int64_t area = Cross(a, b, c);
    EXPECT_GT(area, 0);
    measured.double_area += area;
    for (int row = std::min({a[1], b[1], c[1]}); row <= std::max({a[1], b[1], c[1]}); ++row) {
      for (int column = 0; column < columns; ++column) {
        const GridPoint at = {column, row};
        const auto share = [&](const GridPoint& p, const GridPoint& q) {
          return static_cast<double>(Cross(p, q, at)) / static_cast<double>(area);
        };
        if (std::min({share(b, c), share(c, a), share(a, b)}) < 0) continue;
        const double error = share(b, c) * height(a) + share(c, a) * height(b) +
                             share(a, b) * height(c) - height(at);
        EXPECT_FALSE(std::isnan(error));
        measured.max_error = std::max(measured.max_error, std::abs(error));
      }
    }
  }
  return measured;
}

TEST(HeightMesherTest, CoversTheDataWithinTheTolerance) {
  ForSeeds(60, [](Random& random) {
    const int columns = random.Integer(2, 70);
    const int rows = random.Integer(2, 70);
    const double base = random.Real(-9000, 9000);
    const double noise = random.Chance(0.5) ? 0 : 3;
    const double gaps = random.Chance(0.5) ? 0 : 0.01;
    std::vector<double> heights;
    for (int row = 0; row < rows; ++row) {
      for (int column = 0; column < columns; ++column) {
        heights.push_back(random.Chance(gaps)
                              ? NAN
                              : base + 20 * std::sin(row / 7.0) * std::cos(column / 9.0) +
                                    random.Real(0, noise));
      }
    }
    const double tolerance = std::exp(random.Real(-4, 2));
    const HeightMesh mesh =
        Must(MeshHeights(columns, heights, {.tolerance = tolerance}, Patient()));
    const Measured measured = Measure(mesh, columns, heights);
    EXPECT_LE(measured.max_error, mesh.max_error + 1e-11);
    EXPECT_LE(mesh.max_error, tolerance);
    // A missing sample takes no more than the four cells around it.
    const int64_t whole = int64_t{2} * (columns - 1) * (rows - 1);
    EXPECT_LE(measured.double_area, whole);
    EXPECT_GE(measured.double_area, whole - 8 * std::ranges::count_if(heights, [](double height) {
                                              return std::isnan(height);
                                            }));
  });
}

// Large enough to be refined by parts, and for triangles to be scanned in part.
TEST(HeightMesherTest, LargeGridsMeetTheToleranceOrReportTheErrorThatABudgetLeaves) {
  ForSeeds(4, [](Random& random) {
    const int columns = random.Integer(150, 220);
    const int rows = random.Integer(150, 220);
    std::vector<double> heights;
    for (int row = 0; row < rows; ++row) {
      for (int column = 0; column < columns; ++column) {
        const double rough = column > row ? random.Real(0, 4) : (random.Chance(0.002) ? 30 : 0);
        heights.push_back(20 * std::sin(row / 37.0) * std::cos(column / 29.0) + rough);
      }
    }
    for (const int64_t budget : {20, 6000, 1'000'000}) {
      const HeightMesh mesh =
          Must(MeshHeights(columns, heights, {.tolerance = 1, .max_triangles = budget}, Patient()));
      const Measured measured = Measure(mesh, columns, heights);
      EXPECT_EQ(measured.double_area, int64_t{2} * (columns - 1) * (rows - 1));
      EXPECT_NEAR(mesh.max_error, measured.max_error, 1e-4);
      EXPECT_LE(mesh.indices.size(), 3 * budget);
      // A budget that is spent evenly leaves no spike, and less than the noise's full range.
      if (budget > 20) {
        EXPECT_LE(mesh.max_error, budget > 6000 ? 1 : 4);
      }
    }
  });
}

TEST(HeightMesherTest, AnErrorEqualToTheToleranceIsWithinIt) {
  const HeightMesh mesh = Must(MeshHeights(
      3, std::vector<double>{0, 50, 100, 0, 51, 100, 0, 50, 100}, {.tolerance = 1}, Patient()));
  EXPECT_EQ(mesh.indices.size(), 6);
  EXPECT_EQ(mesh.max_error, 1);
}

TEST(HeightMesherTest, AGapBesideAStraightBorderTakesOnlyItsOwnCells) {
  std::vector<double> heights(size_t{41} * 9, 5);
  heights[41 + 20] = NAN;
  const HeightMesh mesh = Must(MeshHeights(41, heights, {.tolerance = 1}, Patient()));
  EXPECT_GE(Measure(mesh, 41, heights).double_area, 2 * 40 * 8 - 8);
}

TEST(HeightMesherTest, APlaneTakesTwoTriangles) {
  std::vector<double> heights;
  for (int row = 0; row < 30; ++row) {
    for (int column = 0; column < 40; ++column) heights.push_back(3 * column - 2 * row);
  }
  EXPECT_EQ(Must(MeshHeights(40, heights, {.tolerance = 0.01}, Patient())).indices.size(), 6);
}

TEST(HeightMesherTest, KeepsToAFixedBorderAndABudget) {
  Random random(1);
  std::vector<double> heights(size_t{33} * 33);
  for (double& height : heights) height = random.Real(0, 10);
  const HeightMesh mesh = Must(MeshHeights(
      33, heights, {.tolerance = 1, .seeds = {{0, 7}}, .fixed_border = true, .max_triangles = 300},
      Patient()));
  std::set<GridPoint> border;
  for (const GridPoint& point : mesh.vertices) {
    if (point[0] % 32 == 0 || point[1] % 32 == 0) border.insert(point);
  }
  EXPECT_EQ(border, (std::set<GridPoint>{{0, 0}, {0, 7}, {0, 32}, {32, 0}, {32, 32}}));
  EXPECT_LE(mesh.indices.size(), 900);
  EXPECT_GT(mesh.max_error, 1);
}

}  // namespace
}  // namespace batten::test
