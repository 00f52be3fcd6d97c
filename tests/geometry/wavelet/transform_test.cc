#include "server/geometry/wavelet/transform.h"

#include <cmath>
#include <numbers>

#include "server/geometry/wavelet/array_codec.h"
#include "server/geometry/wavelet/decimation.h"
#include "server/geometry/wavelet/filter_tables.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

using wavelet::Buffer;
using wavelet::Extent;
using wavelet::Taps;
using wavelet::Transform;
using wavelet::TransformChoice;
using Numbers = std::vector<double>;

Numbers ToVector(const Buffer& buffer) {
  return {buffer.as<double>().begin(), buffer.as<double>().end()};
}

TransformChoice RandomChoice(Random& random) {
  const std::vector<Numbers> masks = {{1, 2, 1},
                                      {1, 3, 3, 1},
                                      {1, 4, 6, 4, 1},
                                      {-1, 0, 9, 16, 9, 0, -1},
                                      {3, 8, 0, 0, 27, 24, -6, -8}};
  const auto names = wavelet::CandidateWavelets();
  const int kind = random.Integer(0, 5);
  if (kind == 0) return Must(TransformChoice::Blocks(random.Chance(0.5) ? 0 : random.Real(0.1, 1)));
  TransformChoice choice = Must(
      kind == 1
          ? TransformChoice::Subdivision(masks[random.Integer(0, 4)])
          : TransformChoice::Wavelet(std::string(names[random.Integer(0, kind == 2 ? 1 : 33)])));
  choice.periodic = random.Chance(0.3);
  choice.levels = random.Integer(1, 6);
  return choice;
}

Extent RandomExtent(Random& random) {
  const int axes = random.Integer(1, 3);
  Extent extent = {1, 1, 1};
  for (int i = 0; i < axes; ++i)
    extent[2 - i] = random.Integer(1, std::array{700, 110, 36}[axes - 1]);
  return extent;
}

Numbers RandomWalk(Random& random, const Extent& extent) {
  Numbers values = {random.Real(-5, 5)};
  while (values.size() < wavelet::CountOf(extent))
    values.push_back(0.99 * values.back() + random.Real(-0.1, 0.1));
  return values;
}

TEST(TransformTest, InvertsAtEverySizeAndTheKernelsGiveTheSameBits) {
  ForSeeds(150, [](Random& random) {
    const Extent extent = RandomExtent(random);
    const Transform transform(RandomChoice(random), extent);
    SCOPED_TRACE(transform.choice().name);
    const Numbers values = RandomWalk(random, extent);
    const Numbers coefficients =
        ToVector(Must(transform.Forward(Host(), Host().Copy<double>(values))));
    const Numbers back =
        ToVector(Must(transform.Inverse(Host(), Host().Copy<double>(coefficients))));
    for (size_t i = 0; i < values.size(); ++i) ASSERT_NEAR(back[i], values[i], 1e-8);

    std::vector<int> covered(coefficients.size());
    for (const wavelet::Band& band : transform.bands()) {
      ForEachIn(band, transform.coefficient_extent(),
                [&](size_t index, const Extent& /*at*/) { ++covered[index]; });
    }
    EXPECT_EQ(covered, std::vector(coefficients.size(), 1));
    for (kernels::Compute* device : {&Device(), &CopyingDevice()}) {
      ASSERT_TRUE(ToVector(Must(transform.Forward(*device, device->Copy<double>(values)))) ==
                  coefficients);
      ASSERT_TRUE(ToVector(Must(transform.Inverse(*device, device->Copy<double>(coefficients)))) ==
                  back);
    }
  });
}

TEST(TransformTest, DyadicBanksInvertAtEveryLengthAndMirroringKeepsAConstantFree) {
  Random random(1);
  for (int bank = 0; bank < 24; ++bank) {
    const TransformChoice choice = Must(TransformChoice::Wavelet(
        "dyadic" + std::to_string(bank / 4) + "." + std::to_string(bank % 4)));
    for (int length = 1; length <= 40; ++length) {
      SCOPED_TRACE(choice.name + " at " + std::to_string(length));
      const Transform transform(choice, {1, 1, length});
      const Numbers values = RandomWalk(random, {1, 1, length});
      const Numbers back = ToVector(Must(
          transform.Inverse(Host(), Must(transform.Forward(Host(), Host().Copy<double>(values))))));
      for (int i = 0; i < length; ++i) ASSERT_NEAR(back[i], values[i], 1e-9);
      const Numbers flat =
          ToVector(Must(transform.Forward(Host(), Host().Copy<double>(Numbers(length, 1)))));
      for (int i = 2; i < length; ++i) ASSERT_NEAR(flat[i], 0, 1e-9);
    }
  }
}

TEST(TransformTest, GainsAreTheNormsOfTheBasisFunctions) {
  for (const auto& choice :
       {TransformChoice::Wavelet("cdf53"), TransformChoice::Wavelet("bior3.5"),
        TransformChoice::Subdivision(Numbers{1, 4, 6, 4, 1}), TransformChoice::Blocks(0.2)}) {
    TransformChoice shallow = Must(choice);
    shallow.levels = 3;
    const Transform transform(shallow, {1, 256, 256});
    for (const wavelet::Band& band : transform.bands()) {
      Numbers impulse(size_t{256} * 256);
      impulse[(band.origin[1] + band.size[1] / 2) * 256 + band.origin[2] + band.size[2] / 2] = 1;
      double squares = 0;
      for (const double value :
           ToVector(Must(transform.Inverse(Host(), Host().Copy<double>(impulse)))))
        squares += value * value;
      EXPECT_NEAR(std::sqrt(squares), band.gain, 1e-9) << shallow.name;
    }
  }
}

