// The stored form of a field: bricks of up to 64^3 samples, each coded alone. docs/formats.md gives
// the layout.

#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_FIELD_CODEC_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_FIELD_CODEC_H_

#include <span>
#include <string>
#include <vector>

#include "server/geometry/methods/implicit/scalar_field.h"

namespace batten {

size_t BrickCount(const GridFrame& frame);

// One brick, without loss.
absl::StatusOr<std::string> PackBrick(const GridFrame& frame, std::span<const double> samples,
                                      size_t brick);

struct CompressedField {
  std::vector<std::string> bricks;
  // Measured at every sample.
  double max_error = 0;
  double rms_error = 0;
};

// Codes every brick by the CDF 9/7 wavelet, to a positive bound, and replaces the samples by what
// will be decoded. They must be finite.
absl::StatusOr<CompressedField> CompressField(Compute& compute, const GridFrame& frame,
                                              std::span<double> samples, double max_error);

// Writes a brick of either sort into its place among the samples. Safe on any bytes.
absl::Status DecodeBrick(Compute& compute, const GridFrame& frame, size_t brick,
                         std::string_view bytes, std::span<double> samples);

}  // namespace batten

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_FIELD_CODEC_H_
