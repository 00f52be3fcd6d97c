#ifndef SERVER_GEOMETRY_WAVELET_FILTER_TRAINING_H_
#define SERVER_GEOMETRY_WAVELET_FILTER_TRAINING_H_

#include <cstdint>
#include <optional>

#include "kernels/terrain/prediction.h"

namespace batten::wavelet {

// Fits a phase's prediction weights to its data, whose source must be in the target plane. Returns
// them only if they are likely to save more than they cost to store.
std::optional<kernels::Weights> TrainWeights(kernels::Compute& compute, const kernels::Phase& phase,
                                             const int32_t* values);

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_FILTER_TRAINING_H_
