#ifndef SERVER_GEOMETRY_WAVELET_FILTER_BANK_H_
#define SERVER_GEOMETRY_WAVELET_FILTER_BANK_H_

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/wavelet/passes.h"

namespace batten::wavelet {

using kernels::Taps;

// A two-channel filter bank with perfect reconstruction, given by its low-pass filters. Coarse
// value i is the sum of decimation[k] x[2 i + k], and adds prediction[k] times itself to x[2 i +
// k]. Both sum to sqrt(2). The high-pass filters are their alternating flips.
struct FilterBank {
  Taps decimation;
  Taps prediction;

  // The way to mirror lines if both filters are symmetric, and otherwise kPeriodic.
  kernels::Border MirroredBorder() const;

  // For kernels::FilterPass.
  std::array<Taps, 2> AnalysisTaps() const;
  std::array<Taps, 2> SynthesisTaps() const;

  // For each of `levels` levels from the finest: the L2 norm of what a coarse value and a detail of
  // 1 become at full resolution.
  std::vector<std::array<double, 2>> Gains(int levels) const;
};

// cdf53, cdf97, haar, db1 to db20, sym2 to sym20, coif1 to coif5, and bior1.1 to bior4.4, with the
// alignment and signs of PyWavelets' periodization.
absl::StatusOr<FilterBank> NamedFilterBank(const std::string& name);

// The bank whose prediction is a subdivision mask, which is scaled to sum to 2. Returns
// InvalidArgument if no finite decimation is consistent with it.
absl::StatusOr<FilterBank> SubdivisionFilterBank(std::span<const double> mask);

// Duchaineau's bank of that degree and width; see dyadic_filters.h.
FilterBank DyadicFilterBank(int degree, int width);

// The wavelets to choose the best from: those of Dalmo's study that NamedFilterBank has.
std::span<const std::string_view> CandidateWavelets();

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_FILTER_BANK_H_
