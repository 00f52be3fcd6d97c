#include "server/geometry/methods/implicit/scalar_field.h"

#include <algorithm>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/vectorised.h"
#include "server/base/parallel.h"
#include "server/geometry/core/numbers.h"

namespace batten {
namespace {

constexpr int64_t kBlockCells = 8;

// Turns samples into coefficients in place, on `width` lines side by side. Place 0 and place
// count + 1 of each are the coefficients past its ends.
//
// A sample is (c[i - 1] + 4 c[i] + c[i + 1]) / 6. With no knot at the second sample, the spline's
// second derivative there is the samples' second difference, which gives that coefficient outright.
// The same holds at the other end, and those between follow from a tridiagonal system.
void SolveLines(double* first, size_t stride, int count, size_t width) {
  const auto line = [&](int place) {
    return Eigen::ArrayXd::Map(first + place * stride, static_cast<Eigen::Index>(width));
  };
  // Each end's two samples are needed again, so one waits in the place past the end, and one here.
  line(0) = line(1);
  line(count + 1) = line(count);
  if (count > 2) {
    const Eigen::ArrayXd low = line(2);
    const Eigen::ArrayXd high = line(count - 1);
    const Eigen::ArrayXd low_bend = (line(1) - 2 * low + line(3)) / 6;
    const Eigen::ArrayXd high_bend = (line(count) - 2 * high + line(count - 2)) / 6;
    line(2) = low - low_bend;
    line(count - 1) = high - high_bend;
    std::vector<double> factors(count);
    for (int i = 3; i < count - 1; ++i) {
      factors[i] = 1 / (4 - factors[i - 1]);
      line(i) = (6 * line(i) - line(i - 1)) * factors[i];
    }
    for (int i = count - 2; i >= 3; --i) line(i) -= factors[i] * line(i + 1);
    if (count == 3) {
      line(1) -= low_bend;
      line(3) -= low_bend;
    } else {
      line(1) = 6 * low - 4 * line(2) - line(3);
      line(count) = 6 * high - 4 * line(count - 1) - line(count - 2);
    }
  }
  line(0) = 6 * line(0) - 4 * line(1) - line(2);
  line(count + 1) = 6 * line(count + 1) - 4 * line(count) - line(count - 1);
}

absl::StatusOr<std::vector<double>> CoefficientsOf(const GridFrame& frame,
                                                   std::span<const double> samples) {
  const std::array<int, 3>& counts = frame.counts;
  const Eigen::Index row = counts[2] + 2;
  const size_t slab = row * (counts[1] + 2);
  std::vector<double> coefficients = implicit::Zeros(slab * (counts[0] + 2));
  RETURN_IF_ERROR(ParallelFor(counts[0], [&](size_t i) {
    // A slab is turned, so that its lines along z lie side by side too.
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> turned(row, counts[1]);
    turned.middleRows(1, counts[2]) =
        Eigen::MatrixXd::Map(&samples[i * counts[1] * counts[2]], counts[2], counts[1]);
    SolveLines(turned.data(), counts[1], counts[2], counts[1]);
    double* own = &coefficients[(i + 1) * slab];
    Eigen::MatrixXd::Map(own + row, row, counts[1]) = turned;
    SolveLines(own, row, counts[1], row);
    return absl::OkStatus();
  }));
  RETURN_IF_ERROR(ParallelBatches(slab, 512, [&](size_t first, size_t end) {
    SolveLines(&coefficients[first], slab, counts[0], end - first);
    return absl::OkStatus();
  }));
  return coefficients;
}

// The ranges of a box of coefficients, and of their differences along each axis. `counts` are at
// least 4, so a line is covered by whole vectors, the last of which may overlap the one before.
BATTEN_VECTORISED std::array<Interval, 4> RangesOf(const double* first,
                                                   const std::array<int64_t, 3>& counts,
                                                   size_t slab, size_t row) {
  std::array<Doubles, 4> most;
  most.fill(Doubles{} - INFINITY);
  std::array<Doubles, 4> least_negated = most;
  const auto extend = [&](int range, const Doubles& values) {
    most[range] = Larger(most[range], values);
    least_negated[range] = Larger(least_negated[range], -values);
  };
  for (int64_t i = 0; i < counts[0]; ++i) {
    for (int64_t j = 0; j < counts[1]; ++j) {
      for (int64_t k = 0; k < counts[2]; k += 4) {
        const double* at = first + i * slab + j * row + std::min(k, counts[2] - 4);
        const Doubles values = LoadDoubles(at);
        extend(0, values);
        if (i > 0) extend(1, values - LoadDoubles(at - slab));
        if (j > 0) extend(2, values - LoadDoubles(at - row));
        extend(3, k > 0 && counts[2] > 4 ? values - LoadDoubles(at - 1)
                                         : __builtin_shufflevector(values, values, 1, 1, 2, 3) -
                                               __builtin_shufflevector(values, values, 0, 0, 1, 2));
      }
    }
  }
  std::array<Interval, 4> ranges;
  for (int range = 0; range < 4; ++range)
    ranges[range] = {-Largest(least_negated[range]), Largest(most[range])};
  return ranges;
}

}  // namespace

std::vector<double> implicit::Zeros(size_t count) {
  std::vector<double> zeros;
  zeros.reserve(count);
  while (zeros.size() < count) {
    Checkpoint();
    zeros.resize(std::min(count, zeros.size() + (1 << 18)));
  }
  return zeros;
}

absl::Status Validate(const GridFrame& frame) {
  for (int axis = 0; axis < 3; ++axis) {
    if (frame.counts[axis] < 2)
      return InvalidArgument("counts: there are %d samples along %c; a field needs at least 2",
                             frame.counts[axis], "xyz"[axis]);
    if (frame.counts[axis] > kMaxFieldSide)
      return TooLarge("counts: there are %d samples along %c; the limit is %d", frame.counts[axis],
                      "xyz"[axis], kMaxFieldSide);
    if (!(frame.spacing[axis] > 1e-30 && frame.spacing[axis] < 1e30))
      return InvalidArgument("spacing is %g; it must be positive and finite", frame.spacing[axis]);
    if (!(std::abs(frame.origin[axis]) < 1e9 * frame.spacing[axis]))
      return InvalidArgument("origin is %g; it must be finite, and within 1e9 steps of 0",
                             frame.origin[axis]);
  }
  if (frame.size() > kMaxFieldSamples)
    return TooLarge("counts: there are %d samples; the limit is %d", frame.size(),
                    kMaxFieldSamples);
  return absl::OkStatus();
}

absl::StatusOr<Interval> RangeOfSamples(const GridFrame& frame, std::span<const double> samples) {
  const size_t row = frame.counts[2];
  Interval range;
  for (size_t first = 0; first < samples.size(); first += row) {
    Pace(static_cast<int64_t>(row));
    const auto line = std::span(samples).subspan(first, row);
    const auto bad =
        std::ranges::find_if(line, [](double value) { return !(std::abs(value) <= kLargest); });
    if (bad != line.end()) {
      return InvalidArgument(
          "samples: the one at (%d, %d, %d) is %s; a field needs a finite number everywhere",
          first / row / frame.counts[1], first / row % frame.counts[1], bad - line.begin(),
          std::isnan(*bad) ? "NaN" : "infinite or too large");
    }
    range.Extend(RangeOf(line));
  }
  return range;
}

absl::StatusOr<std::shared_ptr<const ScalarField>> ScalarField::Create(
    const GridFrame& frame, std::vector<double> samples) {
  RETURN_IF_ERROR(Validate(frame));
  if (samples.size() != frame.size())
    return InvalidArgument("samples has %d numbers, but counts call for %d", samples.size(),
                           frame.size());
  ASSIGN_OR_RETURN(const Interval range, RangeOfSamples(frame, samples));
  RETURN_IF_ERROR(
      Job::Current().Reserve(8 * static_cast<double>(samples.size()), "the field's spline"));
  ASSIGN_OR_RETURN(std::vector<double> coefficients, CoefficientsOf(frame, samples));
  std::shared_ptr<ScalarField> field(
      new ScalarField({frame, std::move(samples), std::move(coefficients)}, range));
  RETURN_IF_ERROR(field->SurveyBlocks());
  return field;
}

ScalarField::ScalarField(kernels::FieldTable table, const Interval& range)
    : table_(std::move(table)), range_(range), axes_(3) {
  for (int axis = 0; axis < 3; ++axis) {
    for (int i = 0; i < frame().counts[axis]; ++i)
      axes_[axis].breaks.push_back(frame().origin[axis] + i * frame().spacing[axis]);
    block_box_[axis] = {0, (frame().counts[axis] - 2) / kBlockCells};
  }
}

absl::Status ScalarField::SurveyBlocks() {
  blocks_.resize(static_cast<size_t>(dense::CountOf(block_box_)));
  return ParallelFor(block_box_[0].size(), [&](size_t slab) {
    dense::IndexBox own = block_box_;
    own[0] = {static_cast<int64_t>(slab), static_cast<int64_t>(slab)};
    dense::ForEachIn(own, [&](const dense::Index& block) {
      Pace(1000);
      dense::IndexBox cells;
      for (int axis = 0; axis < 3; ++axis)
        cells[axis] =
            dense::Run{block[axis] * kBlockCells, (block[axis] + 1) * kBlockCells - 1}.Intersect(
                {0, frame().counts[axis] - 2});
      blocks_[dense::OffsetIn(block_box_, block)] = Scan(cells);
    });
    return absl::OkStatus();
  });
}

double ScalarField::SampleAt(const dense::Index& index) const {
  return table_.samples()[(index[0] * frame().counts[1] + index[1]) * frame().counts[2] + index[2]];
}

// A spline lies within its coefficients, and its derivative within their differences.
Variation ScalarField::Scan(const dense::IndexBox& cells) const {
  const size_t row = frame().counts[2] + 2;
  const size_t slab = row * (frame().counts[1] + 2);
  const std::array<Interval, 4> ranges = RangesOf(
      &table_.coefficients()[cells[0].first * slab + cells[1].first * row + cells[2].first],
      {cells[0].size() + 3, cells[1].size() + 3, cells[2].size() + 3}, slab, row);
  Variation variation{ranges[0]};
  for (int axis = 0; axis < 3; ++axis)
    variation.slopes[axis] = {ranges[axis + 1].min / frame().spacing[axis],
                              ranges[axis + 1].max / frame().spacing[axis]};
  return variation;
}

Variation ScalarField::VariationOver(const dense::IndexBox& cells) const {
  if (std::ranges::all_of(cells, [](const dense::Run& run) { return run.size() < kBlockCells; }))
    return Scan(cells);
  dense::IndexBox blocks;
  for (int axis = 0; axis < 3; ++axis)
    blocks[axis] = {cells[axis].first / kBlockCells, cells[axis].last / kBlockCells};
  Pace(5 * static_cast<int64_t>(dense::CountOf(blocks)));
  Variation all;
  dense::ForEachIn(blocks, [&](const dense::Index& block) {
    const Variation& own = blocks_[dense::OffsetIn(block_box_, block)];
    all.values.Extend(own.values);
    for (int axis = 0; axis < 3; ++axis) all.slopes[axis].Extend(own.slopes[axis]);
  });
  return all;
}

BernsteinNet ScalarField::NetOf(const dense::Index& cell) const {
  const size_t row = frame().counts[2] + 2;
  const size_t slab = row * (frame().counts[1] + 2);
  std::array<double, 64> net{};
  for (size_t line = 0; line < 16; ++line)
    std::copy_n(
        &table_.coefficients()[(cell[0] + line / 4) * slab + (cell[1] + line % 4) * row + cell[2]],
        4, &net[4 * line]);
  // Each round converts the last axis, and makes it the first.
  for (int round = 0; round < 3; ++round) {
    const std::array<double, 64> before = net;
    for (size_t line = 0; line < 16; ++line) {
      const double* c = &before[4 * line];
      net[line] = (c[0] + 4 * c[1] + c[2]) * (1.0 / 6);
      net[16 + line] = (2 * c[1] + c[2]) * (1.0 / 3);
      net[32 + line] = (c[1] + 2 * c[2]) * (1.0 / 3);
      net[48 + line] = (c[1] + 4 * c[2] + c[3]) * (1.0 / 6);
    }
  }
  return {{3, 3, 3}, net};
}

Box ScalarField::Bound(const Box& region) const {
  dense::IndexBox cells;
  for (int axis = 0; axis < 3; ++axis) {
    const std::vector<double>& breaks = axes_[axis].breaks;
    const auto cell = [&](double at) {
      return std::upper_bound(breaks.begin() + 1, breaks.end() - 1, at) - breaks.begin() - 1;
    };
    cells[axis] = {cell(region[axis].min), cell(region[axis].max)};
  }
  return {VariationOver(cells).values};
}

}  // namespace batten
