// Taking detail away and making it up: Duchaineau, "Dyadic Splines" (1996), sections 6.2 and 6.4.

#ifndef SERVER_GEOMETRY_DYADIC_EDIT_SMOOTHING_H_
#define SERVER_GEOMETRY_DYADIC_EDIT_SMOOTHING_H_

#include <functional>

#include "kernels/base/job.h"
#include "server/geometry/dyadic/dyadic.h"

namespace batten::dyadic {

// The stored part of a spline in canonical form, where each layer holds only what the coarser
// cannot.
absl::StatusOr<Displacements> Canonical(const Dyadic& spline, Job& job);

// What smoothing to a real level takes away. Each displacement loses in proportion to the share of
// its support that lies in the area.
Layers FineDetail(const Displacements& spline, double level, const Area& area);

// What smoothing leaves, with the fractal smoothed as well. `canonical` is Canonical(spline).
absl::StatusOr<std::shared_ptr<const Dyadic>> Smoothed(const Dyadic& spline,
                                                       const Displacements& canonical,
                                                       double level);

struct Roughness {
  // Details of level l, which displace level l + 1, are made in full between these. They fade over
  // one level more at either end.
  double from = 0;
  double to = 0;
  // They are at most this times 2^-l.
  double amplitude = 0;
  // From -1 to 1.
  std::function<double(int layer, const Index& detail)> random;

  double WeightAt(int level) const {
    return std::clamp(std::min(level + 1 - from, to - level + 1), 0.0, 1.0);
  }
};

// The random displacements over an area, as lengths along the normal. Returns ResourceExhausted if
// they are too many.
absl::StatusOr<Layers> RoughDetail(Space space, const Roughness& roughness, const Area& area);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_EDIT_SMOOTHING_H_
