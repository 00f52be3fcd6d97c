#include "server/geometry/terrain/mosaic.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <utility>

#include "kernels/base/lru_cache.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/block_index.h"

namespace batten {
namespace {

// In cells. Georeferencing written as text is rarely exact.
constexpr double kAlignment = 0.01;
// Keeps sums of positions within an int.
constexpr double kFurthestPlace = 1 << 28;
// A source is compared with this many of the latest lattices. One that fits only an older one gets
// a grid of its own, which bounds the work when every tile is offset.
constexpr size_t kLatticesTried = 256;

// A small source is read whole on first use, since several blocks and their rims will want it.
constexpr size_t kWholeSourceCells = size_t{1} << 20;
constexpr size_t kOpenSourceBytes = size_t{128} << 20;
// What an open file counts for, so that there are at most 64.
constexpr size_t kOpenFileBytes = kOpenSourceBytes / 64;

BoxTree TreeOfParts(std::span<const Placed> parts) {
  std::vector<Box3> boxes;
  boxes.reserve(parts.size());
  for (const Placed& part : parts) boxes.push_back(BoxOfCells(part.window));
  return BoxTree(boxes);
}

class Mosaic final : public Raster {
 public:
  Mosaic(GridInfo info, std::vector<Placed> parts, const Window& wanted)
      : info_(std::move(info)),
        wanted_(wanted.empty() ? info_.window() : wanted),
        parts_(std::move(parts)),
        tree_(TreeOfParts(parts_)) {}

  const GridInfo& info() const override { return info_; }
  bool MayHaveData(const Window& window) const override {
    return tree_.AnyMeets(BoxOfCells(window));
  }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    const std::vector<int> parts = tree_.Meeting(BoxOfCells(window));
    const bool alone = parts.size() == 1 && parts_[parts[0]].window.Intersect(window) == window;
    if (!alone) std::ranges::fill(samples, NAN);
    std::vector<double> part_read;
    for (const int part : parts) {
      const auto& [source, place] = parts_[part];
      const SampleConversion convert(source->info, info_);
      const Window shared = place.Intersect(window);
      ASSIGN_OR_RETURN(const auto opened, Open(part));
      const Window own = shared.Moved(-place.column, -place.row);
      if (opened->raster && alone && convert.is_identity())
        return opened->raster->Read(own, samples);
      if (opened->raster) {
        part_read.resize(shared.cells());
        RETURN_IF_ERROR(opened->raster->Read(own, part_read));
      }
      for (int row = shared.row; row < shared.row + shared.rows; ++row) {
        const double* from =
            opened->raster ? &part_read[shared.IndexOf(shared.column, row)]
                           : &opened->samples[place.Intersect(wanted_).IndexOf(shared.column, row)];
        double* to = &samples[window.IndexOf(shared.column, row)];
        if (alone && convert.is_identity()) {
          std::copy_n(from, shared.columns, to);
        } else if (convert.is_identity()) {
          for (int k = 0; k < shared.columns; ++k) to[k] = std::isnan(from[k]) ? to[k] : from[k];
        } else {
          for (int k = 0; k < shared.columns; ++k)
            to[k] = std::isnan(from[k]) && !alone ? to[k] : convert(from[k]);
        }
      }
    }
    return absl::OkStatus();
  }

 private:
  // One or the other.
  struct Opened {
    std::unique_ptr<Raster> raster;
    std::vector<double> samples;
  };

  absl::StatusOr<std::shared_ptr<const Opened>> Open(int part) const {
    if (auto found = opened_.Find(part)) return found;
    // Threads work on neighbouring blocks, and would otherwise often read a source twice.
    const std::scoped_lock lock(opening_[part % opening_.size()]);
    if (auto found = opened_.Find(part)) return found;
    auto opened = std::make_shared<Opened>();
    const auto& [source, place] = parts_[part];
    ASSIGN_OR_RETURN(opened->raster, source->open());
    if (const Window whole = place.Intersect(wanted_).Moved(-place.column, -place.row);
        whole.cells() <= kWholeSourceCells) {
      opened->samples.resize(whole.cells());
      RETURN_IF_ERROR(opened->raster->Read(whole, opened->samples));
      opened->raster.reset();
    }
    opened_.Insert(part, opened,
                   opened->raster ? kOpenFileBytes : sizeof(double) * opened->samples.size());
    return opened;
  }

