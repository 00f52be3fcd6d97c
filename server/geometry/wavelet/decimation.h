#ifndef SERVER_GEOMETRY_WAVELET_DECIMATION_H_
#define SERVER_GEOMETRY_WAVELET_DECIMATION_H_

#include "kernels/wavelet/passes.h"

namespace batten::wavelet {

// A decimation g that is consistent with a subdivision mask h, which means that decimating a
// prediction gives back the coarse values: the sum of h[i] g[i + 2 j] is 1 for j = 0, else 0 (Kui,
// Baccou and Liandrat, "On the Coupling of Decimation Operator with Subdivision Schemes for
// Multi-scale Analysis").
//
// Of those on the window that the shortest ones cover, returns the one with the least sum of
// magnitudes, which amplifies least; a symmetric mask gets a symmetric one. Returns InvalidArgument
// if there is none.
absl::StatusOr<kernels::Taps> LeastDecimation(const kernels::Taps& mask);

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_DECIMATION_H_
