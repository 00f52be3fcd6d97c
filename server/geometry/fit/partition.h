// Chooses knots among a curve's samples from its shape (Dalmo, chapter 3). Results are rising
// indices of samples.

#ifndef SERVER_GEOMETRY_FIT_PARTITION_H_
#define SERVER_GEOMETRY_FIT_PARTITION_H_

#include <cstdint>
#include <span>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten::fit {

using Indices = std::vector<size_t>;

// The values equal those of the API's enum, which explains them.
enum class Partition : uint8_t { kAutomatic, kUniform, kCurvature, kInflexions, kBuckets };

// For each sample but the two ends, the curvature of the circle through it and its neighbours,
// along that circle's axis.
std::vector<Vec3> CurvatureVectors(std::span<const Vec3> points);

// These take such a vector for each inner sample.
Indices CurvatureExtrema(std::span<const Vec3> curvatures);
// Of two neighbours that bend opposite ways, the straighter.
Indices Inflexions(std::span<const Vec3> curvatures);

// Ranks the turning angles into equally full buckets, and returns where the bucket changes.
Indices BucketStarts(std::span<const Vec3> points, size_t buckets);

// Adds both ends of `count` samples to the features, drops those that crowd, and fills long gaps.
Indices SpaceKnots(const Indices& features, size_t count, size_t least_gap, size_t most_gap);

// The values nearest to `count` evenly spaced ones, each once.
Indices UniformKnots(std::span<const double> values, size_t count);

// Knots at one kind of feature. Noise makes features everywhere, so the points are smoothed until
// there are no more than `most`.
Indices FeatureKnots(std::span<const Vec3> points, Partition partition, size_t most,
                     size_t least_gap);

// For heights on a grid: the samples along `axis` at which most grid lines have an inflexion.
Indices GridInflexions(std::span<const double> values, std::span<const double> heights,
                       size_t axis);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_PARTITION_H_
