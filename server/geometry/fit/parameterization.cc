#include "server/geometry/fit/parameterization.h"

#include <Eigen/Eigenvalues>
#include <numbers>
#include <numeric>

namespace batten::fit {
namespace {

// Foley and Nielson's weight of the angles, and Heidrich's of the chord against the area.
constexpr double kAngularWeight = 1.5;
constexpr double kChordWeight = 2.0 / 3;

// The steps between points that all differ from the one before.
Eigen::ArrayXd Steps(const RowMatrix& chords, Parameterization method) {
  const Eigen::Index count = chords.rows();
  Eigen::ArrayXd own = chords.rowwise().norm();
  if (method == Parameterization::kCentripetal) return own.sqrt();
  if (method != Parameterization::kAngular && method != Parameterization::kArea) return own;
  // The ends do not turn, and the chords beyond them repeat their neighbours.
  Eigen::ArrayXd lengths(count + 2);
  lengths << own[0], own, own[count - 1];
  Eigen::ArrayXd turns = Eigen::ArrayXd::Zero(count + 1);
  for (Eigen::Index i = 1; i < count; ++i) {
    const Eigen::RowVectorXd from = chords.row(i - 1) / own[i - 1];
    const Eigen::RowVectorXd to = chords.row(i) / own[i];
    turns[i] =
        std::min(2 * std::atan2((from - to).norm(), (from + to).norm()), std::numbers::pi / 2);
  }
  const Eigen::ArrayXd before = lengths.head(count);
  const Eigen::ArrayXd after = lengths.tail(count);
  if (method == Parameterization::kAngular) {
    return own * (1 + kAngularWeight * (turns.head(count) * before / (before + own) +
                                        turns.tail(count) * after / (own + after)));
  }
  return kChordWeight * own / own.mean() +
         (1 - kChordWeight) * (before * turns.head(count).sin() + after * turns.tail(count).sin()) /
             (before + after);
}

}  // namespace

RowMatrix InAffineMetric(const RowMatrix& points) {
  Eigen::MatrixXd centred = points.rowwise() - points.colwise().mean();
  // So that a coordinate in small units is not taken for one without spread.
  for (auto column : centred.colwise()) column.normalize();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spread(centred.transpose() * centred);
  const Eigen::Index kept =
      std::max<Eigen::Index>((spread.eigenvalues().array() > 1e-12).count(), 1);
  const Eigen::VectorXd scales =
      (static_cast<double>(points.rows() - 1) / spread.eigenvalues().tail(kept).array().max(1e-12))
          .sqrt();
  return centred * spread.eigenvectors().rightCols(kept) * scales.asDiagonal();
}

std::vector<double> Parameterize(const RowMatrix& points, Parameterization method) {
  if (method == Parameterization::kX) return {points.col(0).begin(), points.col(0).end()};
  std::vector<Eigen::Index> moves;
  for (Eigen::Index i = 1; i < points.rows(); ++i) {
    if (points.row(i) != points.row(i - 1)) moves.push_back(i);
  }
  std::vector<double> parameters(points.rows());
  if (method == Parameterization::kUniform || moves.empty()) {
    std::iota(parameters.begin(), parameters.end(), 0);
  } else {
    RowMatrix chords(moves.size(), points.cols());
    for (Eigen::Index k = 0; k < chords.rows(); ++k)
      chords.row(k) = points.row(moves[k]) - points.row(moves[k] - 1);
    const Eigen::ArrayXd steps = Steps(chords, method);
    for (Eigen::Index k = 0; k < steps.size(); ++k) parameters[moves[k]] = steps[k];
    std::partial_sum(parameters.begin(), parameters.end(), parameters.begin());
  }
  const double total = parameters.back();
  for (double& parameter : parameters) parameter /= total;
  return parameters;
}

std::vector<double> ParameterizeGrid(TensorArray grid, size_t axis, Parameterization method) {
  std::vector<double> mean;
  grid.Map(axis, [&](const RowMatrix& lines) {
    const auto width = static_cast<Eigen::Index>(grid.width);
    const double least = 1e-12 * lines.cwiseAbs().maxCoeff();
    mean = Parameterize(lines, Parameterization::kUniform);
    int count = 0;
    for (Eigen::Index first = 0; first < lines.cols(); first += width) {
      const RowMatrix line = lines.middleCols(first, width);
      if ((line.rowwise() - line.row(0)).cwiseAbs().maxCoeff() <= least) continue;
      const std::vector<double> own = Parameterize(line, method);
      ++count;
      for (size_t i = 0; i < own.size(); ++i) mean[i] += (own[i] - mean[i]) / count;
    }
    return lines;
  });
  return mean;
}

}  // namespace batten::fit
