// The values in meshes_and_signals.json.

#include <bit>
#include <map>
#include <numbers>
#include <numeric>

#include "server/geometry/methods/entropy/scan.h"
#include "server/geometry/methods/exponential/recovery.h"
#include "server/geometry/methods/machining/limits.h"
#include "server/geometry/methods/meshes/smoothing.h"
#include "server/geometry/methods/meshes/subdivision.h"
#include "server/geometry/methods/quads/alignment.h"
#include "server/geometry/methods/quads/catalogue.h"
#include "tests/reference/reference.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

nlohmann::json ValuesOf(const char* method) {
  return ReadReference("meshes_and_signals.json").at(method);
}

// One level of a regular mesh over the whole numbers from -8 to 8: the points that its border does
// not reach.
template <typename Height>
std::vector<Vec3> SubdividedGrid(Height height) {
  constexpr int kReach = 8;
  constexpr uint32_t kRow = 2 * kReach + 1;
  TriangleMesh mesh;
  for (int x = -kReach; x <= kReach; ++x) {
    for (int y = -kReach; y <= kReach; ++y) {
      const auto at = static_cast<uint32_t>(mesh.vertex_count());
      mesh.positions.insert(mesh.positions.end(), {1.0 * x, 1.0 * y, height(x, y)});
      if (std::max(x, y) < kReach)
        mesh.triangles.insert(mesh.triangles.end(),
                              {at, at + kRow, at + 1, at + kRow, at + kRow + 1, at + 1});
    }
  }
  const TriangleMesh fine =
      Must(meshes::Subdivide(Host(), mesh, Must(meshes::JoinedMesh::Of(mesh, false, Patient())),
                             {.levels = 1}, Patient()))
          .mesh;
  std::vector<Vec3> inner;
  for (size_t vertex = 0; vertex < fine.vertex_count(); ++vertex) {
    if (fine.position(vertex).head<2>().lpNorm<Eigen::Infinity>() < 4.1)
      inner.push_back(fine.position(vertex));
  }
  return inner;
}

TEST(ReferenceTest, TheCubicSchemeHasTheStatedMask) {
  std::map<double, int> counts;
  for (const Vec3& point :
       SubdividedGrid([](int x, int y) { return x == 0 && y == 0 ? 1024.0 : 0.0; })) {
    if (std::abs(point.z()) > 1e-9) ++counts[std::round(1e6 * point.z()) / 1e6];
  }
  EXPECT_EQ(counts, (ValuesOf("subdivision").at("mask").get<std::map<double, int>>()));
}

TEST(ReferenceTest, CubicsAreReproducedAndQuarticsAreNot) {
  const int reproduced = ValuesOf("subdivision").at("reproduced_degree");
  for (const prony::Powers& powers : prony::PowersUpTo(2, reproduced + 1)) {
    const auto height = [&](double x, double y) {
      return std::pow(x, powers[0]) * std::pow(y, powers[1]);
    };
    double worst = 0;
    for (const Vec3& point : SubdividedGrid(height))
      worst = std::max(worst, std::abs(point.z() - height(point.x(), point.y())));
    EXPECT_EQ(worst < 1e-12, powers[0] + powers[1] <= reproduced) << powers[0] << powers[1];
  }
}

// With free borders the edge of a grid is as bipartite as a periodic one.
TEST(ReferenceTest, ACheckerboardSurvivesTheWeightOneAlone) {
  const nlohmann::json test = ValuesOf("checkerboard");
  for (size_t i = 0; i < test.at("weights").size(); ++i) {
    meshes::HeightGrid grid{{}, 8, /*goes_round=*/true};
    for (int cell = 0; cell < 64; ++cell)
      grid.heights.push_back((cell / 8 + cell) % 2 == 0 ? 1 : -1);
    Must(meshes::SmoothHeights(Host(), grid,
                               {.sweeps = test.at("sweeps"),
                                .weights = {test.at("weights")[i].get<double>()},
                                .border = meshes::BorderRule::kFree},
                               Patient()));
    for (const double height : grid.heights)
      EXPECT_NEAR(std::abs(height), test.at("amplitudes")[i], 1e-14);
  }
}

TEST(ReferenceTest, TheRotaryAxisHasTheStatedPeaks) {
  constexpr double kDegree = std::numbers::pi / 180;
  const nlohmann::json test = ValuesOf("machining");
  machining::Limits limits{.feed = test.at("feed")};
  for (auto& ranges : limits.ranges) ranges.fill({-HUGE_VAL, INFINITY});
  limits.ranges[machining::kAxisC][1] = {-test.at("limit").get<double>(), test.at("limit")};
  // In radians for each millimetre.
  const double rate = 120 * kDegree / (limits.feed / 60);
  std::vector<machining::Pose> poses;
  for (int step = 0; step <= 2000; ++step) {
    const double x = step / 40.0;
    const Vec3 axis = Eigen::AngleAxisd(rate * (x - 25), Vec3::UnitZ()) *
                      (Eigen::AngleAxisd(-10 * kDegree, Vec3::UnitX()) * Vec3::UnitZ());
    const Vec3 turning = rate * Vec3::UnitZ().cross(axis);
    const Vec3 tip(x, 0, 0);
    poses.push_back({x,
                     Vec2::Zero(),
                     tip,
                     {tip, Vec3::UnitX(), Vec3::Zero()},
                     {axis, turning, rate * Vec3::UnitZ().cross(turning)},
                     1});
  }
  for (int i = 0; i < 2; ++i) {
    const machining::Verdict verdict = Judge(
        SolveAll(machining::Mounting(Vec3::Zero(), {test.at("tilts")[i].get<double>(), 0}), poses),
        limits);
    const Interval speeds = verdict.demands[machining::kAxisC][1];
    EXPECT_NEAR(std::max(-speeds.min, speeds.max), test.at("peak_rpm")[i], 0.05);
    ASSERT_EQ(verdict.violations.size(), 1 - i);
    if (i == 0)
      ExpectMatch(
          std::array{verdict.violations[0].distance.min, verdict.violations[0].distance.max},
          test.at("past_limit_mm"), 2e-3);
  }
}

