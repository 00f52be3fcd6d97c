// Evaluates displacements where they lie, without synthesis.

#ifndef SERVER_GEOMETRY_DYADIC_LAYER_SUM_H_
#define SERVER_GEOMETRY_DYADIC_LAYER_SUM_H_

#include "kernels/nurbs/nurbs_table.h"
#include "server/geometry/dyadic/synthesis.h"

namespace batten::dyadic {

// Adds the layers from `first` to `last` at some points to `rows`, which are laid out as Patch
// gives them.
absl::Status AddLayersAt(const Displacements& spline, int first, int last,
                         std::span<const double> points, int order, std::span<double> rows);

// The degree + 1 uniform B-splines on a cell, as a table whose span `degree` is [0, 1].
const kernels::BasisTable& UnitBasis(int degree);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_LAYER_SUM_H_
