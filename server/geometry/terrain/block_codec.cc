#include "server/geometry/terrain/block_codec.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"
#include "server/geometry/terrain/lattice.h"
#include "server/geometry/terrain/transform_block.h"
#include "server/geometry/terrain/verbatim.h"
#include "server/geometry/wavelet/closed_loop.h"

namespace batten::terrain {
namespace {

// A block's first byte.
enum Method : uint8_t { kClosedLoop = 1, kVerbatim = 2, kTransform = 3 };

BlockSamples FromLattice(const BlockShape& shape, const Lattice& lattice, int level,
                         std::span<const int32_t> indices, std::vector<uint8_t> gaps) {
  BlockSamples block(shape, level);
  std::vector<double> values(block.columns());
  for (int row = 0; row < block.rows(); ++row) {
    lattice.ToSamples(indices.subspan(row * values.size(), values.size()), shape.type, shape.nodata,
                      values);
    block.Write(row, values);
  }
  block.set_gaps(std::move(gaps));
  return block;
}

BATTEN_VECTORISED std::vector<uint8_t> GapsOf(std::span<const double> samples) {
  const auto missing = [](double sample) { return std::isnan(sample); };
  std::vector<uint8_t> gaps;
  if (std::ranges::count_if(samples, missing) == 0) return gaps;
  gaps.resize(samples.size());
  std::ranges::transform(samples, gaps.begin(), missing);
  return gaps;
}

// Any NaN among the samples gets filler.
BlockSamples Subsample(const BlockShape& shape, int level, std::span<const double> samples,
                       std::vector<uint8_t> gaps) {
  BlockSamples block(shape, level);
  std::vector<double> values(block.columns());
  const auto first = std::ranges::find_if(samples, [](double x) { return std::isfinite(x); });
  double filler = first == samples.end() ? 0 : *first;
  // Filler follows every sample, not only the level's: the errors on record are for that filler.
  std::vector<double> line(shape.columns);
  for (int row = 0; row < shape.rows; ++row) {
    const bool kept = row % (1 << level) == 0;
    if (!kept && gaps.empty()) continue;
    for (size_t i = 0; i < line.size(); ++i) {
      const double sample = samples[row * line.size() + i];
      line[i] = filler = std::isfinite(sample) ? sample : filler;
    }
    if (!kept) continue;
    for (size_t i = 0; i < values.size(); ++i) values[i] = line[i << level];
    block.Write(row >> level, values);
  }
  block.set_gaps(std::move(gaps));
  return block;
}

BATTEN_VECTORISED void MeasureError(std::span<const double> samples, EncodedBlock& block) {
  const size_t columns = block.decoded.columns();
  std::vector<double> errors(columns + kDoubleLanes);
  Doubles largest{};
  Doubles squares{};
  for (int row = 0; row < block.decoded.rows(); ++row) {
    block.decoded.ReadFilled(row, 0, std::span(errors).first(columns));
    for (size_t i = 0; i < columns; ++i)
      errors[i] = std::abs(errors[i] - samples[row * columns + i]);
    for (size_t i = 0; i < columns; i += kDoubleLanes) {
      const Doubles error =
          Larger(Doubles{}, LoadDoubles(&errors[i]));  // 0 where there is no data.
      largest = Larger(largest, error);
      squares += error * error;
    }
  }
  block.max_error = Largest(largest);
  block.squared_error = squares[0] + squares[1] + squares[2] + squares[3];
}

absl::StatusOr<EncodedBlock> EncodeOnLattice(Compute& compute, const BlockShape& shape,
                                             std::span<const double> samples,
                                             const Lattice& lattice) {
  Buffer buffer = compute.Acquire<int32_t>(samples.size());
  const std::span<int32_t> indices = buffer.as<int32_t>();
  lattice.ToIndices(samples, indices);
  ASSIGN_OR_RETURN(std::vector<std::string> segments,
                   wavelet::EncodeGrid(
                       compute, {shape.columns, shape.rows, lattice.range, lattice.step}, indices));
  std::string header(1, kClosedLoop);
  lattice.AppendTo(header);
  segments[0].insert(0, header);
  EncodedBlock block{std::move(segments), FromLattice(shape, lattice, 0, indices, GapsOf(samples))};
  MeasureError(samples, block);
  return block;
}

}  // namespace

BlockSamples::BlockSamples(const BlockShape& shape, int level)
    : level_(level),
      block_columns_(shape.columns),
      block_rows_(shape.rows),
      columns_(wavelet::SamplesAt(shape.columns, level)),
      rows_(wavelet::SamplesAt(shape.rows, level)) {
  const size_t count = static_cast<size_t>(columns_) * rows_;
  if (FitsInFloat(shape.type)) {
    narrow_.resize(count);
  } else {
    wide_.resize(count);
  }
}

BATTEN_VECTORISED void BlockSamples::ReadFilled(int row, int first, std::span<double> out) const {
  const size_t start = static_cast<size_t>(row) * columns_ + first;
  if (wide_.empty()) {
    std::copy_n(&narrow_[start], out.size(), out.begin());
  } else {
    std::copy_n(&wide_[start], out.size(), out.begin());
  }
}

void BlockSamples::Read(int row, int first, std::span<double> out) const {
  ReadFilled(row, first, out);
  if (gaps_.empty()) return;
  const uint8_t* gaps = &gaps_[(static_cast<size_t>(row) * block_columns_ + first) << level_];
  for (size_t i = 0; i < out.size(); ++i) {
    if (gaps[i << level_] != 0) out[i] = NAN;
  }
}

BATTEN_VECTORISED void BlockSamples::Write(int row, std::span<const double> values) {
  const size_t start = static_cast<size_t>(row) * columns_;
  if (wide_.empty()) {
    std::ranges::transform(values, &narrow_[start], [](double x) { return static_cast<float>(x); });
  } else {
    std::ranges::copy(values, &wide_[start]);
  }
}

absl::StatusOr<EncodedBlock> EncodeBlock(Compute& compute, const BlockShape& shape,
                                         std::span<const double> samples, double max_error) {
  // The first try can fail only where a sample had to step aside from the nodata value.
  const double tighter = IsInteger(shape.type) ? std::max(max_error - 1, 0.0) : max_error / 2;
  for (const double bound : {max_error, tighter}) {
    const std::optional<Lattice> lattice = ChooseLattice(samples, shape.type, bound);
    if (!lattice) break;
    ASSIGN_OR_RETURN(EncodedBlock block, EncodeOnLattice(compute, shape, samples, *lattice));
    if (block.max_error <= max_error) return block;
  }
  ASSIGN_OR_RETURN(const std::string packed, PackVerbatim(samples, shape.type));
  return EncodedBlock{{static_cast<char>(kVerbatim) + packed},
                      Subsample(shape, 0, samples, GapsOf(samples))};
}

absl::StatusOr<EncodedBlock> EncodeBlock(Compute& compute, const BlockShape& shape,
                                         std::span<const double> samples,
                                         const wavelet::ArrayCoding& coding) {
  absl::StatusOr<TransformedBlock> coded =
      TransformBlock(compute, shape, {{samples.begin(), samples.end()}, GapsOf(samples)}, coding);
  // Where the error asked for is lost in the rounding of the transform, the closed loop still
  // works.
  const double bound = coding.max_error.value_or(coding.coarseness / 2);
  if (absl::IsOutOfRange(coded.status())) return EncodeBlock(compute, shape, samples, bound);
  RETURN_IF_ERROR(coded.status());
  EncodedBlock block{
      .segments = {static_cast<char>(kTransform) + coded->bytes},
      .decoded = Subsample(shape, 0, coded->decoded.samples, std::move(coded->decoded.gaps)),
      .facts = std::move(coded->facts)};
  MeasureError(samples, block);
  if (coding.max_error && block.max_error > bound)
    return EncodeBlock(compute, shape, samples, bound);
  return block;
}

int SegmentsNeeded(int segment_count, int level) {
  return std::min(segment_count, wavelet::SegmentsFor(level));
}

absl::StatusOr<BlockSamples> DecodeBlock(Compute& compute, const BlockShape& shape,
                                         std::span<const std::string> segments, int level) {
  ByteReader reader(segments.empty() ? std::string_view() : segments[0]);
  const auto method = reader.Fixed<uint8_t>();
  if (method == kVerbatim) {
    std::vector<double> samples(static_cast<size_t>(shape.columns) * shape.rows);
    RETURN_IF_ERROR(UnpackVerbatim(reader.rest(), shape.type, samples));
    return Subsample(shape, level, samples, GapsOf(samples));
  }
  if (method == kTransform) {
    ASSIGN_OR_RETURN(FilledBlock block, UntransformBlock(compute, shape, reader.rest()));
    return Subsample(shape, level, block.samples, std::move(block.gaps));
  }
  const std::optional<Lattice> lattice = Lattice::Read(reader);
  if (method != kClosedLoop || !lattice ||
      std::cmp_less(segments.size(), wavelet::SegmentsFor(level))) {
    return DataLoss("its header is damaged");
  }
  std::vector<std::string_view> parts(segments.begin(), segments.end());
  parts[0] = reader.rest();
  ASSIGN_OR_RETURN(
      wavelet::DecodedGrid grid,
      wavelet::DecodeGrid(compute, {shape.columns, shape.rows, lattice->range, lattice->step},
                          parts, level));
  return FromLattice(shape, *lattice, level, grid.samples.as<int32_t>(), std::move(grid.gaps));
}

}  // namespace batten::terrain
