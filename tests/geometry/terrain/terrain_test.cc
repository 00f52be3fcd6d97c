#include <atomic>
#include <map>

#include "server/geometry/terrain/tile_stream.h"
#include "tests/support/terrains.h"

namespace batten::test {
namespace {

std::vector<double> Evaluate(const Terrain& terrain, const std::vector<double>& points, int order,
                             Compute& compute = Host()) {
  const Buffer rows = Must(terrain.EvaluatePoints(compute, points, order));
  return {rows.as<double>().begin(), rows.as<double>().end()};
}

class CountingBlobs final : public Blobs {
 public:
  explicit CountingBlobs(std::shared_ptr<const Blobs> blobs) : blobs_(std::move(blobs)) {}

  size_t count() const override { return blobs_->count(); }
  absl::StatusOr<std::string> Read(size_t index) const override {
    ++reads;
    return blobs_->Read(index);
  }

  mutable std::atomic<int> reads = 0;

 private:
  std::shared_ptr<const Blobs> blobs_;
};

TEST(TerrainTest, ReproducesAQuadraticOnARotatedGridAcrossBlocks) {
  const GridInfo info{.columns = 530,
                      .rows = 520,
                      .transform = {100, 1.6, 0.9, 50, 1.2, -1.2},
                      .height_scale = 0.5,
                      .height_offset = 7};
  const auto height = [](double x, double y) {
    return 1e-3 * (x * x - 3 * x * y + 0.5 * y * y) + x;
  };
  const auto terrain = MakeTerrain(
      info,
      [&](int column, int row) {
        const auto [x, y] = info.ToMap(column, row);
        return (height(x, y) - 7) / 0.5;
      },
      0);
  Random random(1);
  std::vector<double> points;
  for (int i = 0; i < 500; ++i) {
    std::ranges::copy(
        info.ToMap(random.Real(i % 2 == 0 ? 1 : 509, 515), random.Real(i % 3 == 0 ? 1 : 509, 515)),
        std::back_inserter(points));
  }
  for (Compute* compute : {&Host(), &Device(), &CopyingDevice()}) {
    const std::vector<double> rows = Evaluate(*terrain, points, 2, *compute);
    for (size_t i = 0; i < points.size() / 2; ++i) {
      const double x = points[2 * i];
      const double y = points[2 * i + 1];
      const std::array expected = {
          height(x, y), 1e-3 * (2 * x - 3 * y) + 1, 1e-3 * (y - 3 * x), 2e-3, -3e-3, 1e-3};
      for (size_t k = 0; k < 6; ++k)
        ASSERT_NEAR(rows[6 * i + k], expected[k], 1e-9) << i << " " << k;
    }
  }
}

TEST(TerrainTest, PassesThroughItsSamplesWithContinuousCurvature) {
  const GridInfo info{.columns = 600, .rows = 9, .sample_type = SampleType::kInt16};
  const auto sample = [](int column, int row) { return std::round(Hills(column, row)); };
  const auto terrain = MakeTerrain(info, sample, 0);
  for (const int column : {0, 1, 300, 511, 512, 513, 599}) {
    const auto [x, y] = info.ToMap(column, 4);
    EXPECT_EQ(Evaluate(*terrain, {x, y}, 0)[0], sample(column, 4));
    // Separate calls, so that each side has a window of its own.
    const std::vector<double> left = Evaluate(*terrain, {x - 1e-7, y + 0.3}, 2);
    const std::vector<double> right = Evaluate(*terrain, {x + 1e-7, y + 0.3}, 2);
    for (size_t k = 0; k < 6; ++k) EXPECT_NEAR(left[k], right[k], 1e-4) << column << " " << k;
  }
}

TEST(TerrainTest, TheHeightKernelAgreesWithItsReference) {
  const auto terrain = MakeTerrain(
      {.columns = 40, .rows = 30}, [](int c, int r) { return c * r % 17 == 3 ? NAN : Hills(c, r); },
      0.01);
  Random random(2);
  std::vector<double> points;
  for (int i = 0; i < 300; ++i)
    points.insert(points.end(), {random.Real(0, 40), random.Real(-30, 0)});
  for (const int order : {0, 6}) {
    const std::vector<double> expected = Evaluate(*terrain, points, order);
    const std::vector<double> actual = Evaluate(*terrain, points, order, Device());
    for (size_t i = 0; i < expected.size(); ++i) {
      ASSERT_EQ(std::isnan(actual[i]), std::isnan(expected[i]));
      ASSERT_FALSE(std::abs(actual[i] - expected[i]) > 1e-7) << i;
    }
  }
}

TEST(TerrainTest, NodataNeverLeaksIntoItsNeighbours) {
  const auto missing = [](int column, int row) {
    return std::hypot(column - 512, row - 15) < 9 || (column == 490 && row == 3);
  };
  const GridInfo info{
      .columns = 540, .rows = 30, .sample_type = SampleType::kInt16, .nodata = -32768};
  const auto terrain =
      MakeTerrain(info, [&](int c, int r) { return missing(c, r) ? NAN : 2.0 * c + r; }, 0);
  Random random(3);
  for (int i = 0; i < 3000; ++i) {
    const double column = random.Real(480, 539.49);
    const double row = random.Real(-0.49, 29.49);
    const auto [x, y] = info.ToMap(column, row);
    const double height = Evaluate(*terrain, {x, y}, 0)[0];
    ASSERT_EQ(std::isnan(height),
              missing(static_cast<int>(std::lround(column)), static_cast<int>(std::lround(row))));
    ASSERT_FALSE(std::abs(height - (2 * column + row)) > 1e-9) << column << " " << row;
  }
}

TEST(TerrainTest, OneCellAndOneRowWork) {
  EXPECT_EQ(Evaluate(*MakeTerrain(
                         {.columns = 1, .rows = 1}, [](int, int) { return 5; }, 0),
                     {0.9, -0.2}, 1),
            (std::vector<double>{5, 0, 0}));
  EXPECT_EQ(Evaluate(*MakeTerrain(
                         {.columns = 700, .rows = 1}, [](int c, int) { return c; }, 0),
                     {600, -0.5}, 0)[0],
            599.5);
}

TEST(TerrainTest, ReadsOnlyTheBlobsThatItNeeds) {
  const auto made = MakeTerrain({.columns = 1100, .rows = 600}, Hills, 0.5);
  const auto blobs = std::make_shared<CountingBlobs>(made->blobs());
  const auto terrain = Must(Terrain::Open(made->info(), made->accuracy(), blobs));
  EXPECT_EQ(blobs->reads.exchange(0), 1);
  Evaluate(*terrain, {700, -100, 710, -120}, 1);
  EXPECT_EQ(blobs->reads.exchange(0), 4);
  Must(terrain->DecodeBlock(Host(), 3, 4));
  EXPECT_EQ(blobs->reads.exchange(0), 1);
}

TEST(TileStreamTest, EveryTileIsWithinItsStatedError) {
  ForSeeds(4, [](Random& random) {
    const GridInfo info{
        .columns = random.Integer(500, 1100), .rows = random.Integer(500, 600), .height_scale = -2};
    const auto sample = [](int c, int r) {
      return std::hypot(c - 500, r - 480) < 70 ? NAN : Hills(c, r);
    };
    const double tolerance = random.Real(1, 60);
    TileStream stream(MakeTerrain(info, sample, 0.8), {info.window(), tolerance});
    std::map<int, double> finest;
    std::map<int, int> spacings;
    while (!stream.done()) {
      const HeightTile tile = Must(stream.Next(Host()));
      const int spacing = tile.spacing;
      EXPECT_EQ(2 * spacing,
                std::exchange(spacings.try_emplace(tile.block, 128).first->second, spacing));
      double worst = 0;
      for (int row = 0; row < tile.window.rows; ++row) {
        for (int column = 0; column < tile.window.columns; ++column) {
          const auto at = [&](int right, int down) {
            return tile.heights[(row + down * (spacing - 1)) / spacing * tile.columns +
                                (column + right * (spacing - 1)) / spacing];
          };
          const double s = 1.0 * (column % spacing) / spacing;
          const double t = 1.0 * (row % spacing) / spacing;
          const double height =
              std::lerp(std::lerp(at(0, 0), at(1, 0), s), std::lerp(at(0, 1), at(1, 1), s), t);
          worst = std::max(worst, std::abs(height + 2 * sample(tile.window.column + column,
                                                               tile.window.row + row)));
        }
      }
      EXPECT_LE(worst, tile.max_error);
      EXPECT_GE(1.02 * worst + 1.7, tile.max_error);
      finest[tile.block] = tile.max_error;
    }
    for (const auto& [block, error] : finest) EXPECT_LE(error, tolerance);
  });
}

TEST(TerrainTest, RefusesRastersWithNothingToStore) {
  const auto encode = [](const GridInfo& info, double value, Job& job = Patient()) {
    return EncodeTerrain(
        Host(), FunctionRaster(info, [&](int c, int r) { return c == 2 && r == 1 ? value : NAN; }),
        {.max_error = 0, .scratch = NewFolder()}, job);
  };
  EXPECT_TRUE(Rejects(encode({.columns = 4, .rows = 4}, NAN), "every cell is nodata"));
  EXPECT_TRUE(Rejects(encode({.columns = 4, .rows = 4}, -INFINITY), "column 2, row 1 is -inf"));
  EXPECT_TRUE(Rejects(encode({.columns = 4, .rows = 4, .transform = {}}, 1), "no area"));
  EXPECT_TRUE(Fails(encode({.columns = 1 << 20, .rows = 1 << 20}, 1),
                    absl::StatusCode::kResourceExhausted, "limits"));
  EXPECT_TRUE(
      Fails(encode({.columns = 4, .rows = 4}, 1, Cancelled()), absl::StatusCode::kCancelled, ""));
}

}  // namespace
}  // namespace batten::test
