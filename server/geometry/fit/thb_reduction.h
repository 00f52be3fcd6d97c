// Data reduction with truncated hierarchical B-splines (Bracco, Giannelli and Sestini): keeps a
// spline's fine knots only where its shape needs them. It works on control points alone.

#ifndef SERVER_GEOMETRY_FIT_THB_REDUCTION_H_
#define SERVER_GEOMETRY_FIT_THB_REDUCTION_H_

#include "kernels/base/job.h"
#include "server/geometry/refined/refined.h"

namespace batten {

// ThbMethod in compress.proto explains the fields.
struct ThbOptions {
  double tolerance = 0;
  int coarse_spans = 4;
  int max_levels = kMaxHierarchyLevels;
};

struct ThbReduction {
  RefinedDefinition definition;
  // Between the source's control points and the result's on the same knots. The first bounds the
  // distance between the two splines, and passes the tolerance only for want of levels.
  double max_error = 0;
  double rms_error = 0;
};

// Each level has every other knot of the next. Returns FailedPrecondition for a source that is
// rational, periodic or of too high a degree.
absl::StatusOr<ThbReduction> ReduceToThb(const NurbsDefinition& source, const ThbOptions& options,
                                         Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_THB_REDUCTION_H_