TEST(ReferenceTest, AlignmentEqualsExhaustiveSearch) {
  const std::vector<quads::Layout>& catalogue = quads::Catalogue();
  int matches = 0;
  ForSeeds(300, [&](Random& random) {
    std::vector<quads::Turn> points(random.Integer(4, 13));
    for (quads::Turn& turn : points) turn = static_cast<quads::Turn>(random.Integer(0, 2));
    const std::vector<int>& valences = catalogue[random.Integer(0, 25)].valences;
    const auto count = static_cast<int>(valences.size());
    const int first = random.Integer(0, count - 1);
    const auto score_of = [&](unsigned chosen) {
      double score = 0;
      for (int vertex = first + count; chosen != 0; chosen &= chosen - 1, ++vertex)
        score += WeightOf(points[std::countr_zero(chosen)], valences[(vertex - 1) % count],
                          valences[vertex % count], valences[(vertex + 1) % count]);
      return score;
    };
    double best = -HUGE_VAL;
    for (unsigned chosen = 0; chosen < 1U << points.size(); ++chosen) {
      if (std::popcount(chosen) == count) best = std::max(best, score_of(chosen));
    }
    const quads::Alignment alignment = Align(points, valences, first);
    EXPECT_EQ(alignment.score, best);
    if (alignment.points.empty()) return;
    ++matches;
    EXPECT_EQ(
        score_of(std::accumulate(alignment.points.begin(), alignment.points.end(), 0U,
                                 [](unsigned bits, int point) { return bits | 1U << point; })),
        best);
  });
  EXPECT_GT(matches, 20);
}

prony::Recovery Recover(std::span<const double> rows, int columns) {
  return Must(RecoverSum(Host(), Must(prony::GridSamples::Of(rows, columns)), {}, Patient()));
}

TEST(ReferenceTest, PolynomialFactorsHaveTheStatedRanks) {
  const nlohmann::json cases = ValuesOf("ranks");
  ASSERT_FALSE(cases.empty());
  for (const nlohmann::json& test : cases) {
    std::vector<double> rows;
    for (int x = 0; x < 12; ++x) {
      for (int y = 0; y < 12; ++y)
        rows.insert(rows.end(), {1.0 * x, 1.0 * y,
                                 std::pow(x, test.at("powers")[0].get<int>()) *
                                     std::pow(y, test.at("powers")[1].get<int>()) *
                                     std::exp(0.1 * y - 0.2 * x)});
    }
    const prony::Recovery found = Recover(rows, 3);
    EXPECT_EQ(found.rank, test.at("rank"));
    EXPECT_EQ(std::ranges::count_if(
                  found.singular_values,
                  [&](double value) { return value > 1e-11 * found.singular_values[0]; }),
              test.at("rank"));
    EXPECT_EQ(found.sum.terms.size(), 1);
  }
}

TEST(ReferenceTest, ADoubleRootIsFoundAsOne) {
  const nlohmann::json test = ValuesOf("double_root");
  std::vector<double> values(16);
  for (int k = 0; k < 16; ++k) values[k] = (1 + 2 * k) * std::pow(0.9, k) + 3 * std::pow(-0.5, k);
  const prony::Recovery found = Recover(values, 1);
  EXPECT_EQ(found.rank, test.at("rank"));
  ASSERT_EQ(found.sum.terms.at(0).Multiplicity(), 2);
  EXPECT_NEAR(std::exp(found.sum.terms[0].exponents[0]).real(), test.at("root"),
              test.at("abs_tol"));
}

TEST(ReferenceTest, AGridHasTheStatedEntropies) {
  const nlohmann::json test = ValuesOf("entropy");
  std::vector<Vec3> points;
  for (int x = 0; x < test.at("side"); ++x) {
    for (int y = 0; y < test.at("side"); ++y)
      points.emplace_back(test.at("spacing").get<double>() * Vec3(x, y, 0));
  }
  const entropy::Scan scan = Must(entropy::ScanRadii(
      points, {.radii = Flatten(test.at("radii")), .tolerance = 1e-6}, Patient()));
  ASSERT_EQ(scan.rows.size(), 3);
  for (int i = 0; const auto& [radius, row] : scan.rows)
    EXPECT_NEAR(row.entropy, test.at("bits")[i++], 5e-4);
  EXPECT_NEAR(
      entropy::MeasureEntropy({{0, 2, 4, 6}, {0, 1, 1, 2, 0, 2}}, std::vector(3, 1.0 / 3), 1e-9)
          .entropy,
      test.at("triangle_edges"), 1e-12);
}

}  // namespace
}  // namespace batten::test
