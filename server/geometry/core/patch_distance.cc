#include "server/geometry/core/patch_distance.h"

#include <cmath>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/geometry/core/tensor_array.h"

namespace batten {
namespace {

// The steps in a span, and how far a peak may rise between them. The finest is taken that keeps
// within kAmpleSamples, or else the coarsest.
constexpr std::array<std::pair<int, double>, 3> kDensities = {{{48, 1.02}, {20, 1.06}, {10, 1.2}}};
constexpr double kAmpleSamples = 1e7;
constexpr size_t kBatchPoints = 1 << 17;
constexpr double kMaxSamples = 2e9;

struct AxisSamples {
  std::vector<double> values;
  std::vector<size_t> spans;
  std::vector<bool> on_knot;
};

AxisSamples SampleAxis(const std::vector<double>& knots, const ParameterAxis& own, int steps) {
  AxisSamples samples;
  const auto add = [&](double value, size_t span, bool on_knot) {
    samples.values.push_back(value);
    samples.spans.push_back(span);
    samples.on_knot.push_back(on_knot);
  };
  for (size_t span = 0; span + 1 < knots.size(); ++span) {
    const Interval whole{knots[span], knots[span + 1]};
    for (auto next = std::ranges::upper_bound(own.breaks, whole.min);
         next != own.breaks.end() && next[-1] < whole.max; ++next) {
      const Interval piece{whole.Clamp(next[-1]), whole.Clamp(*next)};
      const int count =
          std::max(static_cast<int>(std::ceil(steps * piece.length() / whole.length())),
                   steps * (own.degree + 1) / 16);
      for (int i = 0; i < count; ++i)
        add(piece.At(1.0 * i / count), span, i == 0 && piece.min == whole.min);
    }
  }
  add(knots.back(), knots.size() - 2, true);
  return samples;
}

}  // namespace

absl::StatusOr<Buffer> EvaluateWhole(Compute& compute, const Patch& patch, const Knots& grid,
                                     int order) {
  const std::vector<std::span<const double>> values(grid.begin(), grid.end());
  ASSIGN_OR_RETURN(Buffer rows, patch.EvaluateGrid(compute, values, order));
  const std::span<const double> numbers = rows.as<double>();
  const auto bad =
      std::ranges::find_if(numbers, [](double value) { return !std::isfinite(value); });
  if (bad == numbers.end()) return rows;
  const size_t row = (bad - numbers.begin()) /
                     (kernels::DerivativeCount(patch.parameters(), order) * patch.dimension());
  const std::vector<double> points = GridParameters(patch, values);
  return Error(absl::StatusCode::kFailedPrecondition,
               "the model has no data at (%s); fit its points instead",
               absl::StrJoin(std::span(points).subspan(row * grid.size(), grid.size()), ", "));
}

absl::StatusOr<PatchDistance> MeasureDistance(Compute& compute, const Patch& source,
                                              const Patch& copy, const Knots& knots, Job& job) {
  const size_t parameters = knots.size();
  const size_t dimension = source.dimension();
  PatchDistance distance;
  std::vector<AxisSamples> axes;
  Knots grid;
  double total = INFINITY;
  double margin = 1;
  for (size_t density = parameters - 1; density < kDensities.size() && total > kAmpleSamples;
       ++density) {
    margin = kDensities[density].second;
    total = 1;
    axes.clear();
    for (size_t axis = 0; axis < parameters; ++axis) {
      total *= static_cast<double>(
          axes.emplace_back(SampleAxis(knots[axis], source.axes()[axis], kDensities[density].first))
              .values.size());
    }
  }
  for (size_t axis = 0; axis < parameters; ++axis) {
    grid.push_back(axes[axis].values);
    distance.in_strip.emplace_back(knots[axis].size() - 1);
  }
  if (total > kMaxSamples)
    return TooLarge("measuring the error would take %.2g samples; the limit is %.2g", total,
                    kMaxSamples);
  distance.on_knot_lines = distance.in_strip;

  const size_t slabs = axes[0].values.size();
  const size_t batch =
      std::max<size_t>(kBatchPoints * slabs / static_cast<size_t>(total), parameters == 2 ? 4 : 1);
  for (size_t first = 0; first < slabs; first += batch) {
    RETURN_IF_ERROR(job.Check());
    const auto some = std::span(axes[0].values).subspan(first, std::min(batch, slabs - first));
    grid[0].assign(some.begin(), some.end());
    ASSIGN_OR_RETURN(const Buffer wanted, EvaluateWhole(compute, source, grid, 0));
    ASSIGN_OR_RETURN(const Buffer reached, EvaluateWhole(compute, copy, grid, 0));
    const double* a = wanted.as<double>().data();
    const double* b = reached.as<double>().data();
    std::vector<size_t> counts(parameters);
    std::ranges::transform(grid, counts.begin(), std::ranges::size);
    ForEachIndex(counts, [&](GridIndex index) {
      index[0] += first;
      double squared = 0;
      for (size_t k = 0; k < dimension; ++k, ++a, ++b) squared += (*a - *b) * (*a - *b);
      size_t off_knots = 0;
      for (size_t axis = 0; axis < parameters; ++axis)
        off_knots += axes[axis].on_knot[index[axis]] ? 0 : 1;
      for (size_t axis = 0; axis < parameters; ++axis) {
        const size_t span = axes[axis].spans[index[axis]];
        distance.in_strip[axis][span] = std::max(distance.in_strip[axis][span], squared);
        if (off_knots > (axes[axis].on_knot[index[axis]] ? 0U : 1U)) continue;
        distance.on_knot_lines[axis][span] = std::max(distance.on_knot_lines[axis][span], squared);
      }
    });
  }
  for (auto* table : {&distance.in_strip, &distance.on_knot_lines}) {
    for (std::vector<double>& spans : *table) {
      for (double& value : spans) value = margin * std::sqrt(value);
    }
  }
  distance.largest = std::ranges::max(distance.in_strip[0]);
  return distance;
}

}  // namespace batten
