// B-splines through given values (Heidrich, chapter 3).

#ifndef SERVER_GEOMETRY_FIT_INTERPOLATION_H_
#define SERVER_GEOMETRY_FIT_INTERPOLATION_H_

#include <cstdint>
#include <span>
#include <vector>

#include "server/geometry/core/tensor_array.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten {

// The values equal those of the API's enum, which explains them.
enum class EndCondition : uint8_t {
  kAutomatic,
  kClamped,
  kBessel,
  kNatural,
  kQuadratic,
  kNotAKnot,
  kClosed,
  kMultiple
};

struct InterpolationOptions {
  int degree = 3;
  EndCondition ends = EndCondition::kAutomatic;
  // For kClamped: derivatives of order 1, 2, ..., one after another.
  std::vector<double> start_derivatives;
  std::vector<double> end_derivatives;
};

// The spline through a grid of one or two axes, whose parameters along each strictly rise. With too
// few points for the end condition the degree is lowered. Returns InvalidArgument for a condition
// that does not suit the degree, and for a singular system.
absl::StatusOr<NurbsDefinition> Interpolate(TensorArray grid,
                                            std::span<const std::vector<double>> parameters,
                                            const InterpolationOptions& options);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_INTERPOLATION_H_
