#include "server/geometry/core/quadrature.h"

#include <cmath>

#include "tests/support/testing.h"

namespace batten::test {
namespace {

TEST(QuadratureTest, GaussLegendreIsExactUpToItsDegreeAndNoFurther) {
  for (int count = 1; count <= 40; ++count) {
    const std::vector<QuadratureNode> rule = GaussLegendre(count);
    const auto error = [&](int power) {
      double sum = 0;
      for (const auto& [at, weight] : rule) sum += weight * std::pow(at, power);
      return std::abs(sum - 1.0 / (power + 1));
    };
    for (int power = 0; power < 2 * count; ++power)
      EXPECT_LT(error(power), 1e-14) << count << ", " << power;
    EXPECT_TRUE(count > 8 || error(2 * count) > 1e-11) << count;
  }
}

TEST(QuadratureTest, KronrodIsExactUpToItsDegreeAndItsExcessShowsWhereGaussIsNot) {
  for (const bool fine : {false, true}) {
    const int gauss_degree = fine ? 13 : 5;
    for (int power = 0; power <= (fine ? 22 : 11); ++power) {
      double sum = 0;
      double excess = 0;
      for (const KronrodNode& node : GaussKronrod(fine)) {
        sum += node.weight * std::pow(node.at, power);
        excess += node.excess * std::pow(node.at, power);
      }
      EXPECT_NEAR(sum, 1.0 / (power + 1), 1e-14) << power;
      EXPECT_EQ(std::abs(excess) > 1e-13, power > gauss_degree) << power;
    }
  }
}

TEST(QuadratureTest, AdaptsToKinksAndToSlopesWithoutBound) {
  const auto integral = [](auto function, double from, double to) {
    return IntegrateAdaptively(function, from, to, 1e-12);
  };
  EXPECT_NEAR(integral([](double x) { return -std::exp(x); }, -2, 3), std::exp(-2) - std::exp(3),
              1e-11);
  EXPECT_NEAR(integral([](double x) { return std::sqrt(x); }, 0, 1), 2.0 / 3, 1e-11);
  EXPECT_NEAR(integral([](double x) { return std::abs(x - 0.3); }, 0, 1), 0.29, 1e-11);
  EXPECT_TRUE(std::isnan(integral([](double x) { return std::sqrt(x); }, -1, 1)));
}

}  // namespace
}  // namespace batten::test
