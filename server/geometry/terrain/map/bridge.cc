#include "server/geometry/terrain/map/bridge.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cmath>
#include <numbers>
#include <tuple>
#include <utility>

#include <Eigen/Core>
#include <climits>
#include "kernels/base/lru_cache.h"
#include "kernels/base/shortage.h"
#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"

namespace batten::map {
namespace {

constexpr int kSquareBits = 7;
constexpr int kSquareSide = 1 << kSquareBits;
// Squares start this many samples before the grid, so that coarse levels need one, not four.
constexpr int kSquareShift = kSquareSide / 2;
// A sweep carries a change two samples on. With this margin, squares agree where they meet.
constexpr int kSweeps = 16;
constexpr int kSquareMargin = 2 * kSweeps;
// Best for gaps about a dozen samples wide. Narrower ones are settled by the last, plain sweeps.
constexpr float kOverRelaxation = 1.6F;
constexpr int kPlainSweeps = 4;
// Gaps no further than this from data are solved without a coarser level.
constexpr float kSmallGap = 3;

// Rims are found at this level, which costs a block's first segment alone.
constexpr int kRimLevel = 3;
// Up to here a square reads every block under it. Coarser ones read only the blocks beside an empty
// one, since a gap that holds no whole block is under 16 samples wide at this level.
constexpr int kLastFullLevel = 6;

struct RimSample {
  int column;
  int row;
  double sample;
};

// The height, less the terrain's base so that floats are enough, and the distance in cells.
using SquareValue = Eigen::Array2f;
// One level's solution over kSquareSide + 1 samples each way. Empty if no data is near.
using Square = std::vector<SquareValue>;

// Far quicker than std::floor on plain x86-64.
int FloorToInt(double value) {
  const int whole = static_cast<int>(value);
  return value < whole ? whole - 1 : whole;
}

LruCache<std::tuple<uint64_t, int, int, int, int>, Square>& SquareCache() {
  static auto& cache =
      EmptiedOnShortage<LruCache<std::tuple<uint64_t, int, int, int, int>, Square>>(size_t{48}
                                                                                    << 20);
  return cache;
}

LruCache<std::pair<uint64_t, int>, std::vector<RimSample>>& RimCache() {
  static auto& cache =
      EmptiedOnShortage<LruCache<std::pair<uint64_t, int>, std::vector<RimSample>>>(size_t{16}
                                                                                    << 20);
  return cache;
}

// Turns 0 at known samples, and infinity elsewhere, into chamfer distances from them. Each sample
// also gets the `carried` value of the nearest.
BATTEN_VECTORISED void SpreadNearest(int side, std::span<float> distances,
                                     std::span<float> carried) {
  for (const int way : {1, -1}) {
    const std::array<std::pair<int, float>, 4> steps = {
        {{-way, 1},
         {-way * side, 1},
         {-way * side - 1, std::numbers::sqrt2_v<float>},
         {-way * side + 1, std::numbers::sqrt2_v<float>}}};
    for (int row = 1; row < side - 1; ++row) {
      const int first = side * (way > 0 ? row : side - 1 - row);
      // From the row before, in any order. Then along this one, in turn.
      for (const auto& [step, length] : std::span(steps).subspan(1)) {
        for (int i = first + 1; i < first + side - 1; ++i) {
          const float through = distances[i + step] + length;
          const float other = carried[i + step];
          const float own = carried[i];
          carried[i] = through < distances[i] ? other : own;
          distances[i] = std::min(distances[i], through);
        }
      }
      for (int k = 1, i = way > 0 ? first + 1 : first + side - 2; k < side - 1; ++k, i += way) {
        if (distances[i - way] + 1 >= distances[i]) continue;
        distances[i] = distances[i - way] + 1;
        carried[i] = carried[i - way];
      }
    }
  }
}

// Red-black sweeps towards Laplace's equation, at the samples whose distance is not 0.
BATTEN_VECTORISED void Relax(int side, std::span<const float> distances, std::span<float> heights) {
  std::vector<float> changes(side);
  std::vector<float> colours(side + 1);
  for (int i = 0; i <= side; i += 2) colours[i] = 1;
  for (int half = 0; half < 2 * kSweeps; ++half) {
    const float gain = half < 2 * (kSweeps - kPlainSweeps) ? kOverRelaxation : 1;
    // What is further out can no longer reach the square itself.
    const int first = half + 1;
    for (int row = first; row < side - first; ++row) {
      float* at = &heights[static_cast<size_t>(row) * side];
      const float* away = &distances[static_cast<size_t>(row) * side];
      for (int i = first; i < side - first; ++i) {
        const float mean = 0.25F * (at[i - 1] + at[i + 1] + at[i - side] + at[i + side]);
        const float colour = colours[i + (row + half) % 2];
        const float share = away[i] != 0 ? colour : 0;
        changes[i] = (mean - at[i]) * share * gain;
      }
      for (int i = first; i < side - first; ++i) at[i] += changes[i];
    }
  }
}

}  // namespace

// The state of one call. A square starts from the next coarser level, and is then relaxed with its
// own samples held: a cascadic multigrid, done only where it is asked for.
class Bridge::Solver {
 public:
  Solver(Compute& compute, const Bridge& bridge, int asked)
      : compute_(compute),
        terrain_(*bridge.terrain_),
        id_(bridge.id_),
        asked_(asked),
        last_full_(std::min(std::max(kLastFullLevel, asked + 1), terrain::kCoarsestLevel)),
        top_(std::max<int>(std::max(asked, kRimLevel) + 1,
                           std::bit_width(static_cast<unsigned>(
                               std::max(terrain_.info().columns, terrain_.info().rows))))),
        base_(bridge.base_),
        latest_(top_ + 1) {}

