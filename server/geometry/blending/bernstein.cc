#include "server/geometry/blending/bernstein.h"

#include <algorithm>
#include <functional>
#include <set>
#include <utility>

#include "server/geometry/blending/local.h"

namespace batten {
namespace {

double Binomial(int n, int k) {
  double value = 1;
  for (int i = 0; i < k; ++i) value = value * (n - i) / (i + 1);
  return value;
}

const BernsteinFactors& FactorsOf(Eigen::Index corners) {
  return corners == 2 ? BernsteinFactors::Segment() : BernsteinFactors::Triangle();
}

}  // namespace

BernsteinFactors::BernsteinFactors(int dimension, int most_degree)
    : corners_(dimension + 1), indices_{{std::vector<int>(corners_)}}, columns_(1) {
  for (int degree = 1; degree <= most_degree; ++degree) {
    std::vector<std::vector<int>> raised;
    for (const std::vector<int>& index : indices_.back()) {
      for (int k = 0; k < corners_; ++k) ++raised.emplace_back(index)[k];
    }
    const std::set<std::vector<int>, std::greater<>> sorted(raised.begin(), raised.end());
    const auto& indices = indices_.emplace_back(sorted.begin(), sorted.end());
    std::vector<int>& columns = columns_.emplace_back();
    for (const std::vector<int>& index : raised) {
      columns.push_back(static_cast<int>(std::ranges::lower_bound(indices, index, std::greater()) -
                                         indices.begin()));
    }
  }
}

const BernsteinFactors& BernsteinFactors::Segment() {
  static const BernsteinFactors factors(1, kMaxLocalDegree);
  return factors;
}

const BernsteinFactors& BernsteinFactors::Triangle() {
  static const BernsteinFactors factors(2, kMaxLocalDegree);
  return factors;
}

Eigen::MatrixXd BernsteinFactors::Apply(const Eigen::MatrixXd& rows, int degree,
                                        const Eigen::VectorXd& u) const {
  Eigen::MatrixXd product = Eigen::MatrixXd::Zero(rows.rows(), std::ssize(indices_[degree]));
  for (Eigen::Index j = 0; j < rows.cols(); ++j) {
    for (int k = 0; k < corners_; ++k)
      product.col(columns_[degree][j * corners_ + k]) += u[k] * rows.col(j);
  }
  return product;
}

Eigen::RowVectorXd BernsteinFactors::Basis(int degree, const Eigen::VectorXd& u,
                                           std::span<const Eigen::VectorXd> directions) const {
  Eigen::MatrixXd row = Eigen::MatrixXd::Constant(1, 1, std::ssize(directions) > degree ? 0 : 1);
  for (int n = 1; n <= degree; ++n) {
    const size_t left = degree - n;
    row = Apply(row, n, left < directions.size() ? Eigen::VectorXd(n * directions[left]) : u);
  }
  return row;
}

// A row is a polynomial in the target's barycentric coordinates, by monomials. A factor matrix
// multiplies it by a linear form, and a Bernstein polynomial is a product of such forms.
Eigen::MatrixXd Restriction(std::span<const PlacedBasis> bases, int degree) {
  const BernsteinFactors& target = FactorsOf(bases[0].corners.cols());
  Eigen::MatrixXd rows = Eigen::MatrixXd::Ones(1, 1);
  int reached = 0;
  for (const auto& [own_degree, corners] : bases) {
    const BernsteinFactors& own = FactorsOf(corners.rows());
    const Eigen::RowVectorXd multinomials =
        own.Basis(own_degree, Eigen::VectorXd::Ones(own.corners()));
    const Eigen::Index count = multinomials.size();
    Eigen::MatrixXd products(rows.rows() * count,
                             std::ssize(target.MultiIndices(reached + own_degree)));
    for (Eigen::Index j = 0; j < count; ++j) {
      Eigen::MatrixXd product = multinomials[j] * rows;
      int n = reached;
      for (int k = 0; k < own.corners(); ++k) {
        for (int i = 0; i < own.MultiIndices(own_degree)[j][k]; ++i) {
          product = target.Apply(product, ++n, corners.row(k));
        }
      }
      for (Eigen::Index i = 0; i < rows.rows(); ++i) products.row(i * count + j) = product.row(i);
    }
    rows = std::move(products);
    reached += own_degree;
  }
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(target.corners());
  while (reached < degree) rows = target.Apply(rows, ++reached, ones);
  return (rows.array().rowwise() / target.Basis(degree, ones).array()).transpose();
}

Eigen::MatrixXd CurveRestriction(int from_degree, int to_degree, double start, double end) {
  const PlacedBasis basis{from_degree, Eigen::MatrixXd{{1 - start, 1 - end}, {start, end}}};
  return Restriction({&basis, 1}, to_degree);
}

Eigen::MatrixXd TaylorToBezier(int degree, double at, double length) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(degree + 1, degree + 1);
  double scale = 1;
  for (int j = 0; j <= degree; ++j) {
    for (int r = 0; r <= degree; ++r) {
      for (int s = 0; s <= std::min(r, j); ++s) {
        matrix(r, j) += scale * Binomial(j, s) * std::pow(-at / length, j - s) * Binomial(r, s) /
                        Binomial(degree, s);
      }
    }
    scale *= length / (j + 1);
  }
  return matrix;
}

}  // namespace batten
