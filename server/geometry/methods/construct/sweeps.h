// Surfaces from curves, and volumes from surfaces.

#ifndef SERVER_GEOMETRY_METHODS_CONSTRUCT_SWEEPS_H_
#define SERVER_GEOMETRY_METHODS_CONSTRUCT_SWEEPS_H_

#include "kernels/base/job.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/fit/conversion.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten::construct {

// A curve or surface as clamped NURBS in space. One in the plane gets z = 0, and a function becomes
// its graph. Other families are converted to the tolerance.
absl::StatusOr<Converted<Nurbs>> InSpace(Compute& compute, const Patch& patch, double tolerance,
                                         Job& job);

// These take what InSpace gives, and add a last parameter from 0 to 1.

absl::StatusOr<NurbsDefinition> Extrude(const NurbsDefinition& base, const Vec3& vector);
// The second's domain is mapped onto the first's.
absl::StatusOr<NurbsDefinition> Rule(const NurbsDefinition& a, NurbsDefinition b);
// In equal arcs of up to a quarter turn, counter-clockwise about the axis.
absl::StatusOr<NurbsDefinition> Revolve(const NurbsDefinition& base, const Vec3& centre,
                                        const Vec3& axis, double degrees);

// The surface at a distance along a surface's normal, with the same parameters. Returns
// InvalidArgument if it has a crease, where the offset would tear.
absl::StatusOr<Converted<Nurbs>> Offset(Compute& compute, const Patch& surface, double distance,
                                        double tolerance, Job& job);

}  // namespace batten::construct

#endif  // SERVER_GEOMETRY_METHODS_CONSTRUCT_SWEEPS_H_
