// Whether a patch that should fill a region folds over itself.

#ifndef SERVER_GEOMETRY_CORE_JACOBIAN_H_
#define SERVER_GEOMETRY_CORE_JACOBIAN_H_

#include <vector>

#include "absl/functional/function_ref.h"
#include "kernels/base/job.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/core/patch_distance.h"
#include "server/geometry/core/tensor_array.h"

namespace batten {

// The determinant of the derivatives of a volume in space, or of a surface's x and y.
struct JacobianCheck {
  // At the samples.
  Interval range;
  // Whether Bernstein coefficients show that its sign never changes, to a millionth of its size.
  bool proved = false;

  bool mirrored() const { return range.min + range.max < 0; }
  // Whether the patch is squeezed flat somewhere, as on the axis of a revolution.
  bool vanishes() const;
};

// Returns InvalidArgument, saying where, if the determinant changes sign or is 0 everywhere. It may
// touch 0. A patch can still overlap itself from afar.
absl::StatusOr<JacobianCheck> CheckJacobian(Compute& compute, const Patch& patch, Job& job);

// Values from end to end of each span, close enough together to find about the largest of the
// patch's derivatives.
std::vector<double> DenseLines(const ParameterAxis& axis);

// Evaluates a grid in slabs of bounded size, and calls visit(index, row) for each of its points.
absl::Status VisitGrid(Compute& compute, const Patch& patch, const Knots& grid, int order,
                       absl::FunctionRef<void(const GridIndex&, const double*)> visit);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_JACOBIAN_H_
