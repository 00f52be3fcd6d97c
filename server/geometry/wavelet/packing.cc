#include "server/geometry/wavelet/packing.h"

#include <zstd.h>

#include <algorithm>

namespace batten::wavelet {

absl::StatusOr<std::string> PackBytes(std::string_view bytes) {
  std::string packed(ZSTD_compressBound(bytes.size()), '\0');
  const size_t size =
      ZSTD_compress(packed.data(), packed.size(), bytes.data(), bytes.size(), ZSTD_CLEVEL_DEFAULT);
  if (ZSTD_isError(size) != 0) return absl::InternalError(ZSTD_getErrorName(size));
  packed.resize(size);
  return packed;
}

absl::StatusOr<std::string> UnpackBytes(std::string_view packed, size_t most_bytes) {
  // Errors show as sizes past any limit.
  const uint64_t size = ZSTD_getFrameContentSize(packed.data(), packed.size());
  // At best, four bytes stand for a block of 128 KiB.
  most_bytes = std::min(most_bytes, packed.size() << 15);
  std::string bytes(size <= most_bytes ? size : 0, '\0');
  if (size > most_bytes ||
      ZSTD_decompress(bytes.data(), size, packed.data(), packed.size()) != size) {
    return absl::DataLossError("its packed bytes are damaged");
  }
  return bytes;
}

}  // namespace batten::wavelet
