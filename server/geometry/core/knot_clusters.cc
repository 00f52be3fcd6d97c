#include "server/geometry/core/knot_clusters.h"

#include <cmath>

#include "kernels/base/status.h"

namespace batten {
namespace {

// A cluster is this many times narrower than the spans on both sides of it.
constexpr double kLeastContrast = 16;
// It holds a feature if the surface runs this many times faster through it than beside it.
constexpr double kLeastHaste = 4;
// Each adds two cuts through the whole patch.
constexpr size_t kMostClusters = 32;
constexpr int kStepsInSpan = 4;
// Of their distance from the origin. Knot lines that are closer meet, as at a pole.
constexpr double kMeetingShare = 1e-12;

// The ends of runs of spans, as indices of breaks.
std::vector<std::array<size_t, 2>> NarrowRuns(std::span<const double> breaks) {
  const size_t last = breaks.size() - 1;
  std::vector<std::array<size_t, 2>> runs;
  for (size_t first = 0; first < last; ++first) {
    const double before = first == 0 ? INFINITY : breaks[first] - breaks[first - 1];
    size_t best = first;
    for (size_t end = first + 1; end <= last; ++end) {
      const double least = kLeastContrast * (breaks[end] - breaks[first]);
      if (before < least) break;
      if (end < last ? breaks[end + 1] - breaks[end] >= least : first > 0) best = end;
    }
    if (best > first) runs.push_back({first, best});
  }
  return runs;
}

}  // namespace

absl::StatusOr<std::vector<KnotCluster>> FindKnotClusters(std::span<const double> breaks,
                                                          const RowSampler& sample) {
  std::vector<KnotCluster> clusters;
  for (const auto [first, end] : NarrowRuns(breaks)) {
    if (clusters.size() == kMostClusters) break;
    // The middles of the spans beside it come first and last.
    std::vector<double> along = {(breaks[first] + breaks[std::max<size_t>(first, 1) - 1]) / 2};
    double narrowest = INFINITY;
    for (size_t span = first; span < end; ++span) {
      narrowest = std::min(narrowest, breaks[span + 1] - breaks[span]);
      for (int step = 0; step < kStepsInSpan; ++step)
        along.push_back(std::lerp(breaks[span], breaks[span + 1], 1.0 * step / kStepsInSpan));
    }
    along.push_back(breaks[end]);
    along.push_back((breaks[end] + breaks[std::min(end + 1, breaks.size() - 1)]) / 2);
    ASSIGN_OR_RETURN(const std::vector<Vec3> grid, sample(along));
    const size_t rows = grid.size() / along.size();
    const size_t last = along.size() - 1;
    const double width = breaks[end] - breaks[first];
    KnotCluster cluster{.range = {breaks[first], breaks[end]}, .thinness = INFINITY};
    for (size_t row = 0; row < rows; ++row) {
      const auto point = [&](size_t i) -> const Vec3& { return grid[i * rows + row]; };
      const auto apart = [&](size_t i, size_t j) { return (point(i) - point(j)).norm(); };
      double length = 0;
      for (size_t i = 2; i < last; ++i) length += apart(i - 1, i);
      const double speed = (apart(0, 1) + apart(last - 1, last)) / (along[last] - along[0] - width);
      if (length > kLeastHaste * speed * width) cluster.length = std::max(cluster.length, length);
      if (const double chord = apart(1, last - 1); chord > kMeetingShare * point(1).norm())
        cluster.thinness = std::min(cluster.thinness, chord * narrowest / width);
    }
    if (cluster.length > 0) clusters.push_back(cluster);
  }
  return clusters;
}

}  // namespace batten
