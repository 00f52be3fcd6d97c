#include "server/geometry/fit/between/kriging.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {
namespace {

// The likelihood takes the cube of its places. These many show the large scale, and as many again
// of their nearest neighbours the small.
constexpr size_t kLearningPlaces = 90;
constexpr size_t kJudgingPlaces = 450;
// A function may be as good as constant along an axis, or change within a thousandth of it. The
// least noise keeps the system regular.
constexpr std::array<Interval, 4> kSettingRanges = {{{-4, 7}, {-4, 7}, {-30, 30}, {-27, 2}}};

// Takes [0, 1] to itself by a logarithm, whose slope falls exp(warp) times on the way.
double Warped(double t, double warp) {
  return warp == 0 ? t : std::log1p(t * std::expm1(warp)) / warp;
}

// The warp that takes the median place along an axis to its middle, or 0 if that is a slight one.
double EveningWarp(std::span<const Vec3> places, int axis) {
  std::vector<double> along(places.size());
  std::ranges::transform(places, along.begin(), [&](const Vec3& place) { return place[axis]; });
  const double median = std::clamp(Quantile(std::move(along), 0.5), 1e-4, 1 - 1e-4);
  const double warp = 2 * std::log((1 - median) / median);
  return std::abs(warp) < 1.5 ? 0 : warp;
}

// Settings that vary as those do across some direction, and slower along it, for a fan of
// directions.
std::vector<std::array<double, 4>> Stretched(const std::array<double, 4>& even) {
  std::vector<std::array<double, 4>> fan;
  for (int k = 0; k < 12; ++k) {
    const Eigen::Matrix2d map =
        Vec2(1, 0.3).asDiagonal() * Eigen::Rotation2Dd(k * std::numbers::pi / 12).matrix();
    // The triangular map that gives the same distances.
    const Eigen::Matrix2d upper = (map.transpose() * map).llt().matrixU();
    fan.push_back({even[0] + std::log(upper(0, 0)), even[1] + std::log(upper(1, 1)),
                   upper(0, 1) / upper(0, 0), even[3]});
  }
  return fan;
}

void Deduplicate(std::vector<int>& indices) {
  std::ranges::sort(indices);
  indices.erase(std::ranges::unique(indices).begin(), indices.end());
}

template <typename T>
std::vector<T> Picked(std::span<const T> all, std::span<const int> indices) {
  std::vector<T> some(indices.size());
  std::ranges::transform(indices, some.begin(), [&](int i) { return all[i]; });
  return some;
}

}  // namespace

std::vector<int> FarthestFirst(std::span<const Vec3> places, size_t most) {
  // Among this many, the choice is about as even as among all.
  const std::vector<int> pool = Scattered(places.size(), 16 * most);
  std::vector<double> gaps(pool.size(), INFINITY);
  std::vector<int> chosen;
  for (size_t next = 0; chosen.size() < std::min(most, pool.size());) {
    chosen.push_back(pool[next]);
    gaps[next] = -1;
    for (size_t i = 0; i < pool.size(); ++i) {
      gaps[i] = std::min(gaps[i], (places[pool[i]] - places[chosen.back()]).squaredNorm());
      // Ties, as on a grid, must not be settled by rounding.
      if (gaps[i] > gaps[next] * (1 + 1e-9)) next = i;
    }
  }
  return chosen;
}

Eigen::ArrayX2d Kriging::Model::Scaled(std::span<const Vec3> places) const {
  Eigen::ArrayX2d scaled(places.size(), 2);
  const Vec2 rates(std::exp(settings[0]), std::exp(settings[1]));
  for (Eigen::Index i = 0; i < scaled.rows(); ++i) {
    const Vec2 at(Warped(places[i].x(), warps[0]), Warped(places[i].y(), warps[1]));
    scaled.row(i) << rates.x() * (at.x() + settings[2] * at.y()), rates.y() * at.y();
  }
  return scaled;
}

Eigen::ArrayXd Kriging::Model::Correlations(const Eigen::Ref<const Eigen::ArrayX2d>& scaled,
                                            const Eigen::Array2d& from) const {
  const Eigen::ArrayXd squares =
      (scaled.col(0) - from.x()).square() + (scaled.col(1) - from.y()).square();
  // The factors give each kernel about the same width. Past 50, exp only makes slow subnormals.
  const auto distances = [&](double factor) { return (factor * squares).sqrt().min(50).eval(); };
  switch (kernel) {
    case Kernel::kMatern12:
      return (-distances(0.1)).exp();
    case Kernel::kMatern32: {
      const Eigen::ArrayXd r = distances(3);
      return (1 + r) * (-r).exp();
    }
    case Kernel::kMatern52: {
      const Eigen::ArrayXd r = distances(9);
      return (1 + r + r.square() / 3) * (-r).exp();
    }
    default:
      return (1 + 2 * squares).rsqrt();
  }
}

