#include "server/geometry/fit/checks/held_out.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {
namespace {

constexpr double kWindowSamples = 1500;
constexpr size_t kHeldShare = 8;

// The residuals of some samples from a fit to the others.
absl::StatusOr<std::vector<double>> Predict(Compute& compute, const Problem& problem,
                                            std::span<const int> held, std::span<const int> kept,
                                            const Fitted<Patch>& fit) {
  const Samples& samples = problem.samples;
  const Patch& spline = *fit.spline;
  Problem unseen{.samples = {samples.parameter_count, samples.dimension},
                 .by_distance = problem.by_distance};
  // A distance is looked for from beside several samples, since the nearest may be on another
  // branch.
  const size_t starts = problem.by_distance ? std::min<size_t>(4, kept.size()) : 1;
  if (problem.by_distance) {
    std::vector<Vec3> points(kept.size());
    std::ranges::transform(kept, points.begin(), [&](int i) { return samples.value(i); });
    const BoxTree tree(points);
    for (const int i : held) {
      for (const int k : tree.Nearest(samples.value(i), starts))
        unseen.samples.Add(
            Samples::Padded(&fit.parameters[k * samples.parameter_count], samples.parameter_count),
            samples.value(i));
    }
  } else {
    const Box domain = spline.domain();
    for (const int i : held) {
      bool is_inside = true;
      for (int axis = 0; axis < samples.parameter_count; ++axis)
        is_inside = is_inside && domain[axis].Contains(samples.place(i)[axis]);
      if (is_inside) unseen.samples.Add(samples.place(i), samples.value(i));
    }
  }
  std::vector<double> errors;
  if (unseen.samples.values.empty()) return errors;
  ASSIGN_OR_RETURN(const std::vector<double> residuals, unseen.Residuals(compute, spline));
  for (size_t first = 0; first < residuals.size(); first += starts) {
    const double error = std::abs(std::ranges::min(std::span(residuals).subspan(first, starts)));
    if (std::isfinite(error)) errors.push_back(error);
  }
  return errors;
}

}  // namespace

std::vector<std::vector<int>> Windows(const Samples& samples) {
  const Samples some = samples.Subset(Scattered(samples.count(), samples.count() / 50 + 1));
  const Box domain = some.Domain();
  Vec3 rates = Vec3::Zero();
  for (int k = 0; k < samples.parameter_count; ++k)
    rates[k] = 1 / std::max(domain[k].length(), 1e-300);
  std::array<Vec3, 3> centres;
  std::array<double, 3> reaches{};
  const auto squared = [&](const Vec3& place, size_t k) {
    return (place - centres[k]).cwiseProduct(rates).squaredNorm();
  };
  for (size_t k = 0; k < centres.size(); ++k) {
    centres[k] = some.place((2 * k + 1) * some.count() / 6);
    std::vector<double> distances(some.count());
    for (size_t i = 0; i < distances.size(); ++i) distances[i] = squared(some.place(i), k);
    reaches[k] = Quantile(std::move(distances),
                          std::min(kWindowSamples / static_cast<double>(samples.count()), 1.0));
  }
  std::vector<std::vector<int>> windows(centres.size());
  for (int i = 0; std::cmp_less(i, samples.count()); ++i) {
    const Vec3 place = samples.place(i);
    for (size_t k = 0; k < centres.size(); ++k) {
      if (squared(place, k) <= reaches[k]) windows[k].push_back(i);
    }
  }
  return windows;
}

absl::StatusOr<std::vector<double>> HeldOutErrors(Compute& compute, const Problem& problem,
                                                  std::span<const int> members,
                                                  const Refit& refit) {
  if (members.size() < 5) return std::vector<double>();
  const Samples& samples = problem.samples;
  for (const bool by_lines : {false, true}) {
    // The ends stay, or the rest would have to be extrapolated to them.
    std::vector<int> held;
    if (!by_lines) {
      for (const int k :
           Scattered(members.size() - 2, (members.size() + kHeldShare - 1) / kHeldShare))
        held.push_back(members[k + 1]);
    } else if (samples.parameter_count > 1) {
      const std::vector<double> lines = DistinctValues(samples.Subset(members), 0);
      std::ranges::copy_if(members, std::back_inserter(held), [&](int i) {
        const size_t line = std::ranges::lower_bound(lines, samples.place(i).x()) - lines.begin();
        return line % kHeldShare == 2 && line + 1 < lines.size();
      });
    }
    if (held.empty()) continue;
    std::vector<int> kept;
    std::ranges::set_difference(members, held, std::back_inserter(kept));
    const absl::StatusOr<Fitted<Patch>> fit = refit(kept);
    if (fit.ok()) return Predict(compute, problem, held, kept, *fit);
    if (!absl::IsInvalidArgument(fit.status())) return fit.status();
  }
  return std::vector<double>();
}

}  // namespace batten::fit
