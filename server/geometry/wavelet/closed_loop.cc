// The entropy-coded values are: whether there are gaps, and their mask if so; then for each level
// and each plane that is not empty, whether its weights differ from those of the same plane a
// level coarser, the differences if so, and the residual of each sample with data.

#include "server/geometry/wavelet/closed_loop.h"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <optional>

#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"
#include "server/geometry/wavelet/entropy_coder.h"
#include "server/geometry/wavelet/filter_training.h"
#include "server/geometry/wavelet/level_planes.h"
#include "server/geometry/wavelet/mask_coder.h"

namespace batten::wavelet {
namespace {

using kernels::kActivityLevels;
using kernels::Phase;
using kernels::Weights;

// Everything that encoder and decoder learn as they go.
class Contexts {
 public:
  Contexts() {
    static const std::vector<Context> fresh = [] {
      std::vector<Context> contexts;
      for (int i = 0; i < 2 * kActivityLevels; ++i) {
        const int level = i % kActivityLevels;
        contexts.emplace_back((((2 + level % 2) << (level / 2)) - 1.5) / 64);
      }
      return contexts;
    }();
    residuals_ = fresh;
  }

  Context& flag() { return flag_; }
  Context& weight() { return weight_; }
  // One for each activity level. A level starts from what the coarser one has learnt.
  Context* residuals(int plane) { return &residuals_[plane == 1 ? 0 : kActivityLevels]; }

  // The weights that a plane had at the coarser level, or else `standard`.
  Weights& weights(int plane, const Weights& standard) {
    std::optional<Weights>& weights = weights_[plane];
    return weights ? *weights : weights.emplace(standard);
  }

  void StartLevel() {
    for (Context& context : residuals_) context.Fade();
  }

 private:
  Context flag_{0.3};
  Context weight_{12};
  std::vector<Context> residuals_;
  std::array<std::optional<Weights>, LevelPlanes::kPlanes> weights_;
};

// The level at which a grid is a single sample, but at least the first segment's.
int TopLevel(const IntegerGrid& grid) {
  const auto levels = std::bit_width(static_cast<unsigned>(std::max(grid.columns, grid.rows) - 1));
  return std::max(static_cast<int>(levels), kSegments);
}

// Where a plane's samples are among the cells of the whole grid.
struct CellSteps {
  CellSteps(const IntegerGrid& grid, int level, int plane)
      : first((static_cast<size_t>(LevelPlanes::kParity[plane][1]) * grid.columns +
               LevelPlanes::kParity[plane][0])
              << level),
        column(size_t{2} << level),
        row(column * grid.columns) {}

  size_t first;
  size_t column;
  size_t row;
};

class GridEncoder {
 public:
  GridEncoder(kernels::Compute& compute, const IntegerGrid& grid, std::span<int32_t> samples)
      : compute_(compute), grid_(grid), samples_(samples) {}

  absl::StatusOr<std::vector<std::string>> Encode() {
    has_gaps_ = std::ranges::count(samples_, kernels::kNoSample) > 0;
    encoder_.Put(contexts_.flag(), has_gaps_ ? 1 : 0);
    if (has_gaps_) {
      std::vector<uint8_t> gaps(samples_.size());
      std::ranges::transform(samples_, gaps.begin(),
                             [](int32_t sample) { return sample == kernels::kNoSample; });
      EncodeMask(gaps, grid_.columns, encoder_);
    }
    const auto first =
        std::ranges::find_if(samples_, [](int32_t sample) { return sample != kernels::kNoSample; });
    const int32_t seed = first == samples_.end() ? 0 : *first;
    encoder_.Put(contexts_.weight(), seed);

    std::vector<std::string> segments;
    LevelPlanes planes(compute_, seed);
    for (int level = TopLevel(grid_) - 1; level >= 0; --level) {
      planes = LevelPlanes(compute_, planes, SamplesAt(grid_.columns, level),
                           SamplesAt(grid_.rows, level));
      contexts_.StartLevel();
      for (int plane = 1; plane < LevelPlanes::kPlanes; ++plane) {
        if (planes.columns(plane) > 0 && planes.rows(plane) > 0) {
          RETURN_IF_ERROR(EncodePlane(planes, level, plane));
        }
        planes.Extend(plane);
      }
      if (level < kSegments) segments.push_back(encoder_.Finish());
    }
    for (int row = 0; row < grid_.rows; ++row) {
      planes.ReadRow(row, &samples_[static_cast<size_t>(row) * grid_.columns]);
    }
    return segments;
  }

