// Raises degrees, inserts knots and clamps ends in one step, by interpolating a spline in a space
// that holds it.

#ifndef SERVER_GEOMETRY_FIT_RESPAN_H_
#define SERVER_GEOMETRY_FIT_RESPAN_H_

#include <map>
#include <span>

#include "server/geometry/core/tensor_array.h"
#include "server/geometry/fit/band_lu.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten {

// By each break of an axis, its ends too: how many derivatives are continuous there.
using Smoothness = std::map<double, int>;

Smoothness SmoothnessOf(const NurbsAxis& axis);

// The clamped basis with those breaks, which is as smooth at each as that and its degree allow.
NurbsAxis AxisWith(int degree, const Smoothness& smoothness);

// The same functions in other bases, which must be open and able to represent them. `net` has their
// coefficients in `from`.
absl::StatusOr<TensorArray> Respan(TensorArray net, std::span<const NurbsAxis> from,
                                   std::span<const NurbsAxis> to);

// (wx, wy, wz, w) for each control point, and back. The patch that is returned lies in space.
TensorArray HomogeneousNet(const NurbsDefinition& definition);
NurbsDefinition FromHomogeneous(std::vector<NurbsAxis> axes, const TensorArray& net);

// The mean of the knots under each function of an open basis.
std::vector<double> GrevillePoints(const NurbsAxis& axis);

// The values of a basis, with a row for each site.
fit::BandLu::Matrix Collocation(const NurbsAxis& axis, std::span<const double> sites);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_RESPAN_H_
