// From displacements to wavelet details and back: Duchaineau, "Dyadic Splines" (1996), chapter 4.

#ifndef SERVER_GEOMETRY_DYADIC_ANALYSIS_H_
#define SERVER_GEOMETRY_DYADIC_ANALYSIS_H_

#include "kernels/base/job.h"
#include "server/geometry/dyadic/synthesis.h"

namespace batten::dyadic {

// The wavelet form of some displacements: layer 0 as it is best predicted, and for each further
// layer the compacted details that remain. It depends only on their function, not on how that is
// spread over layers, except beside an open end of degree 3 or more. Details that are lost in
// rounding are left out.
absl::StatusOr<Layers> Analyse(const Space& space, const Layers& displacements, Job& job);

// The displacements of a wavelet form, or of part of one. Those of a whole one are the canonical
// form.
absl::StatusOr<Layers> Expand(const Space& space, const Layers& details);

// The root mean square over the domain of what a detail of 1 becomes, measured on the control
// points of layer `finest`, away from any open end.
double DetailNorm(const Space& space, int layer, int finest);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_ANALYSIS_H_
