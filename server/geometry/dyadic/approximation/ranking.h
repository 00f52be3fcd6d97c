// Bottom-up approximation and progressive streams: Duchaineau, "Dyadic Splines" (1996),
// section 5.1.

#ifndef SERVER_GEOMETRY_DYADIC_APPROXIMATION_RANKING_H_
#define SERVER_GEOMETRY_DYADIC_APPROXIMATION_RANKING_H_

#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/dyadic/dyadic.h"

namespace batten::dyadic {

// The wavelet details of some patches, most important first. Any first few, with layer 0 and any
// fractal, are a spline whose distance from the whole is known.
class Ranking {
 public:
  enum class Order : uint8_t {
    // For the largest error.
    kByMagnitude,
    // For the mean square error.
    kByEnergy,
  };

  static absl::StatusOr<Ranking> Create(DyadicPatches patches, Order order, Job& job);

  size_t size() const { return details_.size(); }

  // For each patch, its details from rank `first` up to `end`.
  std::vector<Layers> Between(size_t first, size_t end) const;

  // Each patch with only the first `count` details.
  std::vector<DyadicDefinition> Prefix(size_t count) const;

  // A bound on how far those are from the patches, at equal parameters.
  absl::StatusOr<double> ErrorOfPrefix(size_t count) const;

  // A count that meets the tolerance, within about a percent of where bisection ends; or size().
  absl::StatusOr<size_t> CountWithin(double tolerance, Job& job) const;

 private:
  struct Detail {
    double score = 0;
    int patch = 0;
    int layer = 0;
    Index index{};
    std::array<double, 3> point{};
  };

  DyadicPatches patches_;
  std::vector<Layers> coarse_;
  std::vector<Detail> details_;
  // What analysis may have lost.
  double rounding_ = 0;
};

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_APPROXIMATION_RANKING_H_
