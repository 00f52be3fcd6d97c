#include "server/kinds/ground/terrain_plan.h"

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>

#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/formats/raster/geodesy.h"

namespace batten {
namespace {

constexpr double kDefaultFloatErrorMetres = 0.01;

terrain::BlockLayout LayoutOf(const TerrainPlan::Piece& piece) {
  return terrain::BlockLayout({.columns = piece.window.columns, .rows = piece.window.rows});
}

// The cells that coding a block reads: its own, and its rim.
Window WithRim(const terrain::BlockLayout& layout, int block) {
  const Window own = layout.WindowOf(block);
  return {own.column, own.row, own.columns + 1, own.rows + 1};
}

std::vector<int> BlocksUnderFiles(const TerrainPlan::Piece& piece) {
  const terrain::BlockLayout layout = LayoutOf(piece);
  std::vector<bool> covered(layout.count());
  for (const Placed& part : piece.parts) {
    Pace();
    for (const int block :
         layout.BlocksIn(part.window.Moved(-piece.window.column, -piece.window.row)))
      covered[block] = true;
  }
  std::vector<int> blocks;
  for (int block = 0; block < layout.count(); ++block) {
    if (covered[block]) blocks.push_back(block);
  }
  return blocks;
}

// All the blocks of an import stand in one row, piece by piece, which is cut into equal runs.
struct Runs {
  int64_t blocks;
  int64_t shards;

