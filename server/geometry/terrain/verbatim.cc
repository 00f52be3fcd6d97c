#include "server/geometry/terrain/verbatim.h"

#include <bit>
#include <type_traits>

#include "kernels/base/status.h"
#include "server/geometry/wavelet/packing.h"

namespace batten::terrain {
namespace {

template <typename Real>
using BitsOf = std::conditional_t<sizeof(Real) == 4, uint32_t, uint64_t>;

template <typename Real>
std::string ToPlanes(std::span<const double> samples) {
  using Bits = BitsOf<Real>;
  std::string planes(samples.size() * sizeof(Real), '\0');
  Bits previous = 0;
  for (size_t i = 0; i < samples.size(); ++i) {
    const auto bits = std::bit_cast<Bits>(static_cast<Real>(samples[i]));
    const Bits change = bits - previous;
    const Bits folded = change << 1 ^ (0 - (change >> (8 * sizeof(Real) - 1)));
    for (size_t k = 0; k < sizeof(Real); ++k) {
      planes[k * samples.size() + i] = static_cast<char>(folded >> 8 * k);
    }
    previous = bits;
  }
  return planes;
}

template <typename Real>
absl::Status Unpack(std::string_view packed, std::span<double> samples) {
  using Bits = BitsOf<Real>;
  ASSIGN_OR_RETURN(const std::string planes,
                   wavelet::UnpackBytes(packed, samples.size() * sizeof(Real)));
  if (planes.size() != samples.size() * sizeof(Real))
    return DataLoss("its packed samples are damaged");
  Bits bits = 0;
  for (size_t i = 0; i < samples.size(); ++i) {
    Bits folded = 0;
    for (size_t k = 0; k < sizeof(Real); ++k) {
      folded |= Bits{static_cast<uint8_t>(planes[k * samples.size() + i])} << 8 * k;
    }
    bits += folded >> 1 ^ (0 - (folded & 1));
    samples[i] = std::bit_cast<Real>(bits);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> PackVerbatim(std::span<const double> samples, SampleType type) {
  return wavelet::PackBytes(type == SampleType::kFloat32 ? ToPlanes<float>(samples)
                                                         : ToPlanes<double>(samples));
}

absl::Status UnpackVerbatim(std::string_view packed, SampleType type, std::span<double> samples) {
  return type == SampleType::kFloat32 ? Unpack<float>(packed, samples)
                                      : Unpack<double>(packed, samples);
}

}  // namespace batten::terrain
