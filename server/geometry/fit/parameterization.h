// Parameters for points in their order (Heidrich, chapter 4).

#ifndef SERVER_GEOMETRY_FIT_PARAMETERIZATION_H_
#define SERVER_GEOMETRY_FIT_PARAMETERIZATION_H_

#include <cstdint>
#include <vector>

#include "server/geometry/core/tensor_array.h"

namespace batten {

// The values equal those of the API's enum, which explains them.
enum class Parameterization : uint8_t {
  kAutomatic,
  kUniform,
  kChordLength,
  kCentripetal,
  kX,
  kAngular,
  kArea
};

namespace fit {

// Points, a row each, in coordinates where plain distances are those of Nielson's affine-invariant
// metric. Directions in which the points do not spread are dropped.
RowMatrix InAffineMetric(const RowMatrix& points);

// Rises from 0 to 1, but for kX. A repeated point repeats its parameter, but for kUniform. Points
// that are all the same get uniform ones.
std::vector<double> Parameterize(const RowMatrix& points, Parameterization method);

// Along one axis of a grid: the mean of its lines' parameters. Lines that are a single point, such
// as poles, do not count.
std::vector<double> ParameterizeGrid(TensorArray grid, size_t axis, Parameterization method);

}  // namespace fit
}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_PARAMETERIZATION_H_
