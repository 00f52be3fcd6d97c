// General-purpose lossless compression, through Zstandard.

#ifndef SERVER_GEOMETRY_WAVELET_PACKING_H_
#define SERVER_GEOMETRY_WAVELET_PACKING_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace batten::wavelet {

absl::StatusOr<std::string> PackBytes(std::string_view bytes);

// Returns DataLoss if the bytes are damaged or would unpack to more than `most_bytes`.
absl::StatusOr<std::string> UnpackBytes(std::string_view packed, size_t most_bytes);

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_PACKING_H_
