#include <Eigen/SVD>
#include <cmath>

#include "server/geometry/wavelet/array_codec.h"
#include "tests/reference/reference.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

using wavelet::Buffer;
using wavelet::Transform;
using wavelet::TransformChoice;

double SquaredDistance(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

TEST(ReferenceTest, BlockTransform) {
  const nlohmann::json group = ReadReference("blending.json").at("block_transform");
  const double tolerance = group.at("tol");
  const double step = group.at("step");
  std::vector<double> x = Flatten(group.at("X"));
  for (double& value : x) value -= 128;
  ASSERT_FALSE(group.at("cases").empty());
  for (const nlohmann::json& test : group.at("cases")) {
    const nlohmann::json& expected = test.at("expected");
    const std::array<double, 64> matrix = wavelet::BlockMatrix(test.at("alpha"));
    ExpectMatch(matrix, expected.at("M"), tolerance);
    const Eigen::VectorXd singular =
        Eigen::MatrixXd::Map(matrix.data(), 8, 8).jacobiSvd().singularValues();
    ExpectMatch(std::array{singular[0] / singular[7]}, expected.at("cond2"), tolerance);

    const Transform transform(Must(TransformChoice::Blocks(test.at("alpha"))), {1, 8, 8});
    Buffer coefficients = Must(transform.Forward(Device(), Device().Copy<double>(x)));
    ExpectMatch(coefficients.as<double>(), expected.at("G"), tolerance);
    for (double& value : coefficients.as<double>()) value = std::round(value / step);
    ExpectMatch(coefficients.as<double>(), expected.at("quantised"), 0);
    for (double& value : coefficients.as<double>()) value *= step;
    const Buffer decoded = Must(transform.Inverse(Device(), std::move(coefficients)));
    ExpectMatch(
        std::array{10 * std::log10(255.0 * 255 * 64 / SquaredDistance(x, decoded.as<double>()))},
        expected.at("psnr_db"), tolerance);
  }
}

TEST(ReferenceTest, WaveletShrinkage) {
  const nlohmann::json group = ReadReference("blending.json").at("wavelet_shrinkage");
  const double tolerance = group.at("tol");
  const std::vector<double> x = Flatten(group.at("x"));
  const wavelet::Extent extent = {1, 1, static_cast<int>(x.size())};
  ASSERT_FALSE(group.at("cases").empty());
  for (const nlohmann::json& test : group.at("cases")) {
    SCOPED_TRACE(test.at("wavelet").dump());
    const nlohmann::json& expected = test.at("expected");
    TransformChoice choice = Must(TransformChoice::Wavelet(test.at("wavelet")));
    choice.periodic = true;
    choice.levels = group.at("levels");
    const Transform transform(choice, extent);
    Buffer buffer = Must(transform.Forward(Device(), Device().Copy<double>(x)));
    const size_t coarse = transform.bands()[0].size[2];
    const std::span<double> details = buffer.as<double>().subspan(coarse);
    ExpectMatch(buffer.as<double>().first(coarse), expected.at("approximation"), tolerance);
    ExpectMatch(details, expected.at("details"), tolerance);

    std::vector<double> keys;
    for (const wavelet::Band& band : std::span(transform.bands()).subspan(1)) {
      for (int i = 0; i < band.size[2]; ++i)
        keys.push_back(wavelet::ShrinkageWeight(band.level, test.at("tau")) *
                       std::abs(details[keys.size()]));
    }
    std::vector<double> ranked = keys;
    std::ranges::sort(ranked, std::greater());
    const size_t keep = test.at("K");
    const double threshold = (ranked[keep - 1] + ranked[keep]) / 2;
    std::vector<double> kept;
    for (size_t i = 0; i < keys.size(); ++i) {
      if (keys[i] >= threshold) {
        kept.push_back(static_cast<double>(i));
      } else {
        details[i] = 0;
      }
    }
    ExpectMatch(kept, expected.at("kept"), 0);
    const Buffer shrunk = Must(transform.Inverse(Device(), std::move(buffer)));
    ExpectMatch(shrunk.as<double>(), expected.at("reconstruction"), tolerance);
    const auto snr = [&](const Buffer& decoded) {
      return 10 * std::log10(SquaredDistance(x, std::vector<double>(x.size())) /
                             SquaredDistance(x, decoded.as<double>()));
    };
    ExpectMatch(std::array{snr(shrunk)}, expected.at("snr_db"), tolerance);

    // The codec keeps the same details, and only rounds them.
    const auto coded = Must(wavelet::EncodeArray(
        Device(), extent, x, {{choice}, threshold, test.at("tau").get<double>()}));
    EXPECT_EQ(coded.facts.nonzero_details, keep);
    EXPECT_NEAR(snr(coded.decoded), snr(shrunk), 0.1);
  }
}

}  // namespace
}  // namespace batten::test
