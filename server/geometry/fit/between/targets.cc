#include "server/geometry/fit/between/targets.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "server/geometry/fit/smoothing/neighbours.h"
#include "server/geometry/fit/smoothing/penalised.h"

namespace batten::fit {
namespace {

// No allowance is cut to less than this share, which could never be met.
constexpr double kLeastShare = 1e-2;

// The allowance that is left to a target which has moved from its sample. If none is, the sample is
// lost, and the target has its own.
double Left(double allowance, double moved) {
  return moved > allowance ? allowance
                           : std::max(0.999 * (allowance - moved), kLeastShare * allowance);
}

void SpellOutAllowances(Problem& problem) {
  problem.allowances.resize(problem.samples.count(), problem.tolerance);
}

// A rising curve must pass above every earlier sample's lower limit, and below every later one's
// upper limit. If there is room between the two everywhere, the middle rises too.
int64_t KeepRising(Problem& problem) {
  std::vector<double>& values = problem.samples.values;
  std::vector<double>& allowances = problem.allowances;
  constexpr double kUnbounded = std::numeric_limits<double>::infinity();
  std::vector<Interval> room(values.size());
  for (size_t i = 0; i < room.size(); ++i)
    room[i].min = std::max(i > 0 ? room[i - 1].min : -kUnbounded, values[i] - allowances[i]);
  for (size_t i = room.size(); i-- > 0;)
    room[i].max =
        std::min(i + 1 < room.size() ? room[i + 1].max : kUnbounded, values[i] + allowances[i]);
  if (std::ranges::none_of(room, &Interval::empty)) {
    for (size_t i = 0; i < room.size(); ++i) {
      values[i] = room[i].At(0.5);
      allowances[i] = Left(allowances[i], std::max(allowances[i] - room[i].length() / 2, 0.0));
    }
    return 0;
  }
  const std::vector<double> own = values;
  MakeMonotone(values, 1, problem.samples.weights);
  int64_t lost = 0;
  for (size_t i = 0; i < own.size(); ++i)
    lost += std::abs(own[i] - values[i]) > allowances[i] ? 1 : 0;
  return lost;
}

}  // namespace

// A weight is the inverse of a variance, so allowances go with its inverse root.
void AllowByWeight(Problem& problem) {
  std::vector<double>& weights = problem.samples.weights;
  if (weights.empty() || !problem.allowances.empty()) return;
  const double median = Quantile(weights, 0.5);
  for (double& weight : weights) {
    const double share = std::sqrt(std::clamp(weight, kLightWeight * median, median) / weight);
    problem.allowances.push_back(problem.tolerance * std::max(share, kLeastShare));
    weight /= median;
  }
}

void MergeRepeats(Problem& problem) {
  const Samples& samples = problem.samples;
  if (std::ranges::adjacent_find(samples.parameters, std::greater_equal()) ==
      samples.parameters.end())
    return;
  Samples merged{1, samples.dimension};
  std::vector<double> allowances;
  ForEachPosition(samples, [&](std::span<const int> group) {
    Box3 range;
    Vec3 sum = Vec3::Zero();
    double weight = 0;
    for (const int i : group) {
      range.extend(samples.value(i));
      sum += samples.weight(i) * samples.value(i);
      weight += samples.weight(i);
    }
    // The room that a target leaves to the sample that it serves worst.
    const auto room = [&](const Vec3& target) {
      double least = INFINITY;
      for (const int i : group)
        least = std::min(least, problem.Allowance(i) - (samples.value(i) - target).norm());
      return least;
    };
    const Vec3 mean = sum / weight;
    const Vec3 best = room(mean) >= room(range.center()) ? mean : range.center();
    const bool serves_all = room(best) >= 0;
    merged.Add(samples.place(group[0]), serves_all ? best : mean);
    merged.weights.push_back(weight);
    // Samples that disagree leave their mean in doubt too.
    allowances.push_back(
        serves_all
            ? std::max(room(best), kLeastShare * problem.tolerance)
            : std::max(problem.tolerance, range.diagonal().norm() /
                                              (2 * std::sqrt(static_cast<double>(group.size())))));
  });
  problem.samples = std::move(merged);
  problem.allowances = std::move(allowances);
}

int DirectionOf(const Samples& samples) {
  const auto x = Eigen::ArrayXd::Map(samples.parameters.data(), std::ssize(samples.parameters));
  const auto y = Eigen::ArrayXd::Map(samples.values.data(), std::ssize(samples.values));
  return ((x - x.mean()) * (y - y.mean())).sum() < 0 ? -1 : 1;
}

int64_t KeepToRules(Problem& problem) {
  std::vector<double>& values = problem.samples.values;
  int64_t lost = 0;
  if (problem.bounds || problem.direction != 0) SpellOutAllowances(problem);
  if (problem.direction != 0) {
    for (double& value : values) value *= problem.direction;
    lost = KeepRising(problem);
    for (double& value : values) value *= problem.direction;
  }
  for (size_t i = 0; problem.bounds && i < values.size(); ++i) {
    const double allowed = problem.bounds->Clamp(values[i]);
    const double moved = std::abs(std::exchange(values[i], allowed) - allowed);
    lost += moved > problem.allowances[i] ? 1 : 0;
    problem.allowances[i] = Left(problem.allowances[i], moved);
  }
  return lost;
}

}  // namespace batten::fit
