#ifndef SERVER_GEOMETRY_FIT_COMPACTION_H_
#define SERVER_GEOMETRY_FIT_COMPACTION_H_

#include "server/geometry/fit/problem.h"

namespace batten::fit {

// Looks for a curve with fewer control points that is also within the tolerance, by moving knots,
// control points and the samples' parameters together. If it finds one, it replaces `curve` and the
// problem's parameters. Its effort is bounded, so it leaves very many points alone.
//
// Requires a curve without weights that is within the problem's allowances.
absl::Status Compact(Problem& problem, NurbsDefinition& curve, Job& job);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_COMPACTION_H_
