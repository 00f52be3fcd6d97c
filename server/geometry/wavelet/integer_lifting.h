#ifndef SERVER_GEOMETRY_WAVELET_INTEGER_LIFTING_H_
#define SERVER_GEOMETRY_WAVELET_INTEGER_LIFTING_H_

#include <cstdint>
#include <span>

namespace batten::wavelet {

// One level of the reversible 5/3 transform of JPEG 2000, in place: coarse values at the even
// places and details at the odd ones. The line is mirrored about its ends. Requires magnitudes
// below 2^29.
inline void LiftIntegers(std::span<int32_t> line, bool inverse) {
  if (line.size() < 2) return;
  const auto neighbours = [&](size_t i) {
    return line[i == 0 ? 1 : i - 1] + line[i + 1 == line.size() ? i - 1 : i + 1];
  };
  for (const bool update : {inverse, !inverse}) {
    for (size_t i = update ? 0 : 1; i < line.size(); i += 2) {
      const int32_t step = update ? (neighbours(i) + 2) >> 2 : -(neighbours(i) >> 1);
      line[i] += inverse ? -step : step;
    }
  }
}

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_INTEGER_LIFTING_H_