 private:
  absl::Status EncodePlane(LevelPlanes& planes, int level, int plane) {
    Phase phase = planes.PhaseOf(plane, grid_.range, grid_.step);
    int32_t* values = planes.values().as<int32_t>().data();
    const CellSteps cells(grid_, level, plane);
    for (int row = 0; row < phase.rows; ++row) {
      const int32_t* source = &samples_[cells.first + row * cells.row];
      int32_t* target = values + planes.Index(plane, row);
      for (int i = 0; i < phase.columns; ++i) target[i] = source[i * cells.column];
    }
    Weights& weights = contexts_.weights(plane, phase.weights);
    phase.weights = weights;
    const auto trained = TrainWeights(compute_, phase, values);
    encoder_.Put(contexts_.flag(), trained ? 1 : 0);
    for (int k = 1; trained && k < kernels::kPredictionTaps; ++k) {
      encoder_.Put(contexts_.weight(), (*trained)[k] - phase.weights[k]);
    }
    phase.weights = weights = trained.value_or(weights);
    RETURN_IF_ERROR(EncodePhase(compute_, phase, planes.values(), planes.bytes()));

    Context* contexts = contexts_.residuals(plane);
    for (int row = 0; row < phase.rows; ++row) {
      const int32_t* source = &samples_[cells.first + row * cells.row];
      const int output = planes.Index(LevelPlanes::kPlanes, row);
      uint8_t* activity = &planes.bytes().as<uint8_t>()[output];
      int32_t* residuals = values + output;
      int count = has_gaps_ ? 0 : phase.columns;
      for (int i = 0; has_gaps_ && i < phase.columns; ++i) {
        residuals[count] = residuals[i];
        activity[count] = activity[i];
        count += source[i * cells.column] == kernels::kNoSample ? 0 : 1;
      }
      encoder_.Put(contexts, activity, {residuals, residuals + count});
    }
    return absl::OkStatus();
  }

  kernels::Compute& compute_;
  IntegerGrid grid_;
  std::span<int32_t> samples_;
  bool has_gaps_ = false;
  Contexts contexts_;
  EntropyEncoder encoder_;
};

class GridDecoder {
 public:
  GridDecoder(kernels::Compute& compute, const IntegerGrid& grid, std::string_view first_segment)
      : compute_(compute), grid_(grid), segment_(Padded(first_segment)), decoder_(segment_) {}

  absl::StatusOr<DecodedGrid> Decode(std::span<const std::string_view> segments, int last_level) {
    if (decoder_.Get(contexts_.flag()) != 0) {
      gaps_.resize(static_cast<size_t>(grid_.columns) * grid_.rows);
      if (!DecodeMask(decoder_, grid_.columns, gaps_)) return Damaged();
    }
    LevelPlanes planes(compute_, std::clamp(decoder_.Get(contexts_.weight()), 0, grid_.range));
    for (int level = TopLevel(grid_) - 1; level >= last_level; --level) {
      if (level < kSegments - 1) {
        segment_ = Padded(segments[kSegments - 1 - level]);
        decoder_ = EntropyDecoder(segment_);
      }
      planes = LevelPlanes(compute_, planes, SamplesAt(grid_.columns, level),
                           SamplesAt(grid_.rows, level));
      contexts_.StartLevel();
      for (int plane = 1; plane < LevelPlanes::kPlanes; ++plane) {
        if (planes.columns(plane) > 0 && planes.rows(plane) > 0) {
          DecodePlane(planes, level, plane);
        }
        planes.Extend(plane);
      }
      if (level < kSegments && !decoder_.Finished()) return Damaged();
    }
    const size_t columns = planes.columns();
    DecodedGrid decoded{compute_.Acquire<int32_t>(columns * planes.rows()), std::move(gaps_)};
    for (int row = 0; row < planes.rows(); ++row) {
      planes.ReadRow(row, &decoded.samples.as<int32_t>()[row * columns]);
    }
    return decoded;
  }

