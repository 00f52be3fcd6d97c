// The bytes are: the least and greatest sample as doubles; the length of the coded mask, and the
// mask if there are gaps; and a coded array of the samples less the middle of their range.

#include "server/geometry/terrain/transform_block.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/terrain/lattice.h"
#include "server/geometry/wavelet/mask_coder.h"

namespace batten::terrain {
namespace {

// Replaces NaN by a smooth continuation, since a cliff would cost many coefficients: first from a
// filled grid of half the size, then by averaging neighbours.
void FillGaps(int columns, int rows, std::span<double> samples) {
  std::vector<std::array<int, 2>> gaps;
  const int half_columns = (columns + 1) / 2;
  std::vector<double> half(static_cast<size_t>(half_columns) * ((rows + 1) / 2));
  std::vector<int> counts(half.size());
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      const double sample = samples[row * columns + column];
      if (std::isnan(sample)) {
        gaps.push_back({column, row});
      } else {
        half[row / 2 * half_columns + column / 2] += sample;
        ++counts[row / 2 * half_columns + column / 2];
      }
    }
  }
  if (gaps.empty()) return;
  for (size_t i = 0; i < half.size(); ++i) half[i] = counts[i] > 0 ? half[i] / counts[i] : NAN;
  FillGaps(half_columns, (rows + 1) / 2, half);
  const auto at = [&](int column, int row) -> double& {
    return samples[std::clamp(row, 0, rows - 1) * columns + std::clamp(column, 0, columns - 1)];
  };
  for (const auto [x, y] : gaps) at(x, y) = half[y / 2 * half_columns + x / 2];
  for (int pass = 0; pass < 6; ++pass) {
    for (const auto [x, y] : gaps)
      at(x, y) = (at(x - 1, y) + at(x + 1, y) + at(x, y - 1) + at(x, y + 1)) / 4;
  }
}

std::vector<double> ToSamples(const Buffer& centred, const Interval& range,
                              const BlockShape& shape) {
  std::vector<double> samples(centred.as<double>().begin(), centred.as<double>().end());
  const double middle = range.At(0.5);
  for (double& sample : samples) sample = range.Clamp(sample + middle);
  if (IsInteger(shape.type)) {
    for (double& sample : samples) sample = std::floor(sample + 0.5);
  }
  FitToType(range, shape.type, shape.nodata, samples);
  return samples;
}

}  // namespace

absl::StatusOr<TransformedBlock> TransformBlock(Compute& compute, const BlockShape& shape,
                                                FilledBlock source, wavelet::ArrayCoding coding) {
  const Interval range = RangeOf(source.samples);
  for (double& sample : source.samples) sample -= range.At(0.5);
  FillGaps(shape.columns, shape.rows, source.samples);
  if (coding.max_error) {
    const double bound = *coding.max_error;
    coding.max_error = IsInteger(shape.type)
                           ? std::floor(bound) + 0.499
                           : std::max(bound - RoundingSlack(range, shape.type, bound), bound / 2);
  }
  ASSIGN_OR_RETURN(wavelet::CodedArray coded,
                   wavelet::EncodeArray(compute, {1, shape.rows, shape.columns}, source.samples,
                                        coding, source.gaps));
  wavelet::EntropyEncoder encoder;
  wavelet::EncodeMask(source.gaps, shape.columns, encoder);
  const std::string mask = source.gaps.empty() ? "" : encoder.Finish();
  TransformedBlock block{
      .decoded = {ToSamples(coded.decoded, range, shape), std::move(source.gaps)},
      .facts = std::move(coded.facts)};
  AppendFixed(block.bytes, range.min);
  AppendFixed(block.bytes, range.max);
  AppendVarint(block.bytes, mask.size());
  block.bytes += mask + coded.bytes;
  return block;
}

absl::StatusOr<FilledBlock> UntransformBlock(Compute& compute, const BlockShape& shape,
                                             std::string_view bytes) {
  ByteReader reader(bytes);
  const Interval range{reader.Fixed<double>(), reader.Fixed<double>()};
  const std::string_view mask = reader.Bytes(reader.Varint());
  if (range.empty() || !std::isfinite(range.length())) return DataLoss("its header is damaged");
  FilledBlock block;
  if (!mask.empty()) {
    const std::string padded = wavelet::Padded(mask);
    wavelet::EntropyDecoder decoder(padded);
    block.gaps.resize(static_cast<size_t>(shape.columns) * shape.rows);
    if (!wavelet::DecodeMask(decoder, shape.columns, block.gaps))
      return DataLoss("its mask is damaged");
  }
  ASSIGN_OR_RETURN(const Buffer centred,
                   wavelet::DecodeArray(compute, {1, shape.rows, shape.columns}, reader));
  block.samples = ToSamples(centred, range, shape);
  return block;
}

}  // namespace batten::terrain
