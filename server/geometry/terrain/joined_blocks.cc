#include "server/geometry/terrain/joined_blocks.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/terrain/mosaic.h"
#include "server/geometry/terrain/terrain.h"

namespace batten {

using terrain::BlockEntry;
using terrain::BlockLayout;
using terrain::BlockSamples;

absl::StatusOr<std::shared_ptr<const JoinedBlocks>> JoinedBlocks::Create(
    std::vector<JoinedPart> parts) {
  JoinedBlocks joined;
  GridInfo first = parts[0].terrain->info();
  for (const JoinedPart& part : parts) {
    joined.place_ = joined.place_.Unite(part.terrain->info().window().Moved(part.column, part.row));
    joined.extent_ = joined.extent_.Unite(part.extent);
    WidenSamples(part.terrain->info(), first);
  }
  if (parts.size() > 1) AllowGaps(first);
  joined.info_ = first.Cropped(joined.place_.Moved(-parts[0].column, -parts[0].row));
  RETURN_IF_ERROR(Validate(joined.info_));

  const BlockLayout layout(joined.info_);
  joined.sources_.resize(layout.count());
  for (int i = 0; std::cmp_less(i, parts.size()); ++i) {
    const Terrain& own = *parts[i].terrain;
    for (int block = 0; block < own.layout().count(); ++block) {
      if (own.entry(block).segments == 0) continue;
      const Window cells = own.layout().WindowOf(block).Moved(parts[i].column, parts[i].row);
      const Window held = cells.Intersect(parts[i].extent);
      if (std::ranges::any_of(parts[i].cleared,
                              [&](const Window& gone) { return gone.Intersect(held) == held; }))
        continue;
      joined
          .sources_[layout.BlockAt(cells.column - joined.place_.column,
                                   cells.row - joined.place_.row)]
          .push_back(i);
    }
  }
  joined.parts_ = std::move(parts);
  return std::make_shared<const JoinedBlocks>(std::move(joined));
}

int JoinedBlocks::BlockOf(const JoinedPart& part, int block) const {
  const Window cells = BlockLayout(info_).WindowOf(block).Moved(place_.column, place_.row);
  return part.terrain->layout().BlockAt(cells.column - part.column, cells.row - part.row);
}

bool JoinedBlocks::IsPlain(int block) const {
  if (sources_[block].size() != 1) return false;
  const JoinedPart& part = parts_[sources_[block][0]];
  const Window cells = BlockLayout(info_).WindowOf(block).Moved(place_.column, place_.row);
  return part.terrain->layout().WindowOf(BlockOf(part, block)).Moved(part.column, part.row) ==
             cells &&
         SampleConversion(part.terrain->info(), info_).is_identity() &&
         std::ranges::all_of(part.cleared,
                             [&](const Window& gone) { return gone.Intersect(cells).empty(); });
}

std::vector<BlockEntry> JoinedBlocks::Index() const {
  const BlockLayout layout(info_);
  std::vector<BlockEntry> entries(layout.count());
  std::vector<bool> plain(entries.size());
  for (int block = 0; block < layout.count(); ++block) plain[block] = IsPlain(block);

  for (int block = 0; block < layout.count(); ++block) {
    BlockEntry& entry = entries[block];
    for (const int source : sources_[block]) {
      const JoinedPart& part = parts_[source];
      const BlockEntry& own = part.terrain->entry(BlockOf(part, block));
      const SampleConversion convert(part.terrain->info(), info_);
      const float error = std::max(entry.errors[0], own.errors[0] * convert.gain());
      entry.segments = 1;
      entry.range.Extend(convert(own.range.min));
      entry.range.Extend(convert(own.range.max));
      entry.errors = own.errors;
      entry.errors[0] = error;
    }
    if (entry.segments == 0) continue;
    // Coarse levels borrow samples from the blocks to the right and below.
    Window with_rim = layout.WindowOf(block);
    ++with_rim.columns;
    ++with_rim.rows;
    const bool as_coded = std::ranges::all_of(layout.BlocksIn(with_rim), [&](int other) {
      return sources_[other].empty() || (plain[other] && sources_[other] == sources_[block]);
    });
    if (!as_coded) std::fill(entry.errors.begin() + 1, entry.errors.end(), INFINITY);
  }
  return entries;
}

absl::StatusOr<BlockSamples> JoinedBlocks::Decode(Compute& compute, int block, int level) const {
  if (IsPlain(block)) {
    const JoinedPart& part = parts_[sources_[block][0]];
    return part.terrain->DecodeBlock(compute, BlockOf(part, block), level);
  }
  const Window cells = BlockLayout(info_).WindowOf(block).Moved(place_.column, place_.row);
  BlockSamples joined({cells.columns, cells.rows, info_.sample_type, info_.nodata}, level);
  const size_t stride = joined.columns();
  std::vector<double> values(stride * joined.rows(), NAN);
  std::vector<uint8_t> gaps(cells.cells(), 1);

  for (const int source : sources_[block]) {
    const JoinedPart& part = parts_[source];
    ASSIGN_OR_RETURN(const BlockSamples own,
                     part.terrain->DecodeBlock(compute, BlockOf(part, block), level));
    const Window own_cells{cells.column, cells.row, own.block_columns(), own.block_rows()};
    std::vector<uint8_t> own_gaps = own.gaps();
    own_gaps.resize(own_cells.cells());
    for (const Window& gone : part.cleared) {
      const Window cut = gone.Intersect(own_cells);
      for (int row = cut.row; !cut.empty() && row < cut.row + cut.rows; ++row)
        std::fill_n(&own_gaps[own_cells.IndexOf(cut.column, row)], cut.columns, 1);
    }

    const SampleConversion convert(part.terrain->info(), info_);
    std::vector<double> line(own.columns());
    for (int row = 0; row < own.rows(); ++row) {
      own.ReadFilled(row, 0, line);
      const size_t own_row = static_cast<size_t>(row << level) * own_cells.columns;
      const size_t joined_row = static_cast<size_t>(row << level) * cells.columns;
      for (size_t i = 0; i < line.size(); ++i) {
        // Filler goes only where nothing below has data.
        if (own_gaps[own_row + (i << level)] == 0 || gaps[joined_row + (i << level)] != 0)
          values[row * stride + i] = convert(line[i]);
      }
    }
    for (size_t row = 0; std::cmp_less(row, own_cells.rows); ++row) {
      for (int i = 0; i < own_cells.columns; ++i)
        gaps[row * cells.columns + i] &= own_gaps[row * own_cells.columns + i];
    }
  }

  // Every part holds the block's first cell, which is in every level too.
  const double filler = values[0];
  for (double& value : values) value = std::isnan(value) ? filler : value;
  for (int row = 0; row < joined.rows(); ++row)
    joined.Write(row, std::span(values).subspan(row * stride, stride));
  if (std::ranges::count(gaps, 1) > 0) joined.set_gaps(std::move(gaps));
  return joined;
}

}  // namespace batten
