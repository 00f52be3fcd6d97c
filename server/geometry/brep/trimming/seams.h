#ifndef SERVER_GEOMETRY_BREP_TRIMMING_SEAMS_H_
#define SERVER_GEOMETRY_BREP_TRIMMING_SEAMS_H_

#include "server/geometry/brep/trimming/draft.h"

namespace batten::brep {

// Whether a face's chained circuits leave it unbounded in the parameter plane: they wrap around the
// surface, or are all holes in a closed one.
bool NeedsSeams(const Draft::Face& face);

// Joins such circuits to each other, and to poles, by new edges that the face uses twice. Each runs
// along a line of one parameter, from a vertex if it can. Returns Unimplemented if there is no way.
absl::Status AddSeams(Draft& draft, int face);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_TRIMMING_SEAMS_H_
