#include "server/geometry/methods/implicit/field_codec.h"

#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/core/vertex_values.h"
#include "server/geometry/wavelet/array_codec.h"
#include "server/geometry/wavelet/packing.h"

namespace batten {
namespace {

constexpr int kBrickSide = 64;

// A brick's first byte.
enum BrickCoding : uint8_t { kDoubles, kFloats, kWavelet };

class Brick {
 public:
  Brick(const GridFrame& frame, size_t index) : counts_(frame.counts) {
    for (int axis = 2; axis >= 0; --axis) {
      const size_t along = (counts_[axis] + kBrickSide - 1) / kBrickSide;
      first_[axis] = kBrickSide * static_cast<int>(index % along);
      extent_[axis] = std::min(kBrickSide, counts_[axis] - first_[axis]);
      index /= along;
    }
  }

  const wavelet::Extent& extent() const { return extent_; }
  size_t size() const { return wavelet::CountOf(extent_); }

  std::vector<double> Gather(std::span<const double> samples) const {
    std::vector<double> own(size());
    for (int line = 0; line < extent_[0] * extent_[1]; ++line)
      std::copy_n(&samples[Start(line)], extent_[2], &own[line * extent_[2]]);
    return own;
  }

  void Scatter(std::span<const double> own, std::span<double> samples) const {
    for (int line = 0; line < extent_[0] * extent_[1]; ++line)
      std::copy_n(&own[line * extent_[2]], extent_[2], &samples[Start(line)]);
  }

 private:
  size_t Start(int line) const {
    const size_t i = first_[0] + line / extent_[1];
    return (i * counts_[1] + first_[1] + line % extent_[1]) * counts_[2] + first_[2];
  }

  std::array<int, 3> counts_;
  std::array<int, 3> first_{};
  wavelet::Extent extent_{};
};

// Each number's bits less those of the one before, byte plane by byte plane. Neighbours are alike,
// so the upper planes are nearly constant.
template <typename Number, typename Bits>
std::string ToPlanes(std::span<const double> values) {
  std::string planes(sizeof(Bits) * values.size(), 0);
  Bits before = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    const auto bits = std::bit_cast<Bits>(static_cast<Number>(values[i]));
    const Bits step = bits - std::exchange(before, bits);
    for (size_t plane = 0; plane < sizeof(Bits); ++plane)
      planes[plane * values.size() + i] = static_cast<char>(step >> 8 * plane);
  }
  return planes;
}

template <typename Number, typename Bits>
absl::StatusOr<std::vector<double>> FromPlanes(std::string_view packed, size_t count) {
  ASSIGN_OR_RETURN(const std::string planes, wavelet::UnpackBytes(packed, sizeof(Bits) * count));
  if (planes.size() != sizeof(Bits) * count) return DataLoss("a brick of the field is too short");
  std::vector<double> values(count);
  Bits bits = 0;
  for (size_t i = 0; i < count; ++i) {
    for (size_t plane = 0; plane < sizeof(Bits); ++plane)
      bits += Bits{static_cast<uint8_t>(planes[plane * count + i])} << 8 * plane;
    values[i] = std::bit_cast<Number>(bits);
  }
  return values;
}

}  // namespace

size_t BrickCount(const GridFrame& frame) {
  size_t count = 1;
  for (const int along : frame.counts) count *= (along + kBrickSide - 1) / kBrickSide;
  return count;
}

absl::StatusOr<std::string> PackBrick(const GridFrame& frame, std::span<const double> samples,
                                      size_t brick) {
  const std::vector<double> own = Brick(frame, brick).Gather(samples);
  const bool floats =
      std::ranges::all_of(own, [](double value) { return Holds(SampleType::kFloat32, value); });
  ASSIGN_OR_RETURN(const std::string packed,
                   wavelet::PackBytes(floats ? (ToPlanes<float, uint32_t>(own))
                                             : (ToPlanes<double, uint64_t>(own))));
  return static_cast<char>(floats ? kFloats : kDoubles) + packed;
}

absl::StatusOr<CompressedField> CompressField(Compute& compute, const GridFrame& frame,
                                              std::span<double> samples, double max_error) {
  ASSIGN_OR_RETURN(wavelet::TransformChoice cdf97, wavelet::TransformChoice::Wavelet("cdf97"));
  wavelet::ArrayCoding coding{.transforms = {std::move(cdf97)}, .max_error = max_error};
  CompressedField field{std::vector<std::string>(BrickCount(frame))};
  // Trying several steps on each brick would take five times as long, so one speaks for all.
  const Brick middle(frame, field.bricks.size() / 2);
  ASSIGN_OR_RETURN(const wavelet::CodedArray trial,
                   wavelet::EncodeArray(compute, middle.extent(), middle.Gather(samples), coding));
  coding.coarseness = trial.coarseness;
  coding.keep_coarseness = true;

  std::vector<double> largest(field.bricks.size());
  std::vector<double> squares(field.bricks.size());
  RETURN_IF_ERROR(ParallelFor(field.bricks.size(), [&](size_t index) -> absl::Status {
    const Brick brick(frame, index);
    const std::vector<double> own = brick.Gather(samples);
    ASSIGN_OR_RETURN(const wavelet::CodedArray coded,
                     wavelet::EncodeArray(compute, brick.extent(), own, coding));
    const std::span<const double> decoded = coded.decoded.as<double>();
    for (size_t i = 0; i < own.size(); ++i) {
      largest[index] = std::max(largest[index], std::abs(own[i] - decoded[i]));
      squares[index] += (own[i] - decoded[i]) * (own[i] - decoded[i]);
    }
    field.bricks[index] = static_cast<char>(kWavelet) + coded.bytes;
    brick.Scatter(decoded, samples);
    return absl::OkStatus();
  }));
  field.max_error = std::ranges::max(largest);
  if (field.max_error > max_error)
    return absl::OutOfRangeError("the error asked for is too small for the size of the values");
  field.rms_error =
      std::sqrt(std::reduce(squares.begin(), squares.end()) / static_cast<double>(samples.size()));
  return field;
}

absl::Status DecodeBrick(Compute& compute, const GridFrame& frame, size_t brick,
                         std::string_view bytes, std::span<double> samples) {
  const Brick own(frame, brick);
  ByteReader reader(bytes);
  const auto coding = reader.Fixed<uint8_t>();
  if (coding == kWavelet) {
    ASSIGN_OR_RETURN(const Buffer values, wavelet::DecodeArray(compute, own.extent(), reader));
    own.Scatter(values.as<double>(), samples);
    return absl::OkStatus();
  }
  if (coding != kFloats && coding != kDoubles)
    return DataLoss("a brick of the field has an unknown coding");
  ASSIGN_OR_RETURN(const std::vector<double> values,
                   coding == kFloats ? (FromPlanes<float, uint32_t>(reader.rest(), own.size()))
                                     : (FromPlanes<double, uint64_t>(reader.rest(), own.size())));
  own.Scatter(values, samples);
  return absl::OkStatus();
}

}  // namespace batten
