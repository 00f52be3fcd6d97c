// How the loops of one face lie in its parameter plane.

#ifndef SERVER_GEOMETRY_BREP_TRIMMING_CIRCUITS_H_
#define SERVER_GEOMETRY_BREP_TRIMMING_CIRCUITS_H_

#include <vector>

#include "server/geometry/brep/trimming/side.h"

namespace batten::brep {

// Moves each side by whole periods to start where the one before ends, and counts the winding.
void Chain(const SurfaceInverse& surface, Circuit& circuit);

// Positive if it runs counter-clockwise, and 0 if that cannot be told. Requires one that does not
// wrap.
double SureArea(const SurfaceInverse& surface, const Circuit& circuit);

// Moves a face's circuits into one period, and turns any that has the face on its right. Returns
// Unimplemented if they bound no region. Requires chained circuits that do not wrap.
absl::Status Arrange(const SurfaceInverse& surface, std::vector<Circuit>& circuits);

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_TRIMMING_CIRCUITS_H_