  GridInfo info_;
  Window wanted_;
  std::vector<Placed> parts_;
  BoxTree tree_;
  mutable std::array<std::mutex, 64> opening_;
  mutable LruCache<int, Opened> opened_{kOpenSourceBytes};
};

// Adds `parts` to `groups`, cut at the widest gaps between them until each fits one grid.
void AddFitting(std::vector<Placed> parts, bool keep_sparse,
                std::vector<std::vector<Placed>>& groups) {
  const Window whole = ExtentOf(parts);
  size_t covered = 0;
  for (const Placed& part : parts) covered += part.window.cells();
  if (parts.size() == 1 ||
      (FitsOneGrid(whole.columns, whole.rows) && (keep_sparse || !IsSparse(whole, covered)))) {
    std::ranges::sort(parts, {}, &Placed::source);
    const Window first = parts[0].window;
    for (Placed& part : parts) part.window = part.window.Moved(-first.column, -first.row);
    groups.push_back(std::move(parts));
    return;
  }
  const bool wide = whole.columns >= whole.rows;
  const auto start = [&](const Placed& part) {
    return wide ? part.window.column : part.window.row;
  };
  std::ranges::sort(parts, {}, start);
  // Of equal gaps, the nearest to the middle.
  const auto merit = [&](ptrdiff_t at) {
    return std::pair(start(parts[at]) - start(parts[at - 1]),
                     -std::abs(2 * at - std::ssize(parts)));
  };
  ptrdiff_t cut = 1;
  for (ptrdiff_t at = 2; at < std::ssize(parts); ++at) cut = merit(at) > merit(cut) ? at : cut;
  // Evenly scattered tiles must not be taken off one at a time.
  if (const int gap = merit(cut).first; gap < (wide ? whole.columns : whole.rows) / 16)
    cut = std::ssize(parts) / 2;
  AddFitting({parts.begin(), parts.begin() + cut}, false, groups);
  AddFitting({parts.begin() + cut, parts.end()}, false, groups);
}

}  // namespace

SampleConversion::SampleConversion(const GridInfo& from, const GridInfo& to) {
  const double ratio =
      from.units == to.units ? 1 : MetresPerUnit(from.units) / MetresPerUnit(to.units);
  scale_ = from.height_scale * ratio / to.height_scale;
  offset_ = (from.height_offset * ratio - to.height_offset) / to.height_scale;
}

float SampleConversion::gain() const {
  // The last factor covers rounding the product to a float.
  return is_identity() ? 1 : static_cast<float>(std::abs(scale_) * (1 + 1e-6));
}

void WidenSamples(const GridInfo& part, GridInfo& whole) {
  if (!SampleConversion(part, whole).is_identity()) {
    whole.height_scale = 1;
    whole.height_offset = 0;
    whole.sample_type = SampleType::kFloat64;
    whole.nodata.reset();
  }
  if (part.sample_type != whole.sample_type) whole.sample_type = SampleType::kFloat64;
  // One part's nodata value may be another's height.
  const bool both_nan = std::isnan(part.nodata.value_or(0)) && std::isnan(whole.nodata.value_or(0));
  if (part.nodata != whole.nodata && !both_nan) whole.nodata.reset();
  whole.masked = whole.masked || part.masked;
}

void AllowGaps(GridInfo& info) {
  if (info.nodata || info.masked) return;
  if (IsInteger(info.sample_type)) {
    info.masked = true;
  } else {
    info.nodata = NAN;
  }
}