Eigen::MatrixXd Kriging::Model::Matrix(std::span<const Vec3> places) const {
  const Eigen::ArrayX2d scaled = Scaled(places);
  const Eigen::Index count = scaled.rows();
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(count, count);
  for (Eigen::Index i = 0; i < count; ++i)
    matrix.col(i).tail(count - i) = Correlations(scaled.bottomRows(count - i), scaled.row(i));
  matrix.diagonal().array() += std::exp(settings[3]);
  return matrix;
}

// With the variance at its likeliest, which is the mean of the whitened squares.
double Kriging::Model::Cost(std::span<const Vec3> places, const Eigen::VectorXd& values) const {
  const Eigen::LLT<Eigen::MatrixXd> factor(Matrix(places));
  if (factor.info() != Eigen::Success) return INFINITY;
  return static_cast<double>(values.size()) *
             std::log(factor.matrixL().solve(values).squaredNorm()) +
         2 * factor.matrixLLT().diagonal().array().log().sum();
}

// A compass search for each kernel, from the best of a few widths. Places that crowd towards one
// end of an axis, as on a logarithmic scale, may do so since the function varies faster there; so
// each kernel is also tried with that evened out.
absl::StatusOr<std::vector<Kriging::Model>> Kriging::Candidates(std::span<const Vec3> places,
                                                                const Eigen::VectorXd& values,
                                                                int axes,
                                                                const std::array<double, 2>& warps,
                                                                Job& job) {
  using Move = std::array<double, 4>;
  // The rate, the noise, each axis's own rate, and the shear. The last are taken up last, since
  // they lead into blind alleys from a poor start, and never for few places, which cannot tell
  // directions.
  constexpr std::array<Move, 5> kMoves = {{{1, 1}, {0, 0, 0, 4}, {0, 1}, {1}, {0, 0, 0.5}}};
  constexpr std::array<std::pair<double, size_t>, 5> kStages = {
      {{1, 2}, {1, 4}, {0.5, 4}, {0.5, 5}, {0.25, 5}}};
  const size_t most_moves = axes == 2 && places.size() >= 16 ? kMoves.size() : 2;
  std::vector<Model> found(warps == std::array{0.0, 0.0} ? 4 : 8);
  RETURN_IF_ERROR(ParallelFor(found.size(), [&](size_t trial) {
    double least = INFINITY;
    Model best{.kernel = static_cast<Kernel>(trial % 4),
               .warps = trial < 4 ? std::array{0.0, 0.0} : warps};
    const auto consider = [&](const Move& settings, double gain) {
      for (size_t k = 0; k < settings.size(); ++k) {
        if (!kSettingRanges[k].Contains(settings[k])) return false;
      }
      const Model model{best.kernel, settings, best.warps};
      const double cost = model.Cost(places, values);
      if (!(cost < least - gain)) return false;
      least = cost;
      best = model;
      return true;
    };
    for (const double rate : {-0.5, 1.0, 2.5, 4.0}) {
      for (const double noise : {-19, -6}) consider({rate, rate, 0, noise}, 0);
    }
    for (const auto& [step, moves] : kStages) {
      RETURN_IF_ERROR(job.Check());
      if (moves == 4 && step == 1 && most_moves > 2) {
        for (const Move& settings : Stretched(best.settings)) consider(settings, 2);
      }
      for (size_t move = 0; move < std::min(moves, most_moves); ++move) {
        const auto advance = [&](double length) {
          Move settings = best.settings;
          for (size_t k = 0; k < settings.size(); ++k) settings[k] += length * kMoves[move][k];
          // Telling directions apart must earn the freedom that it takes.
          return consider(settings, move < 2 ? 0.1 : 2);
        };
        const double way = advance(step) ? step : -step;
        while (advance(way)) {
        }
      }
    }
    found[trial] = best;
    return absl::OkStatus();
  }));
  return found;
}

