#include "server/geometry/terrain/block_codec.h"

#include <cfloat>

#include "server/geometry/terrain/block_index.h"
#include "tests/support/terrains.h"

namespace batten::test {
namespace {

using terrain::BlockSamples;
using terrain::BlockShape;

struct Block {
  BlockShape shape;
  std::vector<double> samples;
  double max_error = 0;
};

// Any type and size, from gentle to filling the type's whole range, perhaps with gaps, outliers, or
// a nodata value among the heights.
Block RandomBlock(Random& random, int longest_side) {
  constexpr std::array<Interval, 7> kRanges = {{{0, 255},
                                                {-32768, 32767},
                                                {0, 65535},
                                                {-0x1p31, 0x1p31 - 1},
                                                {0, 0x1p32 - 1},
                                                {-FLT_MAX, FLT_MAX},
                                                {-1e300, 1e300}}};
  const int type = random.Integer(1, 7);
  Block block{{random.Integer(1, longest_side), random.Integer(1, longest_side),
               static_cast<SampleType>(type)}};
  const double scale = std::pow(10, random.Real(-2, random.Chance(0.2) ? 9 : 1));
  const double offset = random.Chance(0.5) ? 0 : random.Real(0, 8000);
  const double noise = random.Chance(0.3) ? random.Real(0, 100) : 0.3;
  const bool whole = IsInteger(block.shape.type) || random.Chance(0.2);
  const double gaps = random.Chance(0.5) ? 0 : random.Real(0, 0.9);
  const bool outliers = random.Chance(0.1);
  if (random.Chance(0.5)) block.shape.nodata = std::round(offset + 10 * scale);
  for (int i = 0; i < block.shape.columns * block.shape.rows; ++i) {
    double sample = offset + scale * (Hills(i % block.shape.columns, i / block.shape.columns) +
                                      random.Real(-noise, noise));
    if (outliers && random.Chance(0.01)) sample = -1e301;
    sample = kRanges[type - 1].Clamp(whole ? std::round(sample) : sample);
    if (block.shape.type == SampleType::kFloat32) sample = static_cast<float>(sample);
    if (i == 0 && sample == block.shape.nodata) block.shape.nodata.reset();
    block.samples.push_back(
        sample == block.shape.nodata || (i > 0 && random.Chance(gaps)) ? NAN : sample);
  }
  block.max_error = random.Chance(0.25) ? 0 : std::pow(10, random.Real(-6, 4));
  return block;
}

std::vector<double> ReadAll(const BlockSamples& block) {
  std::vector<double> samples(static_cast<size_t>(block.columns()) * block.rows());
  for (int row = 0; row < block.rows(); ++row) {
    block.Read(
        row, 0,
        std::span(samples).subspan(static_cast<size_t>(row) * block.columns(), block.columns()));
  }
  return samples;
}

bool Same(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

TEST(BlockCodecTest, EverySampleIsWithinTheBoundAtEveryLevel) {
  ForSeeds(600, [](Random& random) {
    const Block block = RandomBlock(random, 70);
    const auto encoded =
        Must(terrain::EncodeBlock(Host(), block.shape, block.samples, block.max_error));
    const std::vector<double> full =
        ReadAll(Must(terrain::DecodeBlock(Host(), block.shape, encoded.segments, 0)));
    double worst = 0;
    for (size_t i = 0; i < full.size(); ++i) {
      ASSERT_EQ(std::isnan(full[i]), std::isnan(block.samples[i]));
      ASSERT_NE(full[i], block.shape.nodata);
      ASSERT_TRUE(!IsInteger(block.shape.type) || Same(full[i], std::round(full[i])));
      worst = std::max(worst, std::abs(full[i] - block.samples[i]));
    }
    EXPECT_LE(worst, block.max_error);
    EXPECT_EQ(worst, encoded.max_error);

    const int level = random.Integer(1, terrain::kLevels - 1);
    const auto needed =
        std::span(encoded.segments)
            .first(terrain::SegmentsNeeded(static_cast<int>(encoded.segments.size()), level));
    const BlockSamples coarse = Must(terrain::DecodeBlock(Host(), block.shape, needed, level));
    const std::vector<double> samples = ReadAll(coarse);
    for (size_t i = 0; i < samples.size(); ++i) {
      ASSERT_TRUE(
          Same(samples[i],
               full[(i / coarse.columns() * block.shape.columns + i % coarse.columns()) << level]));
    }
  });
}

TEST(BlockCodecTest, TheKernelGivesTheSameBitsAsTheReference) {
  ForSeeds(60, [](Random& random) {
    const Block block = RandomBlock(random, random.Chance(0.1) ? 512 : 100);
    const auto expected =
        Must(terrain::EncodeBlock(Host(), block.shape, block.samples, block.max_error));
    for (Compute* device : {&Device(), &CopyingDevice()}) {
      EXPECT_TRUE(Must(terrain::EncodeBlock(*device, block.shape, block.samples, block.max_error))
                      .segments == expected.segments);
    }
    EXPECT_TRUE(std::ranges::equal(
        ReadAll(Must(terrain::DecodeBlock(Host(), block.shape, expected.segments, 0))),
        ReadAll(expected.decoded), Same));
  });
  EXPECT_GT(Device().launch_count(), 1000);
}

TEST(BlockCodecTest, EveryTruncationIsDataLoss) {
  ForSeeds(20, [](Random& random) {
    const Block block = RandomBlock(random, 24);
    const auto whole =
        Must(terrain::EncodeBlock(Host(), block.shape, block.samples, block.max_error)).segments;
    for (size_t segment = 0; segment < whole.size(); ++segment) {
      for (std::vector<std::string> cut = whole; !cut[segment].empty();) {
        cut[segment].pop_back();
        ASSERT_TRUE(Fails(terrain::DecodeBlock(Host(), block.shape, cut, 0),
                          absl::StatusCode::kDataLoss, "damaged"));
      }
    }
  });
}

TEST(BlockCodecTest, APlaneCostsAlmostNothing) {
  std::vector<double> plane;
  for (int row = 0; row < 512; ++row) {
    for (int column = 0; column < 512; ++column) plane.push_back(3 * column - 2 * row);
  }
  size_t bytes = 0;
  for (const std::string& segment :
       Must(terrain::EncodeBlock(Host(), {512, 512, SampleType::kInt16}, plane, 0)).segments) {
    bytes += segment.size();
  }
  EXPECT_LT(bytes, 400U);
}

}  // namespace
}  // namespace batten::test
