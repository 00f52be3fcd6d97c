#include <Eigen/Dense>

#include "server/geometry/fit/band_lu.h"
#include "server/geometry/fit/sparse_ldlt.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

Eigen::MatrixXd RandomMatrix(Random& random, Eigen::Index rows, Eigen::Index columns) {
  return Eigen::MatrixXd::NullaryExpr(rows, columns, [&] { return random.Real(-1, 1); });
}

TEST(BandLuTest, SolvesShuffledAndWrappedBandsAsADenseSolverDoes) {
  ForSeeds(100, [](Random& random) {
    const int size = random.Integer(1, 60);
    const int reach = random.Integer(0, 4);
    const bool wraps = random.Chance(0.5);
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
    for (int row = 0; row < size; ++row) {
      for (int column = row - reach; column <= row + reach; ++column) {
        if (wraps || (column >= 0 && column < size))
          matrix(row, (column + 4 * size) % size) = random.Real(-1, 1);
      }
      if (random.Chance(0.2)) matrix.row(row).swap(matrix.row(random.Integer(0, row)));
    }
    const RowMatrix right = RandomMatrix(random, size, 2);
    const fit::BandLu solver(matrix.sparseView());
    ASSERT_TRUE(solver.regular());
    const Eigen::PartialPivLU<Eigen::MatrixXd> dense(matrix);
    EXPECT_TRUE(solver.Solve(right).isApprox(dense.solve(right), 1e-13 / dense.rcond()));
    matrix.col(random.Integer(0, size - 1)).setZero();
    EXPECT_FALSE(fit::BandLu(matrix.sparseView()).regular());
  });
}

TEST(SparseLdltTest, SolvesAGridsSystemInEitherOrderAsADenseSolverDoes) {
  ForSeeds(40, [](Random& random) {
    const std::array counts = {random.Integer(1, 16), random.Integer(1, 16)};
    const std::array reach = {random.Integer(1, 3), random.Integer(1, 3)};
    const int size = counts[0] * counts[1];
    Eigen::MatrixXd lower = 50 * Eigen::MatrixXd::Identity(size, size);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < i; ++j) {
        if (i / counts[1] - j / counts[1] <= reach[0] &&
            std::abs(i % counts[1] - j % counts[1]) <= reach[1])
          lower(i, j) = random.Real(-1, 1);
      }
    }
    const Eigen::MatrixXd right = RandomMatrix(random, size, 2);
    const Eigen::LDLT<Eigen::MatrixXd> dense(lower);
    for (const std::vector<int>& order : {std::vector<int>(), fit::DissectedGrid(counts, reach)}) {
      const auto solver = Must(fit::SparseLdlt::Factor(lower.sparseView(), order));
      EXPECT_TRUE(solver.Solve(right).isApprox(dense.solve(right), 1e-12));
      // Both are the logarithm of the determinant.
      EXPECT_NEAR(solver.pivots().array().log().sum(), dense.vectorD().array().log().sum(), 1e-10);
    }
  });
}

TEST(SparseLdltTest, PivotsAreInThePlacesOfTheirUnknowns) {
  const Eigen::Vector3d diagonal(2, 3, 5);
  const Eigen::Matrix3d matrix = diagonal.asDiagonal();
  EXPECT_EQ(Must(fit::SparseLdlt::Factor(matrix.sparseView(), {1, 2, 0})).pivots(), diagonal);
  EXPECT_FALSE(Must(fit::SparseLdlt::Factor(Eigen::Matrix3d::Ones().sparseView())).regular());
}

}  // namespace

}  // namespace batten::test
