#include "server/geometry/fit/smoothing/denoise_shapes.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/fit/shapes/sheet.h"
#include "server/geometry/fit/smoothing/neighbours.h"
#include "server/geometry/fit/smoothing/penalised.h"

namespace batten::fit {
namespace {

// Short chords are mostly noise, so each step is taken from a stretch far longer than the noise.
void SteadyParameters(Samples& path) {
  const std::vector<double> own = path.parameters;
  std::iota(path.parameters.begin(), path.parameters.end(), 0);
  const std::optional<double> noise = EstimateNoise(path, /*across=*/true);
  path.parameters = own;
  if (!noise || *noise == 0) return;
  const size_t last = path.count() - 1;
  const auto chord = [&](size_t from, size_t to) {
    return (path.value(to) - path.value(from)).norm();
  };
  std::vector<double> lengths(path.count());
  for (size_t i = 0; i < last; ++i) {
    size_t from = i;
    size_t to = i + 1;
    for (size_t reach = 1; chord(from, to) < 15 * *noise && reach < last / 8;
         reach += 1 + reach / 2) {
      from = i - std::min(i, reach);
      to = std::min(i + 1 + reach, last);
    }
    lengths[i + 1] = lengths[i] + chord(from, to) / static_cast<double>(to - from);
  }
  for (size_t i = 0; i <= last && lengths[last] > 0; ++i)
    path.parameters[i] = Interval{own.front(), own.back()}.At(lengths[i] / lengths[last]);
}

// Gives each inner sample the length along `line` to its foot, scaled to the same range.
void SlideToFeet(const Samples& line, Samples& path) {
  const std::vector<double>& at = line.parameters;
  std::vector<double> lengths(at.size());
  for (size_t k = 1; k < at.size(); ++k)
    lengths[k] = lengths[k - 1] + (line.value(k) - line.value(k - 1)).norm();
  for (size_t i = 1; i + 1 < path.count() && lengths.back() > 0; ++i) {
    const Vec3 point = path.value(i);
    const auto distance = [&](size_t end) {
      return DistanceToSegment(point, line.value(end - 1), line.value(end));
    };
    size_t end = std::upper_bound(at.begin() + 1, at.end() - 1, path.parameters[i]) - at.begin();
    while (end > 1 && distance(end - 1) < distance(end)) --end;
    while (end + 1 < at.size() && distance(end + 1) < distance(end)) ++end;
    const double length = std::lerp(lengths[end - 1], lengths[end],
                                    NearestOnSegment(point, line.value(end - 1), line.value(end)));
    path.parameters[i] = Interval{at.front(), at.back()}.At(length / lengths.back());
  }
}

NurbsAxis EvenAxis(int degree, int spans) {
  NurbsAxis axis{degree, std::vector<double>(degree, 0)};
  for (int i = 0; i <= spans; ++i) axis.knots.push_back(1.0 * i / spans);
  axis.knots.insert(axis.knots.end(), degree, 1);
  return axis;
}

}  // namespace

absl::StatusOr<Denoised> DenoisePath(Compute& compute, Samples& path, bool periodic,
                                     std::optional<double> noise, Job& job) {
  SteadyParameters(path);
  ASSIGN_OR_RETURN(Denoised denoised, Denoise(compute, path, periodic, noise, job));
  // At the feet, one direction's share of the noise is gone.
  const double share = std::sqrt(1 - 1.0 / path.dimension);
  if (noise) *noise *= share;
  for (int round = 0; round < 3; ++round) {
    SlideToFeet(denoised.samples, path);
    ASSIGN_OR_RETURN(denoised, Denoise(compute, path, periodic, noise, job));
  }
  denoised.noise /= share;
  return denoised;
}

absl::StatusOr<DenoisedSheet> DenoiseSheet(Compute& compute, Samples& sheet,
                                           const FitOptions& options, Job& job) {
  const int degree = options.degree.value_or(3);
  const std::optional<double> noise = options.rules.noise;
  // Feet need room to move outwards. Held at the border, their distances would call for more knots.
  for (double& parameter : sheet.parameters) parameter = Interval{0.04, 0.96}.At(parameter);
  DenoisedSheet best;
  std::vector<double> best_parameters;
  double least = INFINITY;
  // Knots are added until they have twice failed to help.
  for (int failures = 0; const int spans : {1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64}) {
    const NurbsAxis axis = EvenAxis(degree, spans);
    const auto size = static_cast<int64_t>(axis.control_count() * axis.control_count());
    if (failures++ == 2 || (options.max_control_points > 0 && size > options.max_control_points))
      break;
    for (const double stiffness : {1e-2, 1e-3, 1e-4, 1e-5}) {
      ASSIGN_OR_RETURN(const PenalisedSystem system,
                       PenalisedSystem::Create(sheet, {axis, axis}, {.by_span = true}, job));
      ASSIGN_OR_RETURN(const auto smoothed, system.Smooth(stiffness * system.balance(), job));
      if (!smoothed) continue;
      RETURN_IF_ERROR(MoveToFeet(compute, smoothed->spline, sheet));
      const double score =
          PredictionScore(smoothed->squares, smoothed->freedom, sheet.count(), noise);
      if (!(score < 0.995 * least)) continue;
      least = score;
      failures = 0;
      ASSIGN_OR_RETURN(best.spline, Nurbs::Create(smoothed->spline));
      best.noise = noise.value_or(
          std::sqrt(smoothed->squares / (static_cast<double>(sheet.count()) - smoothed->freedom)));
      best_parameters = sheet.parameters;
    }
  }
  if (!best.spline)
    return InvalidArgument(
        "points: they, or max_control_points, are too few to tell noise from shape");
  sheet.parameters = std::move(best_parameters);
  return best;
}

}  // namespace batten::fit
