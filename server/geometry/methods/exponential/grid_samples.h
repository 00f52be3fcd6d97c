#ifndef SERVER_GEOMETRY_METHODS_EXPONENTIAL_GRID_SAMPLES_H_
#define SERVER_GEOMETRY_METHODS_EXPONENTIAL_GRID_SAMPLES_H_

#include <span>
#include <vector>

#include "server/geometry/methods/exponential/exponential_sum.h"

namespace batten::prony {

// Values on an even grid, with the last variable varying fastest. Variables that it lacks have one
// sample.
struct GridSamples {
  static constexpr size_t kMostSamples = 300'000;

  // From rows of one to three variables and a value, in any order; or from values alone. Returns
  // InvalidArgument, saying where, unless they fill an even grid.
  static absl::StatusOr<GridSamples> Of(std::span<const double> rows, int columns);

  size_t Flat(const Powers& index) const {
    return (size_t{1} * index[0] * counts[1] + index[1]) * counts[2] + index[2];
  }
  Powers IndexOf(size_t flat) const {
    return {static_cast<int>(flat / counts[2] / counts[1]),
            static_cast<int>(flat / counts[2] % counts[1]), static_cast<int>(flat % counts[2])};
  }
  double Step(int axis) const { return domain[axis].length() / (counts[axis] - 1); }

  int variables = 1;
  Powers counts = {1, 1, 1};
  std::vector<Interval> domain;
  std::vector<double> values;
};

}  // namespace batten::prony

#endif  // SERVER_GEOMETRY_METHODS_EXPONENTIAL_GRID_SAMPLES_H_
