// What each sample's neighbours say of it: a low polynomial through them predicts its value.

#ifndef SERVER_GEOMETRY_FIT_SMOOTHING_NEIGHBOURS_H_
#define SERVER_GEOMETRY_FIT_SMOOTHING_NEIGHBOURS_H_

#include <optional>
#include <vector>

#include "server/geometry/core/box_tree.h"
#include "server/geometry/fit/problem.h"

namespace batten::fit {

// The samples' parameters, scaled so that each runs from 0 to 1. Distances then do not depend on
// units.
std::vector<Vec3> UnitPlaces(const Samples& samples);

// Up to `most` of the numbers below `count`, rising, and picked so as not to fall in step with a
// grid's rows. The same arguments give the same numbers.
std::vector<int> Scattered(size_t count, size_t most);

// The value with this share of the others below it. Requires some.
double Quantile(std::vector<double> values, double share);

// The standard deviation of noise that is independent from sample to sample, or none if the samples
// are too few to tell or what varies between them is shape. With `across`, only what lies across
// the curve or surface counts.
std::optional<double> EstimateNoise(const Samples& samples, bool across);

struct Outlier {
  int index = 0;
  // How far it lies above what its neighbours predict; a distance if it has several values.
  double offset = 0;
};

// The samples that disagree with their neighbours by more than `least`, by far more than is usual,
// and by far more than those neighbours disagree among themselves. So steps and peaks stay, if they
// hold more than a few samples. In the samples' order.
absl::StatusOr<std::vector<Outlier>> FindOutliers(const Samples& samples, bool across, double least,
                                                  Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SMOOTHING_NEIGHBOURS_H_
