// Parameters for a scan of a surface, whose points come in no order.

#ifndef SERVER_GEOMETRY_FIT_SHAPES_SHEET_H_
#define SERVER_GEOMETRY_FIT_SHAPES_SHEET_H_

#include "kernels/base/status.h"
#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Gives points in space parameters from 0 to 1, by unrolling the sheet that they lie on. Returns
// InvalidArgument if they form no single sheet that can be laid flat.
absl::Status Unroll(Samples& samples, Job& job);

// Moves each sample's parameters to those of the nearest point of a surface close by.
absl::Status MoveToFeet(Compute& compute, NurbsDefinition surface, Samples& samples);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SHAPES_SHEET_H_
