// Entropy codes quantised coefficients band by band. A coefficient's context is the size of its
// neighbours before it and of its parent; coarse values are coded as differences.

#ifndef SERVER_GEOMETRY_WAVELET_BAND_CODER_H_
#define SERVER_GEOMETRY_WAVELET_BAND_CODER_H_

#include <cstdint>
#include <span>

#include "server/geometry/wavelet/entropy_coder.h"
#include "server/geometry/wavelet/transform.h"

namespace batten::wavelet {

inline constexpr int64_t kMaxCoefficient = int64_t{1} << 51;

// Requires magnitudes below kMaxCoefficient.
void EncodeBands(std::span<const Band> bands, const Extent& array,
                 std::span<const int64_t> coefficients, EntropyEncoder& encoder);

// Safe on any bytes.
void DecodeBands(std::span<const Band> bands, const Extent& array, EntropyDecoder& decoder,
                 std::span<int64_t> coefficients);

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_BAND_CODER_H_
