#include "server/geometry/fit/smoothing/neighbours.h"

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <span>
#include <vector>

#include "kernels/base/status.h"
#include "server/base/parallel.h"

namespace batten::fit {
namespace {

// The standard deviation of a normal variable, over the median of its magnitude.
constexpr double kDeviationPerMedian = 1.4826;
// By the number of parameters: the neighbours that judge an outlier. A third of them may be bad.
constexpr std::array<size_t, 3> kJudges = {16, 24, 40};
constexpr int kMostNeighbours = 48;
constexpr int kMostTerms = 20;

template <int kRows, int kColumns>
using Small =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor, kRows, kColumns>;
using Column = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, kMostNeighbours, 1>;

// A polynomial through some neighbours of a sample, in coordinates about that sample.
class LocalPolynomial {
 public:
  LocalPolynomial(const Samples& samples, std::span<const Vec3> places, int own,
                  std::span<const int> neighbours, int degree, bool across)
      : parameters_(samples.parameter_count), across_(across) {
    // By rising degree, so that the constant comes first and the slopes next.
    std::vector<GridIndex> powers;
    for (size_t total = 0; std::cmp_less_equal(total, degree); ++total) {
      const std::array counts = {total + 1, total + 1, total + 1};
      ForEachIndex(std::span(counts).first(parameters_), [&](const GridIndex& power) {
        if (power[0] + power[1] + power[2] == total) powers.push_back(power);
      });
    }
    double radius = 1e-300;
    for (const int other : neighbours)
      radius = std::max(radius, (places[other] - places[own]).norm());
    terms_.resize(std::ssize(neighbours), std::ssize(powers));
    values_.resize(terms_.rows(), samples.dimension);
    for (Eigen::Index i = 0; i < terms_.rows(); ++i) {
      const Vec3 at = (places[neighbours[i]] - places[own]) / radius;
      const std::array<Vec3, 4> raised = {Vec3::Ones(), at, at.cwiseAbs2(), at.array().cube()};
      for (Eigen::Index k = 0; k < terms_.cols(); ++k)
        terms_(i, k) =
            raised[powers[k][0]].x() * raised[powers[k][1]].y() * raised[powers[k][2]].z();
      values_.row(i) = (samples.value(neighbours[i]) - samples.value(own)).head(samples.dimension);
    }
    Fit(Column::Ones(terms_.rows()));
  }

  // Fits again, without the neighbours that disagree with most of the others.
  void Resist() {
    // Reweighting by the inverse of each error approaches the least sum of errors.
    for (int round = 0; round < 6; ++round) {
      const double floor = 0.1 * Spread() + 1e-300;
      Fit(floor / errors_.array().max(floor));
    }
    Fit((errors_.array() <= 3 * Spread()).cast<double>());
  }

  // About the standard deviation of the neighbours' errors, if two thirds of them are sound.
  double Spread() const {
    Column sorted = errors_;
    const auto place = sorted.begin() + 2 * (sorted.size() - 1) / 3;
    std::nth_element(sorted.begin(), place, sorted.end());
    return *place;
  }

  // The sample less its prediction, as in Outlier.
  double offset() const { return offset_; }
  // The same over what noise of deviation 1 would leave, in the sample and the prediction together.
  double surprise() const { return std::abs(offset_) / std::sqrt(1 + leverage_); }

 private:
  void Fit(const Column& weights) {
    const Small<kMostNeighbours, kMostTerms> weighted = weights.asDiagonal() * terms_;
    Small<kMostTerms, kMostTerms> normal = weighted.transpose().lazyProduct(terms_);
    // Neighbours along a line leave some terms open, and these become 0.
    normal.diagonal().array() += 1e-12 * normal(0, 0);
    const Eigen::LDLT<Small<kMostTerms, kMostTerms>> solver(normal);
    const Small<kMostTerms, 3> coefficients =
        solver.solve(weighted.transpose().lazyProduct(values_));
    leverage_ = solver.solve(Small<kMostTerms, 1>::Identity(normal.rows(), 1))(0, 0);
    Small<3, 3> kept = Small<3, 3>::Identity(values_.cols(), values_.cols());
    for (int k = 1; across_ && k <= parameters_; ++k) {
      const Small<3, 1> tangent = (kept * coefficients.row(k).transpose()).normalized();
      kept -= tangent * tangent.transpose();
    }
    errors_ = (values_ - terms_.lazyProduct(coefficients)).lazyProduct(kept).rowwise().norm();
    offset_ =
        values_.cols() == 1 ? -coefficients(0, 0) : coefficients.row(0).lazyProduct(kept).norm();
  }