 private:
  static absl::Status Damaged() { return DataLoss("its coded samples are damaged"); }

  void DecodePlane(LevelPlanes& planes, int level, int plane) {
    Phase phase = planes.PhaseOf(plane, grid_.range, grid_.step);
    Weights& weights = contexts_.weights(plane, phase.weights);
    if (decoder_.Get(contexts_.flag()) != 0) {
      for (int k = 1; k < kernels::kPredictionTaps; ++k)
        weights[k] += std::clamp(decoder_.Get(contexts_.weight()), -0xFFFF, 0xFFFF);
    }
    phase.weights = weights;
    const CellSteps cells(grid_, level, plane);
    int32_t* values = planes.values().as<int32_t>().data();
    uint8_t* bytes = planes.bytes().as<uint8_t>().data();
    const std::span residuals(values + phase.output, phase.columns);
    for (int row = 0; row < phase.rows; ++row) {
      const int target = planes.Index(plane, row);
      PredictRow(phase, row, values, bytes, values + target, bytes + phase.output);
      const uint8_t* gaps = gaps_.empty() ? nullptr : &gaps_[cells.first + row * cells.row];
      ReadResiduals(contexts_.residuals(plane), bytes + phase.output, gaps, cells.column,
                    residuals);
      AddResiduals(residuals, values + target, bytes + target);
      for (int i = 0; gaps != nullptr && i < phase.columns; ++i)
        bytes[target + i] |= gaps[i * cells.column] * kernels::kGapSize;
    }
  }

  // Samples in gaps have none.
  void ReadResiduals(Context* contexts, uint8_t* activity, const uint8_t* gaps, size_t gap_step,
                     std::span<int32_t> residuals) {
    size_t count = gaps == nullptr ? residuals.size() : 0;
    for (size_t i = 0; gaps != nullptr && i < residuals.size(); ++i) {
      activity[count] = activity[i];
      count += 1 - gaps[i * gap_step];
    }
    decoder_.Get(contexts, activity, residuals.first(count));
    for (size_t i = residuals.size(); i > count;) {
      const int gap = gaps[--i * gap_step];
      count -= 1 - gap;
      residuals[i] = residuals[count] & (gap - 1);
    }
  }

  BATTEN_VECTORISED void AddResiduals(std::span<const int32_t> residuals,
                                      int32_t* __restrict values, uint8_t* __restrict sizes) const {
    const uint32_t step = grid_.step;
    const int32_t range = grid_.range;
    for (size_t i = 0; i < residuals.size(); ++i) {
      const auto value = static_cast<int32_t>(values[i] + residuals[i] * step);
      values[i] = std::min(std::max(value, 0), range);
      sizes[i] = static_cast<uint8_t>(std::min(std::abs(residuals[i]), 255));
    }
  }

  kernels::Compute& compute_;
  IntegerGrid grid_;
  std::string segment_;
  EntropyDecoder decoder_;
  Contexts contexts_;
  std::vector<uint8_t> gaps_;
};

}  // namespace

absl::StatusOr<std::vector<std::string>> EncodeGrid(kernels::Compute& compute,
                                                    const IntegerGrid& grid,
                                                    std::span<int32_t> samples) {
  return GridEncoder(compute, grid, samples).Encode();
}

absl::StatusOr<DecodedGrid> DecodeGrid(kernels::Compute& compute, const IntegerGrid& grid,
                                       std::span<const std::string_view> segments, int level) {
  return GridDecoder(compute, grid, segments[0]).Decode(segments, level);
}

}  // namespace batten::wavelet