std::optional<Window> PlaceOnLattice(const GridInfo& part, const GridInfo& grid) {
  // Tiles either side of the antimeridian adjoin.
  const bool may_turn = grid.geographic && std::abs(grid.transform[1]) * grid.columns < 45;
  const double apart =
      may_turn ? grid.ToMap(grid.columns / 2.0, 0)[0] - part.ToMap(part.columns / 2.0, 0)[0] : 0;
  const auto position = [&](int column, int row) {
    const auto [x, y] = part.ToMap(column, row);
    return grid.ToGrid(x + 360 * std::round(apart / 360), y);
  };
  const auto [left, top] = position(0, 0);
  if (!(std::max(std::abs(left), std::abs(top)) < kFurthestPlace)) return std::nullopt;
  const Window place{static_cast<int>(std::lround(left)), static_cast<int>(std::lround(top)),
                     part.columns, part.rows};
  for (const auto& [column, row] : {std::pair(0, 0), {part.columns, 0}, {0, part.rows}}) {
    const auto [at_column, at_row] = position(column, row);
    if (std::hypot(at_column - place.column - column, at_row - place.row - row) > kAlignment)
      return std::nullopt;
  }
  if (part.crs != grid.crs || part.ellipsoidal != grid.ellipsoidal || part.geoid != grid.geoid)
    return std::nullopt;
  return place;
}

bool IsSparse(const Window& whole, size_t covered_cells) {
  constexpr size_t kBlockCells = size_t{terrain::kBlockSide} * terrain::kBlockSide;
  return whole.cells() > 64 * kBlockCells + 256 * covered_cells;
}

std::vector<std::vector<Placed>> GroupByLattice(std::span<const SourceRaster> sources) {
  std::vector<std::vector<Placed>> lattices;
  for (const SourceRaster& source : sources) {
    bool placed = false;
    const size_t oldest = lattices.size() - std::min(lattices.size(), kLatticesTried);
    for (size_t i = lattices.size(); i > oldest && !placed; --i) {
      if (const auto window = PlaceOnLattice(source.info, lattices[i - 1][0].source->info)) {
        lattices[i - 1].push_back({&source, *window});
        placed = true;
      }
    }
    if (!placed) lattices.push_back({{&source, source.info.window()}});
  }
  std::vector<std::vector<Placed>> groups;
  for (std::vector<Placed>& parts : lattices)
    AddFitting(std::move(parts), lattices.size() == 1, groups);
  std::ranges::sort(groups, {}, [](const std::vector<Placed>& group) { return group[0].source; });
  return groups;
}

Box3 BoxOfCells(const Window& window) {
  return {Eigen::Vector3d(window.column, window.row, 0),
          Eigen::Vector3d(window.column + window.columns - 1, window.row + window.rows - 1, 0)};
}

Window ExtentOf(std::span<const Placed> parts) {
  Window whole;
  for (const Placed& part : parts) whole = whole.Unite(part.window);
  return whole;
}

int StripBlocksFor(std::span<const Placed> parts, const Window& wanted) {
  Window largest;
  for (const Placed& part : parts)
    largest = largest.Unite({0, 0, part.window.columns, part.window.rows});
  // A larger one is read by windows, and may be stored in whole rows.
  if (largest.cells() > kWholeSourceCells) return 0;
  // The sources under a row of blocks and its rim must all stay in memory until the next row.
  const int rows = largest.rows * (terrain::kBlockSide / largest.rows + 2);
  const int columns =
      static_cast<int>(kOpenSourceBytes / sizeof(double) / rows) - 2 * largest.columns;
  return wanted.columns <= columns ? 0 : std::max(columns / terrain::kBlockSide, 1);
}

std::unique_ptr<Raster> MakeMosaic(const GridInfo& grid, const Window& window,
                                   std::vector<Placed> parts, const Window& wanted) {
  GridInfo info = parts[0].source->info;
  if (parts.size() > 1 || parts[0].window != window) {
    for (const Placed& part : parts) WidenSamples(part.source->info, info);
    AllowGaps(info);
  }
  for (Placed& part : parts) part.window = part.window.Moved(-window.column, -window.row);
  info.transform = grid.transform;
  info = info.Cropped(window);
  return std::make_unique<Mosaic>(std::move(info), std::move(parts), wanted);
}

}  // namespace batten