  int64_t StartOf(int64_t shard) const { return (shard * blocks + shards - 1) / shards; }
  int64_t ShardAt(int64_t position) const { return position * shards / blocks; }
};

// Gives a shard its part of one piece's blocks, which start at `first` in the row. They are halved
// across their longer side, at the start of a run, until only the shard's are left.
std::vector<int> Narrowed(std::span<int> blocks, int64_t first, int across, const Runs& runs,
                          int shard) {
  while (true) {
    const int64_t low = runs.ShardAt(first);
    const int64_t high = runs.ShardAt(first + std::ssize(blocks) - 1);
    if (shard < low || shard > high) return {};
    if (low == high) break;
    Window extent;
    for (const int block : blocks) extent = extent.Unite({block % across, block / across, 1, 1});
    const int64_t middle = (low + high + 1) / 2;
    const int64_t cut = runs.StartOf(middle) - first;
    std::ranges::nth_element(blocks, blocks.begin() + cut, {}, [&](int block) {
      return std::pair(extent.columns > extent.rows ? block % across : 0, block);
    });
    blocks = shard < middle ? blocks.first(cut) : blocks.subspan(cut);
    if (shard >= middle) first += cut;
  }
  std::ranges::sort(blocks);
  return {blocks.begin(), blocks.end()};
}

}  // namespace

absl::StatusOr<std::unique_ptr<TerrainPlan>> TerrainPlan::Create(const formats::Rasters& rasters,
                                                                 const TerrainImport& options) {
  std::unique_ptr<TerrainPlan> plan(new TerrainPlan(rasters, options));
  std::optional<AppendBase>& base = plan->base_;
  if (options.base != nullptr) base.emplace(*options.base);
  plan->units_ = base ? options.base->description.units() : rasters.sources[0].info.units;
  RETURN_IF_ERROR(plan->CheckBase());
  std::vector<std::vector<Placed>> groups = GroupByLattice(rasters.sources);
  for (std::vector<Placed>& group : groups) {
    Piece& piece = plan->pieces_.emplace_back(Piece{std::move(group)});
    if (base) piece.grid = base->Join(piece.parts, groups.size() == 1);
    piece.window = ExtentOf(piece.parts);
    if (piece.grid == nullptr) continue;
    piece.window = piece.window.Unite({piece.window.column & -terrain::kBlockSide,
                                       piece.window.row & -terrain::kBlockSide, 1, 1});
  }
  return plan;
}

absl::Status TerrainPlan::CheckBase() const {
  if (!base_) return absl::OkStatus();
  const v1::TerrainGrid& grid = options_.base->description.terrain();
  const SourceRaster& first = rasters_.sources[0];
  const bool both_on_earth =
      formats::IsOnEarth(grid.crs()) && formats::IsOnEarth(first.info.crs) && !grid.misplaced();
  if (rasters_.misplaced == grid.misplaced() && (both_on_earth || first.info.crs == grid.crs()))
    return absl::OkStatus();
  return Error(absl::StatusCode::kFailedPrecondition,
               "%s: it cannot be placed beside the terrain, since %s", first.name,
               grid.crs().empty()   ? "that has no CRS"
               : rasters_.misplaced ? "its coordinates lie outside its CRS"
                                    : "one of them has no place on the Earth");
}

GridInfo TerrainPlan::LatticeOf(const Piece& piece) const {
  if (piece.grid == nullptr) return piece.parts[0].source->info;
  return piece.grid->terrain->info().Cropped(
      {-piece.grid->place.column, -piece.grid->place.row, 1, 1});
}

std::unique_ptr<Raster> TerrainPlan::MosaicOf(const Piece& piece, const Window& wanted) const {
  return MakeMosaic(LatticeOf(piece), piece.window, piece.parts, wanted);
}

TerrainEncoding TerrainPlan::EncodingOf(const Piece& piece, const GridInfo& info) const {
  if (options_.max_error)
    return {.max_error = *options_.max_error * (MetresPerUnit(units_) / MetresPerUnit(info.units))};
  const bool exact = options_.exact || std::ranges::all_of(piece.parts, [](const Placed& part) {
                       return IsInteger(part.source->info.sample_type);
                     });
  return {.max_error = exact ? 0 : kDefaultFloatErrorMetres / MetresPerUnit(info.units)};
}

std::string TerrainPlan::Layout() const {
  std::string layout = units_;
  for (const Piece& piece : pieces_) {
    const Window first = piece.parts[0].window.Moved(-piece.window.column, -piece.window.row);
    absl::StrAppendFormat(&layout, ";%d %d %d %d %d", piece.parts.size(), piece.window.columns,
                          piece.window.rows, first.column, first.row);
  }
  return layout;
}

std::vector<TerrainPlan::Share> TerrainPlan::SharesOf(int shard, int shards) const {
  std::vector<std::vector<int>> blocks;
  blocks.reserve(pieces_.size());
  Runs runs{0, shards};
  for (const Piece& piece : pieces_)
    runs.blocks += std::ssize(blocks.emplace_back(BlocksUnderFiles(piece)));
  std::vector<Share> shares;
  int64_t first = 0;
  for (int piece = 0; std::cmp_less(piece, pieces_.size()); ++piece) {
    std::vector<int> own =
        Narrowed(blocks[piece], first, LayoutOf(pieces_[piece]).across(), runs, shard);
    if (!own.empty()) shares.push_back({piece, std::move(own)});
    first += std::ssize(blocks[piece]);
  }
  return shares;
}

std::vector<const SourceRaster*> TerrainPlan::SourcesOf(const std::vector<Share>& shares) const {
  std::vector<const SourceRaster*> sources;
  for (const Share& share : shares) {
    const Piece& piece = pieces_[share.piece];
    const terrain::BlockLayout layout = LayoutOf(piece);
    for (const Placed& part : piece.parts) {
      // A cell to the left and above, for the blocks whose rim it is.
      const Window reach{part.window.column - piece.window.column - 1,
                         part.window.row - piece.window.row - 1, part.window.columns + 1,
                         part.window.rows + 1};
      if (std::ranges::any_of(layout.BlocksIn(reach), [&](int block) {
            return std::ranges::binary_search(share.blocks, block);
          }))
        sources.push_back(part.source);
    }
  }
  return sources;
}

absl::StatusOr<std::vector<CodedPart>> TerrainPlan::Code(Compute& compute,
                                                         const std::vector<Share>& shares,
                                                         Job& job) const {
  ASSIGN_OR_RETURN(File file, File::CreateUnnamed(options_.scratch));
  Spool spool(std::move(file));
  std::vector<CodedPart> parts(shares.size());
  RETURN_IF_ERROR(ParallelFor(shares.size(), [&](size_t i) -> absl::Status {
    RETURN_IF_ERROR(job.Check());
    const Piece& piece = pieces_[shares[i].piece];
    const terrain::BlockLayout layout = LayoutOf(piece);
    Window wanted;
    for (const int block : shares[i].blocks) wanted = wanted.Unite(WithRim(layout, block));
    const std::unique_ptr<Raster> mosaic = MosaicOf(piece, wanted);
    const ValueWatch watch(*mosaic);
    TerrainEncoding encoding = EncodingOf(piece, watch.info());
    encoding.spool = &spool;
    encoding.strip_blocks = StripBlocksFor(piece.parts, wanted);
    ASSIGN_OR_RETURN(CodedBlocks blocks,
                     EncodeBlocks(compute, watch, shares[i].blocks, encoding, job));
    parts[i] = {shares[i].piece, std::move(blocks), watch.seen()};
    return absl::OkStatus();
  }));
  return parts;
}

}  // namespace batten
