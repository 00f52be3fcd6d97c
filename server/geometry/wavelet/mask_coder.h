// Codes which cells of a grid have no data. Each row is the list of columns at which it changes
// between data and gap, predicted from the row above.

#ifndef SERVER_GEOMETRY_WAVELET_MASK_CODER_H_
#define SERVER_GEOMETRY_WAVELET_MASK_CODER_H_

#include <cstdint>
#include <span>

#include "server/geometry/wavelet/entropy_coder.h"

namespace batten::wavelet {

// `gaps` holds 1 for a cell with no data, else 0, in rows of `columns`.
void EncodeMask(std::span<const uint8_t> gaps, int columns, EntropyEncoder& encoder);

// Returns false if the data is damaged.
bool DecodeMask(EntropyDecoder& decoder, int columns, std::span<uint8_t> gaps);

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_MASK_CODER_H_
