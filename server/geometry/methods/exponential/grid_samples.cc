#include "server/geometry/methods/exponential/grid_samples.h"

#include <algorithm>

#include <utility>
#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::prony {
namespace {

// Typed numbers are rounded, so a sample may be this share of a step off its place.
constexpr double kStepSlack = 0.01;
constexpr int kLeastSamples = 4;

// The places along one variable, from its values in the rows.
absl::StatusOr<int> CountPlaces(std::vector<double> places, char name) {
  std::ranges::sort(places, Paced());
  double widest = 0;
  for (size_t i = 1; i < places.size(); ++i) widest = std::max(widest, places[i] - places[i - 1]);
  places.erase(
      std::ranges::unique(places, [&](double a, double b) { return b - a <= 1e-6 * widest; })
          .begin(),
      places.end());
  const auto count = static_cast<int>(places.size());
  if (count < kLeastSamples)
    return InvalidArgument("there are too few samples: %c has %d different values, and needs %d",
                           name, count, kLeastSamples);
  const double step = (places.back() - places.front()) / (count - 1);
  for (int i = 0; i < count; ++i) {
    if (std::abs(places[i] - places[0] - i * step) <= kStepSlack * step) continue;
    int odd = 1;
    for (int k = 1; k < count; ++k)
      odd = std::abs(places[k] - places[k - 1] - step) >
                    std::abs(places[odd] - places[odd - 1] - step)
                ? k
                : odd;
    return InvalidArgument(
        "the samples are uneven: %c goes from %.10g to %.10g, but its mean step is %g; resample "
        "them, or use another method",
        name, places[odd - 1], places[odd], step);
  }
  return count;
}

}  // namespace

absl::StatusOr<GridSamples> GridSamples::Of(std::span<const double> rows, int columns) {
  if (columns < 1 || columns > 4)
    return InvalidArgument(
        "points has %d columns; an exponential sum needs up to three variables and a value",
        columns);
  const size_t count = rows.size() / columns;
  if (count > kMostSamples)
    return TooLarge("there are %d samples; the limit for an exponential sum is %d", count,
                    kMostSamples);
  if (count < kLeastSamples)
    return InvalidArgument("there are too few samples: %d, and it needs %d", count, kLeastSamples);
  const auto bad =
      std::ranges::find_if(rows, [](double value) { return !(std::abs(value) < 1e100); });
  if (bad != rows.end())
    return InvalidArgument("points[%d] is not finite", (bad - rows.begin()) / columns);
  GridSamples grid{std::max(columns - 1, 1)};
  if (columns == 1) {
    grid.counts[0] = static_cast<int>(count);
    grid.domain = {{0, grid.counts[0] - 1.0}};
    grid.values.assign(rows.begin(), rows.end());
    return grid;
  }
  double cells = 1;
  for (int axis = 0; axis < grid.variables; ++axis) {
    std::vector<double> places(count);
    for (size_t row = 0; row < count; ++row) places[row] = rows[row * columns + axis];
    grid.domain.push_back(RangeOf(places));
    ASSIGN_OR_RETURN(grid.counts[axis], CountPlaces(std::move(places), "xyz"[axis]));
    cells *= grid.counts[axis];
  }
  if (cells > static_cast<double>(count))
    return InvalidArgument("the samples are uneven: there are %d, but their grid has %.0f places",
                           count, cells);
  grid.values.assign(static_cast<size_t>(cells), NAN);
  for (size_t row = 0; row < count; ++row) {
    Powers index{};
    for (int axis = 0; axis < grid.variables; ++axis)
      index[axis] = static_cast<int>(
          std::lround((rows[row * columns + axis] - grid.domain[axis].min) / grid.Step(axis)));
    if (!std::isnan(std::exchange(grid.values[grid.Flat(index)], rows[(row + 1) * columns - 1])))
      return InvalidArgument(
          "the samples are uneven: points[%d] repeats the place of another, at x = %.10g", row,
          rows[row * columns]);
  }
  return grid;
}

}  // namespace batten::prony
