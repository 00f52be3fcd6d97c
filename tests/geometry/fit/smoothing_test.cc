#include <Eigen/Dense>

#include "server/geometry/fit/smoothing/penalised.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

TEST(BandMatrixTest, SolvesAndInvertsAsADenseMatrixDoes) {
  ForSeeds(20, [](Random& random) {
    const int size = random.Integer(1, 30);
    const int reach = random.Integer(0, size - 1);
    fit::BandMatrix band(size, reach);
    Eigen::MatrixXd dense = Eigen::MatrixXd::Zero(size, size);
    for (int i = 0; i < size; ++i) {
      for (int j = std::max(i - reach, 0); j <= i; ++j)
        band.at(i, j) = dense(i, j) = dense(j, i) =
            random.Real(-1, 1) + (i == j ? 2 * reach + 2 : 0);
    }
    const RowMatrix right = RowMatrix::NullaryExpr(size, 2, [&] { return random.Real(-1, 1); });
    EXPECT_LT((band.Times(right) - dense * right).norm(), 1e-11);
    ASSERT_TRUE(Must(band.Factor(Patient())));
    const Eigen::MatrixXd inverse = dense.inverse();
    EXPECT_LT((band.Solve(right) - inverse * right).norm(), 1e-12);
    const fit::BandMatrix found = Must(band.Inverse(Patient()));
    for (int i = 0; i < size; ++i) {
      for (int j = std::max(i - reach, 0); j <= i; ++j)
        EXPECT_NEAR(found.at(i, j), inverse(i, j), 1e-13);
    }
  });
}

// The oracle is the definition: the sum of how far each fitted value follows its own sample.
TEST(PenalisedSystemTest, FreedomIsTheTraceOfTheMapFromValuesToFits) {
  ForSeeds(6, [](Random& random) {
    const int parameters = random.Integer(1, 3);
    std::vector<NurbsAxis> axes(parameters, {2, {0, 0, 0, 0.4, 1, 1, 1}});
    if (parameters == 1) axes[0] = {3, {0, 0.1, 0.3, 0.5, 0.8, 1}, true};
    fit::Samples samples{parameters, 1};
    for (int i = 0; i < 25; ++i)
      samples.Add({random.Real(0, 1), random.Real(0, 1), random.Real(0, 1)}, Vec3::Zero());
    double trace = 0;
    double freedom = 0;
    for (size_t i = 0; i < samples.count(); ++i) {
      std::ranges::fill(samples.values, 0);
      samples.values[i] = 1;
      const auto system = Must(fit::PenalisedSystem::Create(samples, axes, {}, Patient()));
      const auto smoothed =
          Must(system.Smooth(1e-3, Patient())).value_or(fit::PenalisedSystem::Smoothed());
      const auto at = std::span(samples.parameters).subspan(i * parameters, parameters);
      trace +=
          Must(Must(Nurbs::Create(smoothed.spline))->EvaluatePoints(Host(), at, 0)).as<double>()[0];
      freedom = smoothed.freedom;
    }
    EXPECT_NEAR(freedom, trace, 1e-8);
  });
}

TEST(PenalisedSystemTest, MakesValuesMonotoneByPoolingThem) {
  std::vector<double> values = {1, 4, 2, 0, 5};
  fit::MakeMonotone(values, 1, std::vector<double>{1, 2, 1, 1, 1});
  EXPECT_EQ(values, (std::vector<double>{1, 2.5, 2.5, 2.5, 5}));
}

}  // namespace
}  // namespace batten::test
