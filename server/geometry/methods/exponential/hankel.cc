#include "server/geometry/methods/exponential/hankel.h"

#include <Eigen/Eigenvalues>
#include <Eigen/SVD>
#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>
#include <random>

#include <utility>
#include "kernels/base/job.h"
#include "server/geometry/core/disjoint_sets.h"

namespace batten::prony {
namespace {

constexpr size_t kMostHankelSide = 256;
// Past this many samples along a variable, longer shifts sharpen the exponents, each this many
// times the last.
constexpr int kLongGrid = 128;
constexpr int kShiftGrowth = 6;
// Eigenvalues may be one root if their waves part by less than this many radians over what can be
// seen of them.
constexpr double kMergeRadians = 2.5;
constexpr size_t kMostGroupings = 12;
// A term that falls by more than this many e-foldings in a step is seen in one sample alone.
constexpr double kSteepestDecay = 30;

// All of a box of the grid; or if that is too many, those nearest its corner, which see quick
// decays, and a seeded scatter.
std::vector<size_t> PlacesIn(const GridSamples& samples, const Powers& counts, uint64_t seed) {
  std::vector<Powers> all;
  for (size_t flat = 0; flat < samples.values.size(); ++flat) {
    const Powers index = samples.IndexOf(flat);
    if (index[0] < counts[0] && index[1] < counts[1] && index[2] < counts[2]) all.push_back(index);
  }
  std::ranges::stable_sort(all, Paced(), [](const Powers& index) {
    return (1 + index[0]) * (1 + index[1]) * (1 + index[2]);
  });
  std::mt19937_64 random(seed);
  std::vector<size_t> places;
  for (size_t i = 0; i < std::min(all.size(), kMostHankelSide); ++i) {
    if (i >= kMostHankelSide / 3) std::swap(all[i], all[i + random() % (all.size() - i)]);
    places.push_back(samples.Flat(all[i]));
  }
  return places;
}

// For each shift along a variable: each eigenvalue of its multiplication matrix.
using Spectra = std::map<int, Eigen::VectorXcd>;

// The mean of a multiple root's eigenvalues is far better known than they are.
Complex ExponentOf(const Spectra& spectra, std::span<const int> group) {
  Complex exponent;
  for (const auto& [steps, values] : spectra) {
    Complex mean;
    for (const int member : group) mean += values[member] / static_cast<double>(group.size());
    if (steps == 1)
      exponent = std::abs(mean) > std::exp(-kSteepestDecay) ? std::log(mean) : -kSteepestDecay;
    if (steps == 1 || std::abs(exponent.real()) * steps > 1) continue;
    const Complex correction = std::log(mean / std::exp(exponent * (1.0 * steps)));
    if (!(std::abs(correction) < 1.5)) break;
    exponent += correction / (1.0 * steps);
  }
  return exponent;
}

}  // namespace

Hankel::Hankel(const GridSamples& samples) : samples_(samples) {
  Powers rows = {1, 1, 1};
  Powers columns = {1, 1, 1};
  for (int axis = 0; axis < samples.variables; ++axis) {
    const int count = samples.counts[axis];
    room_[axis] = count > kLongGrid ? count / 5 : 1;
    rows[axis] = (count + 1 - room_[axis]) / 2;
    columns[axis] = count + 1 - room_[axis] - rows[axis];
  }
  rows_ = PlacesIn(samples, rows, 1);
  columns_ = PlacesIn(samples, columns, 2);
  const Eigen::BDCSVD<Eigen::MatrixXd> svd(Shifted(0, 0),
                                           Eigen::ComputeThinU | Eigen::ComputeThinV);
  singular_values_ = svd.singularValues();
  left_ = svd.matrixU();
  right_ = svd.matrixV();
}

double Hankel::noise_gain() const {
  // Its rows repeat each other's samples, which adds a logarithm to that of a random matrix.
  const auto size = static_cast<double>(columns_.size());
  return 1.5 * std::sqrt(size * (1 + std::log(size)));
}

Eigen::MatrixXd Hankel::Shifted(int axis, int steps) const {
  Powers shift{};
  shift[axis] = steps;
  return Eigen::MatrixXd::NullaryExpr(
      std::ssize(rows_), std::ssize(columns_),
      [&, first = samples_.Flat(shift)](Eigen::Index row, Eigen::Index column) {
        return samples_.values[first + rows_[row] + columns_[column]];
      });
}

std::vector<std::vector<Root>> Hankel::Groupings(int rank) const {
  if (rank == 0) return {{}};
  const Eigen::VectorXd scales =
      singular_values_.head(rank).cwiseMax(1e-18 * singular_values_[0]).cwiseSqrt().cwiseInverse();
  std::array<std::map<int, Eigen::MatrixXd>, 3> multipliers;
  // They commute, so a mix with no simple ratios has the eigenvectors of them all. Long shifts part
  // close roots best.
  Eigen::MatrixXd mix = Eigen::MatrixXd::Zero(rank, rank);
  for (int axis = 0, count = 0; axis < samples_.variables; ++axis) {
    for (int steps = 1; steps <= room_[axis]; steps *= kShiftGrowth) {
      Checkpoint();
      const Eigen::MatrixXd& own = multipliers[axis][steps] =
          scales.asDiagonal() *
          (left_.leftCols(rank).transpose() * Shifted(axis, steps) * right_.leftCols(rank)) *
          scales.asDiagonal();
      mix += std::sqrt(1 + std::numbers::e * count++) /
             std::max(1.0, own.norm() / std::sqrt(rank)) * own;
    }
  }
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(mix);
  if (solver.info() != Eigen::Success) return {};
  const Eigen::MatrixXcd vectors = solver.eigenvectors();
  const Eigen::MatrixXcd inverse = vectors.inverse();
  std::array<Spectra, 3> spectra;
  for (int axis = 0; axis < samples_.variables; ++axis) {
    for (const auto& [steps, own] : multipliers[axis])
      spectra[axis][steps] = (inverse * own * vectors).diagonal();
  }
  const auto roots_of = [&](DisjointSets& sets) {
    std::map<int, std::vector<int>> groups;
    for (int i = 0; i < rank; ++i) groups[sets.Find(i)].push_back(i);
    std::vector<Root> roots;
    for (const auto& [first, group] : groups) {
      // The solver lists a conjugate right after its eigenvalue.
      const double part = solver.eigenvalues()[first].imag();
      const int mirror = sets.Find(part == 0 ? first : part > 0 ? first + 1 : first - 1);
      if (mirror < first) continue;
      Root& root = roots.emplace_back(Exponents{}, static_cast<int>(group.size()), mirror != first);
      for (int axis = 0; axis < samples_.variables; ++axis)
        root.exponents[axis] = ExponentOf(spectra[axis], group);
    }
    return roots;
  };

  std::multimap<double, std::pair<int, int>> links;
  for (int i = 0; i < rank; ++i) {
    for (int j = 0; j < i; ++j) {
      double radians = 0;
      for (int axis = 0; axis < samples_.variables; ++axis) {
        const Complex a = ExponentOf(spectra[axis], {&i, 1});
        const Complex b = ExponentOf(spectra[axis], {&j, 1});
        const double seen =
            std::min<double>(samples_.counts[axis], 3 / std::abs(std::max(a.real(), b.real())));
        radians = std::max(radians,
                           seen * std::hypot((a - b).real(),
                                             std::remainder((a - b).imag(), 2 * std::numbers::pi)));
      }
      if (radians < kMergeRadians) links.emplace(radians, std::pair(i, j));
    }
  }
  DisjointSets sets(rank);
  std::vector<std::vector<Root>> groupings = {roots_of(sets)};
  bool changed = false;
  for (auto link = links.begin(); link != links.end() && groupings.size() < kMostGroupings;
       ++link) {
    const auto [i, j] = link->second;
    changed |= sets.Find(i) != sets.Find(j);
    sets.Join(i, j);
    // Links that are about as long, as those of conjugates are, are made together.
    if (std::next(link) != links.end() && std::next(link)->first <= 1.02 * link->first) continue;
    if (std::exchange(changed, false)) groupings.push_back(roots_of(sets));
  }
  return groupings;
}

}  // namespace batten::prony
