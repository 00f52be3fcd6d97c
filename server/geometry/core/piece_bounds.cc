#include "server/geometry/core/piece_bounds.h"

#include <cmath>
#include <numbers>
#include <utility>

#include "kernels/base/ledger.h"
#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"

namespace batten {
namespace {

constexpr int kDenser = 3;
constexpr double kMostRangeSamples = 1 << 18;
// A bound overshoots by a share of each piece's own range, so even one span is cut into this many.
constexpr int kLeastRangePieces = 4;

// Returns nothing if they would take too many samples.
std::optional<Pieces> CutRegion(const Patch& patch, const PolynomialForm& form, const Box& region) {
  Pieces pieces(patch.parameters());
  double samples = 1;
  for (int axis = 0; axis < patch.parameters(); ++axis) {
    for (int part = 0; part < kLeastRangePieces; ++part) {
      AppendPieces({region[axis].At(1.0 * part / kLeastRangePieces),
                    region[axis].At((part + 1.0) / kLeastRangePieces)},
                   patch.axes()[axis].breaks, pieces[axis]);
    }
    samples *= static_cast<double>(pieces[axis].size()) * (form.degrees[axis] + 1);
  }
  return samples <= kMostRangeSamples ? std::optional(std::move(pieces)) : std::nullopt;
}

}  // namespace

std::vector<double> ChebyshevNodes(int count) {
  std::vector<double> nodes(count);
  for (int i = 0; i < count; ++i)
    nodes[i] = (1 - std::cos(std::numbers::pi * (i + 0.5) / count)) / 2;
  return nodes;
}

void AppendPieces(const Interval& range, std::span<const double> breaks,
                  std::vector<Interval>& pieces) {
  double start = range.min;
  for (auto next = std::ranges::upper_bound(breaks, range.min);
       next != breaks.end() && *next < range.max; ++next)
    pieces.push_back({std::exchange(start, *next), *next});
  pieces.push_back({start, range.max});
}

dense::Block AsBlock(const Knots& grid, int width, const Buffer& rows) {
  dense::Block block;
  for (size_t axis = 0; axis < grid.size(); ++axis)
    block.box[axis].last = std::ssize(grid[axis]) - 1;
  block.width = width;
  block.values.assign(rows.as<double>().begin(), rows.as<double>().end());
  return block;
}

PieceGrid::PieceGrid(const Pieces& pieces, const std::array<int, 3>& degrees) : degrees_(degrees) {
  for (size_t axis = 0; axis < pieces.size(); ++axis) {
    const std::vector<double> nodes = ChebyshevNodes(degrees[axis] + 1);
    std::vector<double>& line = lines_.emplace_back();
    for (const Interval& piece : pieces[axis]) {
      for (const double node : nodes) line.push_back(piece.At(node));
    }
    overshoot_ /= std::cos(std::numbers::pi / (2 * kDenser));
  }
}

dense::Index PieceGrid::PieceOf(const dense::Index& sample) const {
  return {sample[0] / (degrees_[0] + 1), sample[1] / (degrees_[1] + 1),
          sample[2] / (degrees_[2] + 1)};
}

dense::Block PieceGrid::Densify(dense::Block samples) const {
  for (int axis = static_cast<int>(lines_.size()) - 1; axis >= 0; --axis) {
    const std::vector<double> nodes = ChebyshevNodes(degrees_[axis] + 1);
    std::vector<double> lagrange;
    for (const double at : ChebyshevNodes(kDenser * degrees_[axis])) {
      for (const double own : nodes) {
        double& weight = lagrange.emplace_back(1);
        for (const double other : nodes) weight *= other == own ? 1 : (at - other) / (own - other);
      }
    }
    dense::Stencils rows(0);
    for (int64_t start = 0; start < std::ssize(lines_[axis]); start += std::ssize(nodes)) {
      for (size_t row = 0; row < lagrange.size(); row += nodes.size())
        rows.Add(start, std::span(lagrange).subspan(row, nodes.size()));
    }
    samples = rows.Apply(samples, axis);
  }
  return samples;
}

BATTEN_VECTORISED dense::Block PieceGrid::LargestInPieces(dense::Block dense) const {
  const MustAllocate without_exceptions;
  for (size_t axis = 0; axis < lines_.size(); ++axis) {
    const int run = kDenser * degrees_[axis];
    dense::IndexBox box = dense.box;
    box[axis].last = box[axis].size() / run - 1;
    size_t inner = 1;
    for (size_t later = axis + 1; later < 3; ++later) inner *= box[later].size();
    dense::Block largest(box, 1);
    const double* in = dense.values.data();
    for (size_t first = 0; first < largest.values.size(); first += inner) {
      double* out = &largest.values[first];
      std::copy_n(in, inner, out);
      for (int step = 0; step < run; ++step, in += inner) {
        for (size_t k = 0; k < inner; ++k) out[k] = std::max(out[k], in[k]);
      }
    }
    dense = std::move(largest);
  }
  return dense;
}

dense::Block PieceGrid::MaxNorms(dense::Block samples, const dense::Block* denominator) const {
  const size_t width = samples.width;
  for (size_t i = 0; denominator != nullptr && i < samples.values.size(); ++i)
    samples.values[i] *= denominator->values[i / width];
  dense::Block squares = Densify(std::move(samples));
  if (width == 1) {
    for (double& value : squares.values) value *= value;
  }
  for (size_t i = 0; width > 1 && i * width < squares.values.size(); ++i) {
    double sum = 0;
    for (size_t k = i * width; k < (i + 1) * width; ++k)
      sum += squares.values[k] * squares.values[k];
    squares.values[i] = sum;
  }
  dense::Block norms = LargestInPieces(std::move(squares));
  for (double& norm : norms.values) norm = overshoot_ * std::sqrt(norm);
  if (denominator == nullptr) return norms;
  dense::Block weights = Densify(*denominator);
  const dense::Block highest = LargestInPieces(weights);
  for (double& weight : weights.values) weight = -weight;
  const dense::Block negated_lowest = LargestInPieces(std::move(weights));
  for (size_t i = 0; i < norms.values.size(); ++i) {
    const Interval found{-negated_lowest.values[i], highest.values[i]};
    const double least = found.At(0.5) - overshoot_ * found.length() / 2;
    norms.values[i] = least > 0 ? norms.values[i] / least : INFINITY;
  }
  return norms;
}

absl::StatusOr<Box> RangeOver(Compute& compute, const Patch& patch,
                              const std::optional<PolynomialForm>& form, const Box& region) {
  Box range = patch.Bound(region);
  const std::optional<Pieces> pieces = form ? CutRegion(patch, *form, region) : std::nullopt;
  if (!form || !pieces) return range;
  const PieceGrid grid(*pieces, form->degrees);
  const absl::StatusOr<Buffer> rows = EvaluateWhole(compute, patch, grid.lines(), 0);
  if (absl::IsFailedPrecondition(rows.status())) return range;  // It has gaps.
  RETURN_IF_ERROR(rows.status());
  const dense::Block samples = AsBlock(grid.lines(), patch.dimension(), *rows);
  dense::Block weights;
  if (form->denominator) {
    ASSIGN_OR_RETURN(const Buffer own, EvaluateWhole(compute, *form->denominator, grid.lines(), 0));
    weights = AsBlock(grid.lines(), 1, own);
  }
  dense::IndexBox all;
  for (size_t axis = 0; axis < pieces->size(); ++axis)
    all[axis].last = std::ssize((*pieces)[axis]) - 1;
  for (int k = 0; k < patch.dimension(); ++k) {
    std::vector<Interval> seen(static_cast<size_t>(CountOf(all)));
    const auto own = [&](const dense::Index& sample) -> Interval& {
      return seen[OffsetIn(all, grid.PieceOf(sample))];
    };
    ForEachIn(samples.box,
              [&](const dense::Index& sample) { own(sample).Extend(samples.At(sample)[k]); });
    dense::Block centred(samples.box, 1);
    ForEachIn(samples.box, [&](const dense::Index& sample) {
      centred.At(sample)[0] = samples.At(sample)[k] - own(sample).At(0.5);
    });
    const dense::Block reach =
        grid.MaxNorms(std::move(centred), form->denominator ? &weights : nullptr);
    const double rounding = 1e-13 * std::max(-range[k].min, range[k].max);
    Interval found;
    for (size_t i = 0; i < seen.size(); ++i)
      found.Extend({seen[i].At(0.5) - reach.values[i] - rounding,
                    seen[i].At(0.5) + reach.values[i] + rounding});
    range[k] = {std::max(range[k].min, found.min), std::min(range[k].max, found.max)};
  }
  return range;
}

}  // namespace batten
