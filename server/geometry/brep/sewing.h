#ifndef SERVER_GEOMETRY_BREP_SEWING_H_
#define SERVER_GEOMETRY_BREP_SEWING_H_

#include <optional>

#include "kernels/base/job.h"
#include "server/geometry/brep/definition.h"

namespace batten::brep {

absl::Status CheckSewTolerance(std::optional<double> tolerance);

// Joins the edges that only one face uses, where two of a part run within `tolerance` of each
// other; an edge is first cut where others end on it. No curve or surface moves. The faces that
// were open are then sorted into shells and turned to agree, and all solids are turned outward.
//
// The default is 1e-4 of the part's diagonal, or twice the tolerance of either edge if that is
// more; the part's other open edges can raise it to 1e-3. With 0, nothing is sewn.
absl::Status Sew(Definition& model, std::optional<double> tolerance, Job& job);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_SEWING_H_
