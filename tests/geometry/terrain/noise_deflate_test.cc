#include "server/geometry/terrain/map/noise_deflate.h"

#include <zlib.h>

#include "tests/support/testing.h"

namespace batten::test {
namespace {

void ExpectInflates(const std::string& bytes, int pixel_bytes) {
  const std::string packed = map::DeflateNoise(bytes, pixel_bytes).value_or("");
  ASSERT_FALSE(packed.empty());
  std::string back(bytes.size() + 1, '\0');
  uLongf size = back.size();
  ASSERT_EQ(uncompress(reinterpret_cast<Bytef*>(back.data()), &size,
                       reinterpret_cast<const Bytef*>(packed.data()), packed.size()),
            Z_OK);
  EXPECT_TRUE(back.substr(0, size) == bytes);
}

TEST(DeflateNoise, ZlibReadsNoiseWithRunsOfAnyLength) {
  ForSeeds(200, [](Random& random) {
    const int pixel_bytes = random.Integer(1, 4);
    const int symbols = random.Integer(2, 256);
    std::string bytes;
    for (int part = random.Integer(1, 30); part > 0; --part) {
      for (int i = random.Integer(200, 400); i > 0; --i)
        bytes += static_cast<char>(random.Integer(0, symbols - 1));
      for (int i = random.Integer(0, 600); i > 0; --i) bytes += bytes[bytes.size() - pixel_bytes];
    }
    ExpectInflates(bytes, pixel_bytes);
  });
}

// Counts that follow Fibonacci's numbers give Huffman codes past deflate's limit of 15 bits.
TEST(DeflateNoise, LimitsTheLengthOfCodes) {
  std::string bytes;
  for (int symbol = 0, count = 1, before = 1; symbol < 26; ++symbol) {
    bytes.append(count, static_cast<char>(symbol));
    count += std::exchange(before, count);
  }
  ForSeeds(1, [&](Random& random) {
    for (int i = 1; i < std::ssize(bytes); ++i) std::swap(bytes[i], bytes[random.Integer(0, i)]);
  });
  ExpectInflates(bytes, 3);
}

TEST(DeflateNoise, LeavesFlatImagesToAGeneralCompressor) {
  EXPECT_FALSE(map::DeflateNoise(std::string(100'000, 'a'), 3).has_value());
}

}  // namespace
}  // namespace batten::test
