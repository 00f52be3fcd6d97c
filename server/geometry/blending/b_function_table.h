#ifndef SERVER_GEOMETRY_BLENDING_B_FUNCTION_TABLE_H_
#define SERVER_GEOMETRY_BLENDING_B_FUNCTION_TABLE_H_

#include <memory>

#include "absl/status/statusor.h"
#include "kernels/blending/b_function.h"

namespace batten {

using kernels::BFunction;
using kernels::BFunctionSpec;

// Tabulates a B-function as Lakså does: in each of 1024 cells, the integral of a cubic Hermite fit
// to its derivative. Cells that err by more than 5e-13 are halved until they do not; the default
// parameters need none halved. Equal specs share a table. Errors start with the name of the field.
absl::StatusOr<std::shared_ptr<const BFunction>> MakeBFunction(const BFunctionSpec& spec);

// B at `w` without the table, by Romberg's method to within `precision`, or 1e-15 if that is
// larger. Requires a valid spec.
double IntegrateBFunction(const BFunctionSpec& spec, double w, double precision);

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_B_FUNCTION_TABLE_H_