  const absl::Status& status() const { return status_; }

  // Heights are less the base.
  Value At(int level, double column, double row) {
    const int whole_column = FloorToInt(column);
    const int whole_row = FloorToInt(row);
    for (; level <= top_; ++level) {
      const int x = whole_column >> level;
      const int y = whole_row >> level;
      Held& held = latest_[level];
      const int across = (x + kSquareShift) >> kSquareBits;
      const int down = (y + kSquareShift) >> kSquareBits;
      if (held.across != across || held.down != down) Find(level, across, down);
      if (held.values == nullptr) continue;
      constexpr int kStride = kSquareSide + 1;
      const SquareValue* at = &held.values[((y + kSquareShift) & (kSquareSide - 1)) * kStride +
                                           ((x + kSquareShift) & (kSquareSide - 1))];
      const auto right = static_cast<float>(column * held.shrink - x);
      const SquareValue upper = at[0] + right * (at[1] - at[0]);
      const SquareValue lower = at[kStride] + right * (at[kStride + 1] - at[kStride]);
      const SquareValue mixed = upper + static_cast<float>(row * held.shrink - y) * (lower - upper);
      return {mixed[0], mixed[1]};
    }
    const Window& extent = terrain_.extent();
    const double right =
        column - std::clamp<double>(column, extent.column, extent.column + extent.columns);
    const double down = row - std::clamp<double>(row, extent.row, extent.row + extent.rows);
    return {RimMean(), std::sqrt(right * right + down * down)};
  }

 private:
  struct Held {
    int across = INT_MAX;
    int down = 0;
    double shrink = 0;
    std::shared_ptr<const Square> square;
    // Null if it is empty.
    const SquareValue* values = nullptr;
  };

  // Makes a square the level's latest.
  void Find(int level, int across, int down) {
    // Calls for the finest levels all build on the same coarser squares.
    const std::tuple key = {id_, std::max(asked_, kRimLevel), level, across, down};
    auto square = SquareCache().Find(key);
    if (!square) {
      square = std::make_shared<const Square>(Solve(level, across, down));
      if (status_.ok())
        SquareCache().Insert(key, square, 256 + sizeof(SquareValue) * square->size());
    }
    latest_[level] = {across, down, 1.0 / (1 << level), square,
                      square->empty() ? nullptr : square->data()};
  }