absl::StatusOr<std::optional<Kriging>> Kriging::Learn(std::span<const Vec3> places,
                                                      std::span<const double> values, int axes,
                                                      size_t most, Job& job) {
  if (std::ssize(places) < 6 * axes || RangeOf(values).length() == 0) return std::nullopt;
  const std::vector<int> centres = FarthestFirst(places, most);
  std::vector<int> learning(
      centres.begin(),
      centres.begin() + static_cast<ptrdiff_t>(std::min(centres.size(), 2 * kLearningPlaces)));
  if (places.size() > learning.size()) {
    const BoxTree tree(places);
    learning.resize(kLearningPlaces);
    for (size_t i = 0; i < kLearningPlaces / 2; ++i)
      std::ranges::copy(tree.Nearest(places[learning[i]], 3), std::back_inserter(learning));
    Deduplicate(learning);
  }
  Kriging kriging;
  for (const int i : centres) kriging.mean_ += values[i] / static_cast<double>(centres.size());
  const auto centred = [&](std::span<const int> indices) -> Eigen::VectorXd {
    return Eigen::VectorXd::Map(Picked(values, indices).data(), std::ssize(indices)).array() -
           kriging.mean_;
  };
  if (centred(learning).isZero(0)) return std::nullopt;
  ASSIGN_OR_RETURN(
      const std::vector<Model> candidates,
      Candidates(Picked(places, learning), centred(learning), axes,
                 {EveningWarp(places, 0), axes == 2 ? EveningWarp(places, 1) : 0}, job));
  // They are compared on more places, since a few may lie on either side of a step as on a slope.
  std::vector<int> judging = learning;
  std::copy_n(centres.begin(), std::min(centres.size(), kJudgingPlaces),
              std::back_inserter(judging));
  Deduplicate(judging);
  std::vector<double> costs(candidates.size());
  RETURN_IF_ERROR(ParallelFor(costs.size(), [&](size_t i) {
    costs[i] = candidates[i].Cost(Picked(places, judging), centred(judging));
    return job.Check();
  }));
  Model& model = kriging.model_ = candidates[std::ranges::min_element(costs) - costs.begin()];
  const std::vector<Vec3> used = Picked(places, centres);
  Eigen::LLT<Eigen::MatrixXd>& factor = kriging.factor_.compute(model.Matrix(used));
  // More places than the model was learnt from may need more noise to stay regular.
  while (factor.info() != Eigen::Success) {
    RETURN_IF_ERROR(job.Check());
    model.settings[3] += 3;
    factor.compute(model.Matrix(used));
  }
  const Eigen::VectorXd own = centred(centres);
  kriging.centres_ = model.Scaled(used);
  kriging.coefficients_ = factor.solve(own);
  kriging.variance_ = own.dot(kriging.coefficients_) / static_cast<double>(own.size());
  if (used.size() < places.size()) return kriging;

  // A value's miss is its coefficient over its diagonal entry of the inverse (Rippa). Columns of
  // the factor's inverse are 0 above the diagonal, so each batch needs only the rows from its own.
  kriging.misses_.resize(used.size());
  RETURN_IF_ERROR(ParallelBatches(used.size(), 64, [&](size_t first, size_t end) {
    const auto rest = static_cast<Eigen::Index>(used.size() - first);
    Eigen::MatrixXd columns =
        Eigen::MatrixXd::Identity(rest, static_cast<Eigen::Index>(end - first));
    factor.matrixLLT()
        .bottomRightCorner(rest, rest)
        .triangularView<Eigen::Lower>()
        .solveInPlace(columns);
    for (Eigen::Index k = 0; k < columns.cols(); ++k) {
      const Eigen::Index i = static_cast<Eigen::Index>(first) + k;
      kriging.misses_[centres[i]] =
          std::abs(kriging.coefficients_[i]) / columns.col(k).squaredNorm();
    }
    return job.Check();
  }));
  return kriging;
}

double Kriging::Deviation(const Vec3& place) const {
  const Eigen::VectorXd correlations =
      model_.Correlations(centres_, model_.Scaled({&place, 1}).row(0));
  return std::sqrt(variance_ *
                   std::max(1 - factor_.matrixL().solve(correlations).squaredNorm(), 0.0));
}

absl::StatusOr<std::vector<double>> Kriging::At(std::span<const Vec3> places, Job& job) const {
  const Eigen::ArrayX2d scaled = model_.Scaled(places);
  std::vector<double> values(places.size());
  RETURN_IF_ERROR(ParallelBatches(places.size(), 256, [&](size_t first, size_t end) {
    for (size_t i = first; i < end; ++i)
      values[i] = mean_ + model_.Correlations(centres_, scaled.row(static_cast<Eigen::Index>(i)))
                              .matrix()
                              .dot(coefficients_);
    return job.Check();
  }));
  return values;
}

}  // namespace batten::fit
