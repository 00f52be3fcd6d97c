#include "server/geometry/fit/partition.h"

#include <numeric>

#include "kernels/base/job.h"
#include "server/geometry/core/differential.h"

namespace batten::fit {
namespace {

constexpr size_t kBuckets = 4;

// The mean of each point's neighbours within `radius`, which shrinks towards the ends.
std::vector<Vec3> Smoothed(std::span<const Vec3> points, size_t radius) {
  std::vector<Vec3> sums = {Vec3::Zero()};
  for (const Vec3& point : points) sums.emplace_back(sums.back() + (point - points[0]));
  std::vector<Vec3> means(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    const size_t reach = std::min({radius, i, points.size() - 1 - i});
    means[i] = (sums[i + reach + 1] - sums[i - reach]) / (2 * reach + 1);
  }
  return means;
}

Indices Features(std::span<const Vec3> points, Partition partition) {
  if (partition == Partition::kBuckets) return BucketStarts(points, kBuckets);
  const std::vector<Vec3> curvatures = CurvatureVectors(points);
  return partition == Partition::kCurvature ? CurvatureExtrema(curvatures) : Inflexions(curvatures);
}

}  // namespace

std::vector<Vec3> CurvatureVectors(std::span<const Vec3> points) {
  std::vector<Vec3> curvatures;
  for (size_t i = 1; i + 1 < points.size(); ++i) {
    const Vec3 a = points[i] - points[i - 1];
    const Vec3 b = points[i + 1] - points[i];
    const double lengths = a.norm() * b.norm() * (a + b).norm();
    curvatures.emplace_back(lengths > 0 ? Vec3(2 * a.cross(b) / lengths) : Vec3::Zero());
  }
  return curvatures;
}

Indices CurvatureExtrema(std::span<const Vec3> curvatures) {
  Indices extrema;
  for (size_t i = 1; i + 1 < curvatures.size(); ++i) {
    const double own = curvatures[i].norm();
    if ((own - curvatures[i - 1].norm()) * (own - curvatures[i + 1].norm()) > 0)
      extrema.push_back(i + 1);
  }
  return extrema;
}

Indices Inflexions(std::span<const Vec3> curvatures) {
  Indices inflexions;
  // Straight stretches are passed over, so that a sample right on the inflexion does not hide it.
  for (size_t i = 1, before = 0; i < curvatures.size(); ++i) {
    if (curvatures[i].isZero(0)) continue;
    if (curvatures[before].dot(curvatures[i]) < 0) {
      const bool first_is_straighter = curvatures[before].norm() < curvatures[i].norm();
      const size_t sample = (before + i + (first_is_straighter ? 0 : 1)) / 2 + 1;
      if (inflexions.empty() || inflexions.back() != sample) inflexions.push_back(sample);
    }
    before = i;
  }
  return inflexions;
}

Indices BucketStarts(std::span<const Vec3> points, size_t buckets) {
  std::vector<double> angles;
  for (size_t i = 1; i + 1 < points.size(); ++i) {
    angles.push_back(AngleBetween(points[i] - points[i - 1], points[i + 1] - points[i]));
  }
  Indices order(angles.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, Paced(), [&](size_t i) { return angles[i]; });
  Indices bucket_of(angles.size());
  for (size_t rank = 0; rank < order.size(); ++rank)
    bucket_of[order[rank]] = rank * buckets / order.size();
  Indices starts;
  for (size_t i = 0; i < bucket_of.size(); ++i) {
    if (i == 0 || bucket_of[i] != bucket_of[i - 1]) starts.push_back(i + 1);
  }
  return starts;
}

Indices SpaceKnots(const Indices& features, size_t count, size_t least_gap, size_t most_gap) {
  Indices knots = {0};
  const auto reach = [&](size_t next) {
    const size_t last = knots.back();
    const size_t parts = (next - last + most_gap - 1) / most_gap;
    for (size_t part = 1; part <= parts; ++part)
      knots.push_back(last + (next - last) * part / parts);
  };
  for (const size_t feature : features) {
    if (feature >= knots.back() + least_gap && feature + least_gap < count) reach(feature);
  }
  reach(count - 1);
  return knots;
}

Indices UniformKnots(std::span<const double> values, size_t count) {
  Indices knots;
  count = std::min(count, values.size());
  for (size_t i = 0; i < count; ++i) {
    const double wanted = Interval{values.front(), values.back()}.At(
        static_cast<double>(i) / static_cast<double>(count - 1));
    size_t nearest = std::ranges::lower_bound(values, wanted) - values.begin();
    if (nearest > 0 && wanted - values[nearest - 1] < values[nearest] - wanted) --nearest;
    if (knots.empty() || knots.back() != nearest) knots.push_back(nearest);
  }
  return knots;
}

Indices FeatureKnots(std::span<const Vec3> points, Partition partition, size_t most,
                     size_t least_gap) {
  Indices features = Features(points, partition);
  for (size_t radius = 1; features.size() + 2 > most && radius < points.size(); radius *= 2) {
    features = Features(Smoothed(Smoothed(Smoothed(points, radius), radius), radius), partition);
  }
  // What smoothing leaves, such as the rounding noise on a circle, is thinned out.
  if (features.size() + 2 > most) least_gap = std::max(least_gap, points.size() / (most - 1));
  return SpaceKnots(features, points.size(), least_gap, std::max(points.size() / 4, 2 * least_gap));
}

Indices GridInflexions(std::span<const double> values, std::span<const double> heights,
                       size_t axis) {
  const size_t lines = heights.size() / values.size();
  Indices votes(values.size());
  std::vector<Vec3> bends(values.size() - 2);
  for (size_t line = 0; line < lines; ++line) {
    const auto slope = [&](size_t i) {
      const size_t at = axis == 0 ? i * lines + line : line * values.size() + i;
      return (heights[at + (axis == 0 ? lines : 1)] - heights[at]) / (values[i + 1] - values[i]);
    };
    for (size_t i = 0; i < bends.size(); ++i) bends[i] = {0, 0, slope(i + 1) - slope(i)};
    for (const size_t sample : Inflexions(bends)) ++votes[sample];
  }
  Indices inflexions;
  for (size_t i = 0; i < votes.size(); ++i) {
    if (2 * votes[i] > lines) inflexions.push_back(i);
  }
  return inflexions;
}

}  // namespace batten::fit