  // The blocks with data under a window of a level.
  std::vector<int> Blocks(int level, const Window& window) const {
    const auto cell = [&](int sample) {
      return static_cast<int>(
          std::clamp(std::ldexp(sample, level), -2.0 * kMaxGridSide, 2.0 * kMaxGridSide));
    };
    std::vector<int> blocks =
        terrain_.BlocksUnder({cell(window.column), cell(window.row),
                              cell(window.column + window.columns) - cell(window.column),
                              cell(window.row + window.rows) - cell(window.row)});
    if (level > last_full_) {
      std::erase_if(blocks, [&](int block) {
        return terrain_.BlocksUnder(terrain_.layout().WindowOf(block).Grown(1)).size() == 9;
      });
    }
    return blocks;
  }

  // A block's samples that have a missing neighbour.
  std::shared_ptr<const std::vector<RimSample>> Rim(int block) {
    if (auto found = RimCache().Find({id_, block})) return found;
    const Window cells = terrain_.layout().WindowOf(block);
    const Window own = {cells.column >> kRimLevel, cells.row >> kRimLevel,
                        ((cells.columns - 1) >> kRimLevel) + 1,
                        ((cells.rows - 1) >> kRimLevel) + 1};
    const Window wide = own.Grown(1);
    std::vector<double> samples(wide.cells());
    status_.Update(terrain_.Read(compute_, wide, samples, kRimLevel));
    auto rim = std::make_shared<std::vector<RimSample>>();
    for (int row = own.row; row < own.row + own.rows; ++row) {
      for (int column = own.column; column < own.column + own.columns; ++column) {
        const double* at = &samples[wide.IndexOf(column, row)];
        if (!std::isnan(*at) && std::isnan(at[-1] + at[1] + at[-wide.columns] + at[wide.columns]))
          rim->push_back({column << kRimLevel, row << kRimLevel, *at});
      }
    }
    if (status_.ok()) RimCache().Insert({id_, block}, rim, 64 + sizeof(RimSample) * rim->size());
    return rim;
  }

  double RimMean() {
    if (!std::isnan(rim_mean_)) return rim_mean_;
    double sum = 0;
    double count = 0;
    for (const int block : Blocks(terrain::kCoarsestLevel + 1, terrain_.info().window())) {
      const auto rim = Rim(block);
      for (const RimSample& own : *rim) sum += terrain_.info().Height(own.sample) - base_;
      count += static_cast<double>(rim->size());
    }
    return rim_mean_ = sum / std::max(count, 1.0);
  }

  // The samples that a level holds fixed, and NaN elsewhere. A coarse sample may lie far from the
  // rim, up a mountain perhaps, so the mean of the rim around it takes its place.
  std::vector<double> Known(int level, const Window& window, std::span<const int> blocks) {
    std::vector<double> known(window.cells(), NAN);
    if (level <= last_full_) status_.Update(terrain_.Read(compute_, window, known, level));
    if (level <= std::max(kRimLevel, asked_)) return known;
    std::vector<int> counts(known.size());
    for (const int block : blocks) {
      const auto rim = Rim(block);
      for (const RimSample& own : *rim) {
        const int half = 1 << (level - 1);
        const Window at = {(own.column + half) >> level, (own.row + half) >> level, 1, 1};
        if (window.Intersect(at).empty()) continue;
        const size_t i = window.IndexOf(at.column, at.row);
        known[i] = ++counts[i] == 1 ? own.sample : known[i] + (own.sample - known[i]) / counts[i];
      }
    }
    return known;
  }

