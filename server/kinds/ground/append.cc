#include "server/kinds/ground/append.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <utility>

#include <ranges>
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/terrain/map/patchwork.h"

namespace batten {
namespace {

using Grid = TerrainSet::Grid;

// Whether a source covers a window of a grid, to within a cell of either.
bool HasSamePlace(const GridInfo& source, const GridInfo& grid, const Window& window) {
  const Box own = source.Extent(source.window(), 0.5);
  const Box other = grid.Extent(window, 0.5);
  const double slack = 0.99 * std::max({source.ColumnDistance(), source.RowDistance(),
                                        grid.ColumnDistance(), grid.RowDistance()});
  return source.crs == grid.crs && std::ranges::all_of(std::array{0, 1}, [&](int axis) {
           return std::max(std::abs(own[axis].min - other[axis].min),
                           std::abs(own[axis].max - other[axis].max)) < slack;
         });
}

// The cells with data in the block of a grid that starts at a corner, if it has one there.
absl::StatusOr<int64_t> CellsWithData(Compute& compute, const Grid* grid, int column, int row) {
  if (grid == nullptr || grid->place.Intersect({column, row, 1, 1}).empty()) return 0;
  const Terrain& terrain = *grid->terrain;
  const int block = terrain.layout().BlockAt(column - grid->place.column, row - grid->place.row);
  if (terrain.entry(block).segments == 0) return 0;
  ASSIGN_OR_RETURN(const auto samples,
                   terrain.CachedBlock(compute, block, terrain::kCoarsestLevel));
  return static_cast<int64_t>(terrain.layout().WindowOf(block).cells()) -
         std::ranges::count(samples->gaps(), 1);
}

const Grid* NumberedGrid(std::span<const Grid> grids, int number) {
  const auto found = std::ranges::lower_bound(grids, number, {}, &Grid::number);
  return found != grids.end() && found->number == number ? &*found : nullptr;
}

}  // namespace

AppendBase::AppendBase(const Model& model) : model_(model), set_(model.content->terrain_set()) {
  if (set_ != nullptr) return;
  const std::shared_ptr<const Terrain> terrain = model.content->cells();
  const Window whole = terrain->info().window();
  only_.push_back({0, terrain, whole, {{AsFirstPiece(model.description, 0).file_names(0), whole}}});
}

bool AppendBase::IsCovered(const Grid& grid, const Window& window) const {
  const auto patchwork = model_.content->patchwork();
  if (!patchwork) return false;
  const map::Surface& surface = *patchwork->surface();
  const auto own = std::ranges::find(surface.layers(), grid.terrain.get(),
                                     [](const map::Layer& layer) { return &layer.terrain(); });
  const map::GlobeBox box = own->BoundsOf(window.Moved(-grid.place.column, -grid.place.row), 8);
  return std::ranges::any_of(surface.LayersMeeting(box), [&](int index) {
    return index < own - surface.layers().begin() &&
           surface.layers()[index].cell_metres() > 0.9 * own->cell_metres();
  });
}

const Grid* AppendBase::Join(std::vector<Placed>& group, bool alone) const {
  for (const Grid& grid : std::views::reverse(grids())) {
    std::vector<Placed> placed;
    size_t covered = 0;
    for (const Placed& part : group) {
      const std::optional<Window> window = PlaceOnLattice(part.source->info, grid.terrain->info());
      if (!window) break;
      placed.push_back({part.source, window->Moved(grid.place.column, grid.place.row)});
      covered += window->cells();
    }
    if (placed.size() < group.size()) continue;
    for (const SourceFile& file : grid.files) covered += file.window.cells();
    // The new piece starts at a block's corner.
    const Window whole = grid.place.Unite(ExtentOf(placed));
    const bool fits =
        FitsOneGrid(whole.columns + terrain::kBlockSide, whole.rows + terrain::kBlockSide) ||
        whole == grid.place;
    const bool stays_one = alone && grids().size() == 1;
    if (!fits || (!stays_one && IsSparse(whole, covered)) || IsCovered(grid, ExtentOf(placed)))
      continue;
    group = std::move(placed);
    return &grid;
  }
  return nullptr;
}

int64_t AppendBase::FindReplaced(std::span<const SourceRaster> sources,
                                 v1::StoredDelivery& delivery) const {
  // By name, and then by where they start along x: a name may be that of every tile.
  std::multimap<std::pair<uint32_t, double>, const SourceRaster*> by_name;
  double widest = 0;
  std::set<uint32_t> names;
  for (const SourceRaster& source : sources) {
    by_name.emplace(std::pair(*names.insert(HashFileName(source.name)).first,
                              source.info.Extent(source.info.window(), 0.5)[0].min),
                    &source);
    widest = std::max({widest, source.info.ColumnDistance(), source.info.RowDistance()});
  }
  std::set<const SourceRaster*> replacing;
  for (const Grid& grid : grids()) {
    const GridInfo& info = grid.terrain->info();
    const double slack = std::max({widest, info.ColumnDistance(), info.RowDistance()});
    std::vector<Window> gone;
    std::vector<Window> kept;
    Window around;
    for (const SourceFile& file : grid.files) {
      bool replaced = false;
      if (names.contains(file.name)) {
        const Window own = file.window.Moved(-grid.place.column, -grid.place.row);
        const double start = info.Extent(own, 0.5)[0].min;
        for (auto at = by_name.lower_bound({file.name, start - slack}),
                  end = by_name.upper_bound({file.name, start + slack});
             at != end; ++at) {
          if (!HasSamePlace(at->second->info, info, own)) continue;
          replaced = true;
          replacing.insert(at->second);
        }
      }
      (replaced ? gone : kept).push_back(file.window);
      if (replaced) around = around.Unite(file.window);
    }
    if (gone.empty()) continue;

    std::erase_if(kept, [&](const Window& window) { return window.Intersect(around).empty(); });
    std::vector<Box3> boxes;
    std::ranges::transform(kept, std::back_inserter(boxes), BoxOfCells);
    const BoxTree neighbours(boxes);
    v1::StoredClearing& clearing = *delivery.add_clearings();
    clearing.set_grid(grid.number);
    for (size_t i = 0; i < gone.size(); ++i) {
      // A file that has been replaced before is listed each time.
      if (i > 0 && gone[i] == gone[i - 1]) continue;
      std::vector<Window> parts = {gone[i]};
      for (const int neighbour : neighbours.Meeting(BoxOfCells(gone[i]))) {
        for (const Window& part : std::exchange(parts, {}))
          std::ranges::copy(part.Without(kept[neighbour]), std::back_inserter(parts));
      }
      for (const Window& part : parts) {
        for (const int number : {part.column, part.row, part.columns, part.rows})
          clearing.add_windows(number);
      }
    }
  }
  return std::ssize(replacing);
}

absl::StatusOr<int64_t> AppendBase::CountAdded(Compute& compute, const TerrainSet& after,
                                               const v1::StoredDelivery& delivery, Job& job) const {
  // The grid and corner of each block that may have changed.
  std::set<std::array<int, 3>> corners;
  const auto add = [&](int grid, const auto& numbers, int right, int down) {
    constexpr int kSide = terrain::kBlockSide;
    for (int i = 0; i < numbers.size(); i += 4) {
      const Window window{numbers[i] + right, numbers[i + 1] + down, numbers[i + 2],
                          numbers[i + 3]};
      for (int row = window.row & -kSide; row < window.row + window.rows; row += kSide) {
        for (int column = window.column & -kSide; column < window.column + window.columns;
             column += kSide)
          corners.insert({grid, column, row});
      }
    }
  };
  int64_t added = 0;
  for (const v1::StoredClearing& clearing : delivery.clearings())
    add(clearing.grid(), clearing.windows(), 0, 0);
  for (const v1::StoredPiece& piece : delivery.pieces()) {
    if (piece.grid() >= numbers_used()) {
      added += piece.description().terrain().valid_cells();
    } else {
      add(piece.grid(), piece.file_windows(), piece.column(), piece.row());
    }
  }
  const std::vector<std::array<int, 3>> listed(corners.begin(), corners.end());
  std::atomic<int64_t> changed = 0;
  RETURN_IF_ERROR(ParallelFor(listed.size(), [&](size_t i) -> absl::Status {
    RETURN_IF_ERROR(job.Check());
    const auto [number, column, row] = listed[i];
    ASSIGN_OR_RETURN(const int64_t now,
                     CellsWithData(compute, NumberedGrid(after.grids(), number), column, row));
    ASSIGN_OR_RETURN(const int64_t then,
                     CellsWithData(compute, NumberedGrid(grids(), number), column, row));
    changed += now - then;
    return absl::OkStatus();
  }));
  return added + changed;
}

}  // namespace batten
