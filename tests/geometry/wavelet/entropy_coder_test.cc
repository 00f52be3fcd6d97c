#include "server/geometry/wavelet/entropy_coder.h"

#include <cmath>

#include "server/geometry/wavelet/mask_coder.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

using wavelet::Context;
using wavelet::EntropyDecoder;
using wavelet::EntropyEncoder;

TEST(EntropyCoderTest, ReturnsValuesOfEverySize) {
  ForSeeds(100, [](Random& random) {
    const int bits = random.Integer(0, 30);
    std::vector<int32_t> values(random.Integer(0, 3000));
    for (int32_t& value : values) {
      const int32_t most = wavelet::kMaxCodedValue >> (30 - random.Integer(0, bits));
      value = random.Chance(0.1) ? -most : random.Integer(-most, most);
    }
    std::array writing = {Context(0.01), Context(50)};
    std::array reading = writing;
    EntropyEncoder encoder;
    for (size_t i = 0; i < values.size(); ++i) encoder.Put(writing[i % 3 % 2], values[i]);
    const std::string segment = wavelet::Padded(encoder.Finish());
    EntropyDecoder decoder(segment);
    for (size_t i = 0; i < values.size(); ++i)
      ASSERT_EQ(decoder.Get(reading[i % 3 % 2]), values[i]);
    EXPECT_TRUE(decoder.Finished());
  });
}

TEST(EntropyCoderTest, ComesCloseToTheEntropy) {
  for (const double ratio : {0.01, 0.5, 0.95}) {
    constexpr int kCount = 200'000;
    Random random(1);
    Context context(1);
    EntropyEncoder encoder;
    double ideal_bits = 0;
    for (int i = 0; i < kCount; ++i) {
      int magnitude = 0;
      while (random.Chance(ratio)) ++magnitude;
      ideal_bits += (magnitude > 0 ? 1 : 0) - std::log2((1 - ratio) * std::pow(ratio, magnitude));
      encoder.Put(context, random.Chance(0.5) ? magnitude : -magnitude);
    }
    const auto bits = static_cast<double>(8 * encoder.Finish().size());
    EXPECT_GT(bits, 0.99 * ideal_bits);
    EXPECT_LT(bits, 1.01 * ideal_bits + 0.002 * kCount);
  }
}

TEST(MaskCoderTest, ReturnsBlobsAndSpeckle) {
  ForSeeds(200, [](Random& random) {
    const int columns = random.Integer(1, 90);
    const double speckle = std::pow(10, random.Real(-4, 0));
    const double slant = random.Real(-1, 1);
    std::vector<uint8_t> gaps;
    for (int row = random.Integer(1, 60); row > 0; --row) {
      for (int i = 0; i < columns; ++i) {
        gaps.push_back(
            (std::sin(0.2 * i + slant * row) > std::cos(0.1 * row)) != random.Chance(speckle) ? 1
                                                                                              : 0);
      }
    }
    EntropyEncoder encoder;
    wavelet::EncodeMask(gaps, columns, encoder);
    const std::string segment = wavelet::Padded(encoder.Finish());
    EntropyDecoder decoder(segment);
    std::vector<uint8_t> decoded(gaps.size(), 7);
    ASSERT_TRUE(wavelet::DecodeMask(decoder, columns, decoded));
    EXPECT_EQ(decoded, gaps);
  });
}

}  // namespace
}  // namespace batten::test
