#include "server/geometry/terrain/terrain.h"

#include <atomic>
#include <cmath>

#include <set>
#include <tuple>
#include <utility>

#include <algorithm>
#include "absl/strings/str_format.h"
#include "kernels/base/lru_cache.h"
#include "kernels/base/shortage.h"
#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs_table.h"
#include "kernels/terrain/heights.h"
#include "server/base/parallel.h"
#include "server/geometry/dyadic/bounds.h"
#include "server/geometry/dyadic/dyadic.h"
#include "server/geometry/terrain/height_sampler.h"
#include "server/geometry/terrain/map/globe.h"
#include "server/geometry/wavelet/closed_loop.h"

namespace batten {
namespace {

using terrain::BlockSamples;

constexpr size_t kBlockCacheBytes = size_t{128} << 20;

uint64_t NewCacheId() {
  static std::atomic<uint64_t> last_id = 0;
  return ++last_id;
}

// By cache id, block and level.
LruCache<std::tuple<uint64_t, int, int>, BlockSamples>& BlockCache() {
  static auto& cache =
      EmptiedOnShortage<LruCache<std::tuple<uint64_t, int, int>, BlockSamples>>(kBlockCacheBytes);
  return cache;
}

// By cache id and block: the entries that WithLevelErrors has measured.
LruCache<std::pair<uint64_t, int>, terrain::BlockEntry>& MeasuredEntries() {
  constexpr size_t kEntries = 1 << 16;
  static LruCache<std::pair<uint64_t, int>, terrain::BlockEntry> cache(kEntries);
  return cache;
}

// The same cells, counted in a level's samples. The window must start at one.
Window AtLevel(const Window& window, int level) {
  return {window.column >> level, window.row >> level, wavelet::SamplesAt(window.columns, level),
          wavelet::SamplesAt(window.rows, level)};
}

// The columns, among a level's samples, at which the grid starts and starts again.
std::vector<int> Turns(const GridInfo& info, int level) {
  if (!info.GoesRound() || info.columns % (1 << level) != 0) return {0};
  return {-(info.columns >> level), 0, info.columns >> level};
}

// A sample's own x and y come back from the inverse transform a rounding off; it should still give
// exactly its height.
double Snapped(double position) {
  const double whole = std::floor(position + 0.5);
  return std::abs(position - whole) < 1e-8 ? whole : position;
}

}  // namespace

void TerrainAccuracy::Add(const TerrainAccuracy& other, double scale) {
  const double share =
      static_cast<double>(other.valid_cells) /
      std::max(static_cast<double>(valid_cells) + static_cast<double>(other.valid_cells), 1.0);
  const bool bounded = other.error_bound && (error_bound || valid_cells == 0);
  error_bound =
      bounded
          ? std::optional(std::max(error_bound.value_or(0), scale * other.error_bound.value_or(0)))
          : std::nullopt;
  max_error = std::max(max_error, scale * other.max_error);
  inherited_error = std::max(inherited_error, scale * other.inherited_error);
  rms_error =
      std::sqrt(std::lerp(rms_error * rms_error, std::pow(scale * other.rms_error, 2), share));
  valid_cells += std::clamp<int64_t>(other.valid_cells, 0, INT64_MAX - valid_cells);
}

Terrain::Terrain(GridInfo info, const Window& extent, TerrainAccuracy accuracy,
                 std::shared_ptr<const Blobs> blobs)
    : info_(std::move(info)),
      accuracy_(accuracy),
      blobs_(std::move(blobs)),
      extent_(extent),
      layout_(info_),
      reach_(info_.Extent(extent, 0.5)) {
  const Box domain = info_.Extent(extent, 0);
  for (int axis = 0; axis < 2; ++axis) {
    const int steps = std::max((axis == 0 ? extent.columns : extent.rows) - 1, 1);
    for (int i = 0; i <= steps; ++i) axes_[axis].breaks.push_back(domain[axis].At(1.0 * i / steps));
  }
}

absl::StatusOr<std::shared_ptr<const Terrain>> Terrain::Open(GridInfo info,
                                                             TerrainAccuracy accuracy,
                                                             std::shared_ptr<const Blobs> blobs,
                                                             TerrainEdits edits) {
  RETURN_IF_ERROR(Validate(info));
  if (edits.overlays < 0 || blobs->count() <= size_t{2} * edits.overlays)
    return DataLoss("the terrain has no block index");
  const size_t coded = blobs->count() - size_t{2} * edits.overlays;
  ASSIGN_OR_RETURN(const std::string index, blobs->Read(0));
  ASSIGN_OR_RETURN(auto entries,
                   terrain::ReadIndex(index, terrain::BlockLayout(info).count(), coded));
  const Window whole = info.window();
  std::shared_ptr<Terrain> opened(new Terrain(std::move(info), whole, accuracy, std::move(blobs)));
  opened->cache_ids_.assign(entries.size(), NewCacheId());
  opened->index_ = std::move(entries);
  opened->first_overlay_blob_ = coded;
  opened->edits_.roughness = std::move(edits.roughness);
  while (opened->edits_.overlays < edits.overlays) RETURN_IF_ERROR(opened->AddOverlay());
  return opened;
}

absl::StatusOr<std::shared_ptr<const Terrain>> Terrain::Join(
    std::shared_ptr<const JoinedBlocks> parts, TerrainAccuracy accuracy,
    std::shared_ptr<const Blobs> overlays) {
  const Window extent = parts->extent().Moved(-parts->place().column, -parts->place().row);
  std::shared_ptr<Terrain> joined(
      new Terrain(parts->info(), extent, accuracy, std::move(overlays)));
  joined->index_ = parts->Index();
  joined->cache_ids_.assign(joined->index_.size(), NewCacheId());
  joined->parts_ = std::move(parts);
  while (std::cmp_less(joined->edits_.overlays, joined->blobs_->count() / 2))
    RETURN_IF_ERROR(joined->AddOverlay());
  return joined;
}

std::shared_ptr<Terrain> Terrain::Copy() const {
  std::shared_ptr<Terrain> copy(new Terrain(info_, extent_, accuracy_, blobs_));
  copy->parts_ = parts_;
  copy->index_ = index_;
  copy->cache_ids_ = cache_ids_;
  copy->edits_ = edits_;
  copy->first_overlay_blob_ = first_overlay_blob_;
  copy->overlay_windows_ = overlay_windows_;
  return copy;
}

absl::Status Terrain::AddOverlay() {
  ASSIGN_OR_RETURN(const std::string bytes,
                   blobs_->Read(first_overlay_blob_ + size_t{2} * edits_.overlays++));
  ASSIGN_OR_RETURN(const terrain::Overlay overlay, terrain::ReadOverlay(bytes, info_));
  overlay_windows_.push_back(overlay.window);
  for (const int block : layout_.BlocksIn(overlay.window)) cache_ids_[block] = NewCacheId();
  for (const auto& [block, entry] : overlay.entries) {
    index_[block].range = entry.range;
    index_[block].errors = entry.errors;
  }
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const Terrain>> Terrain::WithOverlay(const terrain::Overlay& overlay,
                                                                    std::string samples) const {
  std::shared_ptr<Terrain> copy = Copy();
  copy->blobs_ = std::make_shared<ExtendedBlobs>(
      blobs_, std::vector{terrain::WriteOverlay(overlay), std::move(samples)});
  RETURN_IF_ERROR(copy->AddOverlay());
  return copy;
}

std::shared_ptr<const Terrain> Terrain::WithRoughness(
    std::vector<std::shared_ptr<const Dyadic>> roughness) const {
  std::shared_ptr<Terrain> copy = Copy();
  copy->edits_.roughness = std::move(roughness);
  return copy;
}

std::shared_ptr<const Terrain> Terrain::WithFacts(GridInfo info,
                                                  const TerrainAccuracy& accuracy) const {
  std::shared_ptr<Terrain> copy = Copy();
  copy->info_ = std::move(info);
  copy->accuracy_ = accuracy;
  return copy;
}

absl::StatusOr<std::shared_ptr<const Terrain>> Terrain::WithLevelErrors(Compute& compute,
                                                                        const Window& window,
                                                                        Job& job) const {
  std::shared_ptr<Terrain> copy = Copy();
  std::vector<int> blocks = BlocksUnder(window);
  std::erase_if(blocks,
                [&](int block) { return !parts_ || std::isfinite(index_[block].errors[1]); });
  RETURN_IF_ERROR(ParallelFor(blocks.size(), [&](size_t i) -> absl::Status {
    RETURN_IF_ERROR(job.Check());
    const std::pair key = {cache_ids_[blocks[i]], blocks[i]};
    auto entry = MeasuredEntries().Find(key);
    if (!entry) {
      ASSIGN_OR_RETURN(const terrain::BlockEntry measured, MeasureBlock(compute, blocks[i]));
      entry = std::make_shared<const terrain::BlockEntry>(measured);
      MeasuredEntries().Insert(key, entry, 1);
    }
    copy->index_[blocks[i]].errors = entry->errors;
    return absl::OkStatus();
  }));
  return copy;
}

absl::StatusOr<terrain::BlockEntry> Terrain::MeasureBlock(Compute& compute, int block) const {
  const Window window = layout_.WindowOf(block);
  ASSIGN_OR_RETURN(const auto decoded, CachedBlock(compute, block, 0));
  Buffer samples = compute.Acquire<double>(window.cells());
  RETURN_IF_ERROR(Read(compute, window, samples.as<double>()));
  ASSIGN_OR_RETURN(const terrain::Rim rim,
                   terrain::ReadRim(TerrainRaster(compute, *this, info_.window()), window));
  terrain::BlockEntry entry =
      terrain::DescribeBlock(samples.as<double>(), rim, {.decoded = *decoded});
  // A block may have lost all its data to a file that replaced it.
  if (entry.range.empty()) entry.range = index_[block].range;
  // Errors are from the source, which the samples are this far from.
  for (float& error : entry.errors) error += index_[block].errors[0];
  return entry;
}

double Terrain::LevelError(int block, int level) const {
  const double own = index_[block].errors[level] * std::abs(info_.height_scale);
  // The index rounds upwards, which at full detail could pass the terrain's own error. Coarser
  // levels borrow samples from their neighbours, whose error adds to their own.
  if (level == 0) return std::min(own + accuracy_.inherited_error, accuracy_.max_error);
  return own + accuracy_.max_error;
}

std::vector<int> Terrain::BlocksUnder(const Window& window) const {
  std::set<int> blocks;
  for (const int turn : Turns(info_, 0)) {
    for (const int block :
         layout_.BlocksIn({window.column - turn, window.row, window.columns, window.rows})) {
      if (index_[block].segments > 0) blocks.insert(block);
    }
  }
  return {blocks.begin(), blocks.end()};
}

Interval Terrain::HeightRange(const Window& window) const {
  Interval heights;
  for (const int block : BlocksUnder(window)) {
    heights.Extend(info_.Height(index_[block].range.min));
    heights.Extend(info_.Height(index_[block].range.max));
  }
  return heights;
}

Window Terrain::WindowOver(const Interval& x, const Interval& y) const {
  Interval columns;
  Interval rows;
  const int beyond = info_.GoesRound() ? info_.columns : 0;
  for (const double corner_x : {x.min, x.max}) {
    for (const double corner_y : {y.min, y.max}) {
      const auto [column, row] = info_.ToGrid(corner_x, corner_y);
      columns.Extend(std::clamp(std::floor(column), -4.0 - beyond, info_.columns + beyond + 4.0));
      rows.Extend(std::clamp(std::floor(row), -4.0, info_.rows + 4.0));
    }
  }
  if (columns.empty() || rows.empty()) return {};
  const Window needed = {static_cast<int>(columns.min) - 1, static_cast<int>(rows.min) - 1,
                         static_cast<int>(columns.length()) + 4,
                         static_cast<int>(rows.length()) + 4};
  if (beyond == 0) return needed.Intersect(extent_);
  if (needed.columns > info_.columns)
    return info_.window().Intersect({0, needed.row, info_.columns, needed.rows});
  return needed.Intersect({-beyond, extent_.row, info_.columns + 2 * beyond, extent_.rows});
}

absl::StatusOr<BlockSamples> Terrain::DecodeBlock(Compute& compute, int block, int level) const {
  const Window window = layout_.WindowOf(block);
  const auto decode_own = [&]() -> absl::StatusOr<BlockSamples> {
    std::vector<std::string> segments(terrain::SegmentsNeeded(index_[block].segments, level));
    for (size_t i = 0; i < segments.size(); ++i) {
      ASSIGN_OR_RETURN(segments[i], blobs_->Read(index_[block].first_blob + i));
    }
    return terrain::DecodeBlock(
        compute, {window.columns, window.rows, info_.sample_type, info_.nodata}, segments, level);
  };
  const auto decode = [&]() -> absl::StatusOr<BlockSamples> {
    ASSIGN_OR_RETURN(BlockSamples samples,
                     parts_ ? parts_->Decode(compute, block, level) : decode_own());
    for (size_t i = 0; i < overlay_windows_.size(); ++i) {
      if (overlay_windows_[i].Intersect(window).empty()) continue;
      ASSIGN_OR_RETURN(const std::string packed, blobs_->Read(first_overlay_blob_ + 2 * i + 1));
      RETURN_IF_ERROR(terrain::ApplyOverlay(info_, overlay_windows_[i], packed, block, samples));
    }
    return samples;
  };
  return Within(parts_ ? "" : absl::StrFormat("terrain block %d: ", block), decode());
}

absl::StatusOr<std::shared_ptr<const BlockSamples>> Terrain::CachedBlock(Compute& compute,
                                                                         int block,
                                                                         int level) const {
  if (auto found = BlockCache().Find({cache_ids_[block], block, level})) return found;
  ASSIGN_OR_RETURN(BlockSamples decoded, DecodeBlock(compute, block, level));
  auto shared = std::make_shared<const BlockSamples>(std::move(decoded));
  BlockCache().Insert({cache_ids_[block], block, level}, shared, shared->bytes() + 256);
  return shared;
}

absl::StatusOr<terrain::TileSamples> Terrain::ReadTile(Compute& compute, int block,
                                                       int level) const {
  const Window window = layout_.WindowOf(block);
  terrain::Rim rim{.level = level};
  // Appends the first column, the first row or the first sample of a neighbour, if it exists.
  const auto append = [&](bool right, bool below, std::vector<double>& samples) -> absl::Status {
    const int column = window.column + (right ? window.columns : 0);
    const int row = window.row + (below ? window.rows : 0);
    if (level == 0 || column == info_.columns || row == info_.rows) return absl::OkStatus();
    const int other = layout_.BlockAt(column, row);
    const size_t first = samples.size();
    samples.resize(
        first +
            (right && below ? 1 : wavelet::SamplesAt(right ? window.rows : window.columns, level)),
        NAN);
    if (index_[other].segments == 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const auto neighbour, CachedBlock(compute, other, level));
    if (!right) neighbour->Read(0, 0, samples);
    for (size_t i = first; right && i < samples.size(); ++i)
      neighbour->Read(static_cast<int>(i - first), 0, {&samples[i], 1});
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(append(true, false, rim.right));
  RETURN_IF_ERROR(append(true, true, rim.right));
  RETURN_IF_ERROR(append(false, true, rim.below));
  ASSIGN_OR_RETURN(const auto samples, CachedBlock(compute, block, level));
  return terrain::MakeTileSamples(*samples, level, rim);
}

absl::Status Terrain::Read(Compute& compute, const Window& window, std::span<double> samples,
                           int level) const {
  // Each block with data, and where its samples are in the window's terms.
  std::vector<std::pair<int, Window>> blocks;
  size_t covered = 0;
  for (const int turn : Turns(info_, level)) {
    const Window inside =
        AtLevel(info_.window(), level)
            .Intersect({window.column - turn, window.row, window.columns, window.rows});
    if (inside.empty()) continue;
    for (const int block : layout_.BlocksIn({inside.column << level, inside.row << level,
                                             inside.columns << level, inside.rows << level})) {
      if (index_[block].segments == 0) continue;
      Window& whole = blocks.emplace_back(block, AtLevel(layout_.WindowOf(block), level)).second;
      whole.column += turn;
      covered += whole.Intersect(window).cells();
    }
  }
  if (covered != window.cells()) std::ranges::fill(samples, NAN);
  for (const auto& [block, whole] : blocks) {
    ASSIGN_OR_RETURN(const auto decoded, CachedBlock(compute, block, level));
    const Window part = whole.Intersect(window);
    for (int row = part.row; row < part.row + part.rows; ++row) {
      decoded->Read(row - whole.row, part.column - whole.column,
                    samples.subspan(window.IndexOf(part.column, row), part.columns));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Buffer> Terrain::EvaluatePoints(Compute& compute, std::span<const double> points,
                                               int order) const {
  const std::array<double, 4> jacobian = info_.GridJacobian();
  std::vector<double> cells(points.size());
  for (size_t i = 0; i < points.size(); i += 2) {
    const double x = points[i] - info_.transform[0];
    const double y = points[i + 1] - info_.transform[3];
    cells[i] = Snapped(jacobian[0] * x + jacobian[1] * y - 0.5);
    cells[i + 1] = Snapped(jacobian[2] * x + jacobian[3] * y - 0.5);
  }
  return terrain::SampleCells(compute, *this, cells, {.order = order});
}

absl::StatusOr<Buffer> Terrain::EvaluateGrid(Compute& compute, GridValues grid, int order) const {
  return EvaluatePoints(compute, kernels::GridPoints(grid), order);
}

Box Terrain::Bound(const Box& region) const {
  Window window = WindowOver(region[0], region[1]);
  constexpr int kMargin = terrain::kFillReach;
  window = {window.column - kMargin, window.row - kMargin, window.columns + 2 * kMargin,
            window.rows + 2 * kMargin};
  const Interval samples = HeightRange(window);
  if (samples.empty()) return {};
  // Continued samples, and then the spline, may each overshoot.
  const bool whole = std::cmp_equal(accuracy_.valid_cells, info_.window().cells()) &&
                     window.Intersect(info_.window()).cells() == window.cells();
  double reach =
      samples.length() / 2 * (whole ? 1 : terrain::kFillGain) * kernels::kHeightSplineGain;
  for (const auto& rough : edits_.roughness)
    reach += (1 + kernels::kHeightSplineGain) * BoundTail(rough->sum(), -1, region).norm;
  return {Interval{samples.At(0.5) - reach, samples.At(0.5) + reach}};
}

std::optional<PolynomialForm> Terrain::Polynomials() const {
  if (info_.transform[2] != 0 || info_.transform[4] != 0 || !edits_.roughness.empty())
    return std::nullopt;
  return PolynomialForm{{5, 5}};
}

bool Terrain::Admit(int axis, bool clamp, double& value) const {
  return AdmitOnGrid(*this, info_.geographic, axis, clamp, value);
}

bool AdmitOnGrid(const Patch& heights, bool geographic, int axis, bool clamp, double& value) {
  const Interval reach = heights.Reach(axis);
  if (geographic && axis == 0 && !reach.Contains(value)) {
    const double turned = map::NearestTurn(value, reach.At(0.5));
    if (reach.Contains(turned)) value = turned;
  }
  // Clamping goes to the outermost samples, not to the edge of their cells.
  if (clamp && std::isfinite(value) && !reach.Contains(value))
    value = heights.axes()[axis].domain().Clamp(value);
  return heights.Patch::Admit(axis, clamp, value);
}

TerrainRaster::TerrainRaster(Compute& compute, const Terrain& terrain, const Window& window)
    : compute_(compute),
      terrain_(terrain),
      window_(window),
      info_(terrain.info().Cropped(window)) {}

absl::Status TerrainRaster::Read(const Window& window, std::span<double> samples) const {
  return terrain_.Read(
      compute_,
      {window_.column + window.column, window_.row + window.row, window.columns, window.rows},
      samples);
}

}  // namespace batten