  Square Solve(int level, int across, int down) {
    const Window own = {across * kSquareSide - kSquareShift, down * kSquareSide - kSquareShift,
                        kSquareSide + 1, kSquareSide + 1};
    const Window window = own.Grown(kSquareMargin);
    const std::vector<int> blocks = Blocks(level, window);
    if (blocks.empty() || !status_.ok()) return {};
    const std::vector<double> known = Known(level, window, blocks);
    if (std::ranges::all_of(known, [](double sample) { return std::isnan(sample); })) return {};

    const size_t count = known.size();
    std::vector<float> distances(count, INFINITY);
    std::vector<float> heights(count);
    for (size_t i = 0; i < count; ++i) {
      if (std::isnan(known[i])) continue;
      distances[i] = 0;
      heights[i] = static_cast<float>(terrain_.info().Height(known[i]) - base_);
    }
    SpreadNearest(window.columns, distances, heights);
    float furthest = 0;
    const Window inner = window.Grown(-1);
    for (int row = inner.row; row < inner.row + inner.rows; ++row) {
      furthest = std::max(furthest, std::ranges::max(std::span(distances).subspan(
                                        window.IndexOf(inner.column, row), inner.columns)));
    }
    std::vector<float> far(count);
    if (furthest > kSmallGap) StartFromCoarser(level, window, distances, heights, far);
    Relax(window.columns, distances, heights);

    Square square;
    square.reserve(own.cells());
    for (int row = own.row; row < own.row + own.rows; ++row) {
      for (size_t i = window.IndexOf(own.column, row), end = i + own.columns; i < end; ++i) {
        const float share = Falloff(distances[i]);
        const float near = share > 0 ? distances[i] * static_cast<float>(1 << level) : 0;
        square.emplace_back(heights[i], far[i] + share * (near - far[i]));
      }
    }
    return square;
  }

  // 1 near the data, and 0 where what is nearest may lie outside the square's margin.
  static float Falloff(float distance) {
    return std::clamp((kSquareMargin - 4 - distance) / (kSquareMargin / 2.0F), 0.0F, 1.0F);
  }

  // Sets the heights that are not known, and in `far` the coarser level's distances.
  void StartFromCoarser(int level, const Window& window, std::span<const float> distances,
                        std::span<float> heights, std::span<float> far) {
    // The coarser level has not seen this one's smaller gaps, and may be far off in them.
    const bool mend = level == last_full_;
    std::vector<float> misses(mend ? heights.size() : 0);
    const double spacing = std::ldexp(1.0, level);
    for (int row = window.row; row < window.row + window.rows; ++row) {
      for (int column = window.column; column < window.column + window.columns; ++column) {
        const size_t i = window.IndexOf(column, row);
        if (distances[i] == 0 && !mend) continue;
        const Value coarse = At(level + 1, column * spacing, row * spacing);
        far[i] = static_cast<float>(coarse.distance);
        if (distances[i] == 0) {
          misses[i] = heights[i] - static_cast<float>(coarse.height);
        } else {
          heights[i] = static_cast<float>(coarse.height);
        }
      }
    }
    if (!mend) return;
    std::vector<float> again(heights.size());
    std::ranges::transform(distances, again.begin(),
                           [](float away) { return away == 0 ? 0 : INFINITY; });
    SpreadNearest(window.columns, again, misses);
    for (size_t i = 0; i < heights.size(); ++i)
      heights[i] += distances[i] == 0 ? 0 : Falloff(distances[i]) * misses[i];
  }

  Compute& compute_;
  const Terrain& terrain_;
  uint64_t id_;
  int asked_;
  int last_full_;
  // The level at which the terrain is one sample.
  int top_;
  double base_;
  double rim_mean_ = NAN;
  // By level.
  std::vector<Held> latest_;
  absl::Status status_;
};

Bridge::Bridge(std::shared_ptr<const Terrain> terrain, double base)
    : terrain_(std::move(terrain)), base_(base) {
  static std::atomic<uint64_t> last_id = 0;
  id_ = ++last_id;
}

absl::StatusOr<std::vector<Bridge::Value>> Bridge::At(Compute& compute,
                                                      std::span<const double> cells,
                                                      int level) const {
  // Keeps a level's samples within an int.
  constexpr double kFurthest = 1e9;
  Solver solver(compute, *this, level);
  std::vector<Value> values(cells.size() / 2);
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = solver.At(level, std::clamp(cells[2 * i], -kFurthest, kFurthest),
                          std::clamp(cells[2 * i + 1], -kFurthest, kFurthest));
    values[i].height += base_;
  }
  RETURN_IF_ERROR(solver.status());
  return values;
}

}  // namespace batten::map
