// Transform coding of one array of numbers, by quantisation or by Dalmo's wavelet shrinkage.

#ifndef SERVER_GEOMETRY_WAVELET_ARRAY_CODEC_H_
#define SERVER_GEOMETRY_WAVELET_ARRAY_CODEC_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/geometry/wavelet/transform.h"

namespace batten::wavelet {

struct ArrayCoding {
  // The one that suits the array best is used.
  std::vector<TransformChoice> transforms;
  // The quantiser's step, in the values' units; or with `tau`, the threshold.
  double coarseness = 0;
  // If set, details whose ShrinkageWeight times magnitude is below the threshold are dropped, and
  // the rest are kept so finely that their rounding hardly counts.
  std::optional<double> tau;
  // If set, `coarseness` is chosen for the fewest bytes, and a layer of corrections holds every
  // value to within this.
  std::optional<double> max_error;
  // Uses `coarseness` as it is, even with `max_error`.
  bool keep_coarseness = false;
};

// Lorentz thresholding ranks a detail by its magnitude times this. At tau = -1/2 it is 1, which is
// "keep the largest"; above that, fine levels are favoured.
double ShrinkageWeight(int level, double tau);

// What an encoding used.
struct CodingFacts {
  std::vector<std::string> transforms;
  int64_t details = 0;
  int64_t nonzero_details = 0;

  void Add(const CodingFacts& other);
};

struct CodedArray {
  std::string bytes;
  // What the decoder will get.
  Buffer decoded;
  CodingFacts facts;
  double coarseness = 0;
};

// `values` must be finite. Values for which `ignored` is 1, if it is not empty, get no corrections.
// Returns OutOfRange if the step is too fine for doubles.
absl::StatusOr<CodedArray> EncodeArray(Compute& compute, const Extent& extent,
                                       std::span<const double> values, const ArrayCoding& coding,
                                       std::span<const uint8_t> ignored = {});

// Reads one coded array. Safe on any bytes; returns finite values or DataLoss.
absl::StatusOr<Buffer> DecodeArray(Compute& compute, const Extent& extent, ByteReader& reader);

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_ARRAY_CODEC_H_