TEST(FilterBankTest, TabulatedFiltersAreOrthogonalWithTheirVanishingMoments) {
  EXPECT_EQ(wavelet::OrthogonalFilters().size(), 44U);
  for (const auto& [name, h] : wavelet::OrthogonalFilters()) {
    SCOPED_TRACE(name);
    const auto length = static_cast<int>(h.size());
    for (int shift = 0; shift < length; shift += 2) {
      double product = 0;
      for (int i = shift; i < length; ++i) product += h[i] * h[i - shift];
      EXPECT_NEAR(product, shift == 0 ? 1 : 0, 1e-15);
    }
    for (int power = 0; power < length / (name[0] == 'c' ? 3 : 2); ++power) {
      double moment = 0;
      for (int i = 0; i < length; ++i)
        moment += (i % 2 == 0 ? 1 : -1) * h[i] * std::pow(2.0 * i / length - 1, power);
      EXPECT_NEAR(moment, 0, 1e-15);
    }
  }
}

TEST(DecimationTest, FindsThePublishedFilters) {
  const auto least = [](Numbers mask, double divisor) {
    for (double& weight : mask) weight /= divisor;
    return Must(wavelet::LeastDecimation({-static_cast<int>(mask.size() - 1) / 2, mask}));
  };
  const auto norm = [](const Taps& taps) {
    double sum = 0;
    for (const double weight : taps.weights) sum += std::abs(weight);
    return sum;
  };
  EXPECT_EQ(least({1, 3, 3, 1}, 4).weights, (Numbers{-0.25, 0.75, 0.75, -0.25}));
  EXPECT_NEAR(norm(least({1, 5, 10, 10, 5, 1}, 16)), 163.0 / 40, 1e-12);
  EXPECT_LE(norm(least({1, 4, 6, 4, 1}, 8)), 3 + 1e-12);
  const Taps subsampling = least({-1, 0, 9, 16, 9, 0, -1}, 16);
  EXPECT_EQ(subsampling.first, 0);
  EXPECT_NEAR(norm(subsampling), 1, 1e-12);
  EXPECT_TRUE(
      Rejects(TransformChoice::Subdivision(Numbers{1, 1, 1, 1}), "no consistent decimation"));
  EXPECT_TRUE(Rejects(TransformChoice::Subdivision(Numbers{1, 3, 1}), "even and odd"));
}

TEST(DecimationTest, DetailsOfSmoothDataShrinkAtTheMasksRate) {
  for (const auto& [mask, rate] :
       {std::pair(Numbers{1, 3, 3, 1}, 8), {{1, 4, 6, 4, 1}, 16}, {{-1, 0, 9, 16, 9, 0, -1}, 16}}) {
    TransformChoice choice = Must(TransformChoice::Subdivision(mask));
    choice.periodic = true;
    Numbers wave(512);
    for (int i = 0; i < 512; ++i) wave[i] = std::sin(std::numbers::pi * i / 256);
    const Numbers c =
        ToVector(Must(Transform(choice, {1, 1, 512}).Forward(Host(), Host().Copy<double>(wave))));
    // Each level is also scaled by sqrt(2).
    EXPECT_NEAR(*std::max_element(&c[128], &c[256]) / *std::max_element(c.begin() + 256, c.end()),
                rate * std::numbers::sqrt2, 0.1);
  }
}

TEST(ArrayCodecTest, DecodesToWhatTheEncoderMeasured) {
  ForSeeds(150, [](Random& random) {
    const Extent extent = RandomExtent(random);
    const Numbers values = RandomWalk(random, extent);
    wavelet::ArrayCoding coding{{RandomChoice(random), RandomChoice(random)},
                                std::pow(10, random.Real(-8, 1))};
    if (random.Chance(0.3)) {
      coding.max_error = coding.coarseness;
    } else if (random.Chance(0.5)) {
      coding.tau = random.Real(-1, 0);
    }
    const auto coded = Must(wavelet::EncodeArray(Host(), extent, values, coding));
    ByteReader reader(coded.bytes);
    const Numbers decoded = ToVector(Must(wavelet::DecodeArray(Host(), extent, reader)));
    ASSERT_TRUE(decoded == ToVector(coded.decoded));
    for (size_t i = 0; coding.max_error && i < values.size(); ++i)
      ASSERT_LE(std::abs(decoded[i] - values[i]), *coding.max_error);
    ByteReader cut(std::string_view(coded.bytes)
                       .substr(0, random.Integer(0, static_cast<int>(coded.bytes.size()) - 1)));
    EXPECT_TRUE(
        Fails(wavelet::DecodeArray(Host(), extent, cut), absl::StatusCode::kDataLoss, "damaged"));
  });
}

}  // namespace
}  // namespace batten::test