  int parameters_;
  bool across_;
  Small<kMostNeighbours, kMostTerms> terms_;
  Small<kMostNeighbours, 3> values_;
  Column errors_;
  double offset_ = 0;
  double leverage_ = 0;
};

// Up to `count` of `members` that are nearest to a sample, without the sample itself.
std::vector<int> NeighboursOf(const BoxTree& members, std::span<const Vec3> places, int own,
                              size_t count) {
  std::vector<int> nearest = members.Nearest(places[own], count + 1);
  std::erase(nearest, own);
  nearest.resize(std::min(nearest.size(), count));
  return nearest;
}

}  // namespace

std::vector<Vec3> UnitPlaces(const Samples& samples) {
  const Box domain = samples.Domain();
  std::vector<Vec3> places(samples.count(), Vec3::Zero());
  for (size_t i = 0; i < places.size(); ++i) {
    for (int k = 0; k < samples.parameter_count; ++k) {
      if (domain[k].length() > 0)
        places[i][k] = (samples.parameters[i * samples.parameter_count + k] - domain[k].min) /
                       domain[k].length();
    }
  }
  return places;
}

// One from each of `most` equal runs, at a place within it that the golden ratio moves along.
std::vector<int> Scattered(size_t count, size_t most) {
  std::vector<int> picked(std::min(count, most));
  for (size_t i = 0; i < picked.size(); ++i) {
    const size_t first = i * count / picked.size();
    const size_t length = (i + 1) * count / picked.size() - first;
    const double share = std::fmod(static_cast<double>(i + 1) * std::numbers::phi, 1.0);
    picked[i] = static_cast<int>(first + static_cast<size_t>(share * static_cast<double>(length)));
  }
  return picked;
}

double Quantile(std::vector<double> values, double share) {
  const auto place = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, place);
  return *place;
}

// A plane and a cubic predict noise equally badly, but the cubic predicts shape far better.
std::optional<double> EstimateNoise(const Samples& samples, bool across) {
  constexpr size_t kTested = 400;
  constexpr std::array<std::array<size_t, 2>, 3> kNeighbours = {{{2, 6}, {6, 20}, {10, 40}}};
  const std::array<size_t, 2> counts = kNeighbours[samples.parameter_count - 1];
  if (samples.count() < 4 * counts[1]) return std::nullopt;
  const std::vector<Vec3> places = UnitPlaces(samples);
  const BoxTree tree(places);
  std::array<std::vector<double>, 2> surprises;
  for (const int own : Scattered(places.size(), kTested)) {
    const std::vector<int> nearest = NeighboursOf(tree, places, own, counts[1]);
    for (const int k : {0, 1}) {
      surprises[k].push_back(LocalPolynomial(samples, places, own,
                                             std::span(nearest).first(counts[k]), 1 + 2 * k, across)
                                 .surprise());
    }
  }
  const double plane = Quantile(surprises[0], 0.5);
  const double cubic = Quantile(surprises[1], 0.5);
  if (cubic < 0.6 * plane) return std::nullopt;
  return kDeviationPerMedian * std::min(plane, cubic);
}

absl::StatusOr<std::vector<Outlier>> FindOutliers(const Samples& samples, bool across, double least,
                                                  Job& job) {
  const std::vector<Vec3> places = UnitPlaces(samples);
  const size_t judges = kJudges[samples.parameter_count - 1];
  if (places.size() < judges / 2)
    return InvalidArgument("points: there are %d; telling outliers takes %d", places.size(),
                           judges / 2);
  const int degree = samples.parameter_count == 1 && places.size() > judges ? 3 : 2;
  std::vector<Box3> trusted(places.begin(), places.end());
  std::vector<Outlier> outliers;
  std::vector<double> offsets(places.size());
  std::vector<double> surprises(places.size());
  std::vector<double> spreads(places.size());
  // Outliers hide each other, so each pass leaves those of the last out of the neighbours.
  for (int pass = 0; pass < 3; ++pass) {
    const BoxTree tree(trusted);
    RETURN_IF_ERROR(ParallelBatches(places.size(), 1024, [&](size_t first, size_t end) {
      for (size_t i = first; i < end; ++i) {
        const auto own = static_cast<int>(i);
        LocalPolynomial local(samples, places, own, NeighboursOf(tree, places, own, judges), degree,
                              across);
        local.Resist();
        offsets[i] = local.offset();
        surprises[i] = local.surprise();
        spreads[i] = local.Spread();
      }
      return job.Check();
    }));
    // Normal noise passes 4.5 deviations once in 150,000 samples.
    const double usual = 4.5 * kDeviationPerMedian * Quantile(surprises, 0.5);
    const size_t before = outliers.size();
    outliers.clear();
    for (size_t i = 0; i < places.size(); ++i) {
      const bool is_outlier =
          std::abs(offsets[i]) > least && surprises[i] > std::max(usual, 6 * spreads[i]);
      if (is_outlier) outliers.push_back({static_cast<int>(i), offsets[i]});
      trusted[i] = is_outlier ? Box3() : Box3(places[i]);
    }
    if (outliers.size() == before) break;
  }
  return outliers;
}

}  // namespace batten::fit
