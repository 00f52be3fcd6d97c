#include "server/geometry/tessellate/height/height_scan.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "kernels/base/vectorised.h"
#include "server/geometry/tessellate/lattice_delaunay.h"

namespace batten::mesh {
namespace {

static_assert(kScanPadding >= kFloatLanes);
// Triangles within a square of this side are scanned as boxes.
constexpr int kBoxSide = 32;
// Of a larger one, about this many rows are tried first.
constexpr int kTriedRows = 24;

[[gnu::always_inline]] inline Ints LargerInts(Ints a, Ints b) { return a > b ? a : b; }

[[gnu::always_inline]] inline int32_t LargestInt(Ints lanes) {
  lanes = LargerInts(lanes, __builtin_shufflevector(lanes, lanes, 4, 5, 6, 7, 0, 1, 2, 3));
  lanes = LargerInts(lanes, __builtin_shufflevector(lanes, lanes, 2, 3, 0, 1, 6, 7, 4, 5));
  return LargerInts(lanes, __builtin_shufflevector(lanes, lanes, 1, 0, 3, 2, 5, 4, 7, 6))[0];
}

struct SampleBox {
  int left;
  int right;
  int low;
  int high;
};

// Tests every sample of a small box by its weights for the corners, which takes little setting up
// and few branches. Errors are compared as integers, whose lowest bits can then carry their place.
[[gnu::always_inline]] inline Miss ScanBox(const HeightSamples& grid,
                                           const HeightTriangle& triangle, int area,
                                           const SampleBox& box) {
  const auto& [a, b, c] = triangle.corners;
  const auto pull_b = static_cast<float>((double{b.z} - a.z) / area);
  const auto pull_c = static_cast<float>((double{c.z} - a.z) / area);
  Ints worst{};
  Ints best{};
  for (int left = box.left; left <= box.right; left += kFloatLanes) {
    const Ints x = kLaneNumbers + (left - a.x);
    const int y = box.low - a.y;
    Ints weight_b = x * (c.y - a.y) - y * (c.x - a.x);
    Ints weight_c = y * (b.x - a.x) - x * (b.y - a.y);
    const Ints wanted = (kLaneNumbers <= box.right - left) & INT32_MAX;
    Ints place = kLaneNumbers + (left - box.left);
    const float* row = grid.heights + (static_cast<ptrdiff_t>(box.low) * grid.columns + left);
    for (int rows = box.high - box.low; rows >= 0; --rows, row += grid.columns) {
      const auto heights = LoadLanes<Floats>(row);
      const Floats miss = __builtin_convertvector(weight_b, Floats) * pull_b +
                          __builtin_convertvector(weight_c, Floats) * pull_c + (a.z - heights);
      const Ints outside = (weight_b | weight_c | (area - weight_b - weight_c)) >> 31;
      const Ints error = reinterpret_cast<Ints>(miss) & wanted & ~outside;
      worst = LargerInts(worst, error);
      best = LargerInts(best, (error & -(kBoxSide * kBoxSide)) | place);
      weight_b -= c.x - a.x;
      weight_c += b.x - a.x;
      place += kBoxSide;
    }
  }
  const int place = LargestInt(best);
  return {std::bit_cast<float>(LargestInt(worst)),
          static_cast<int16_t>(box.left + place % kBoxSide),
          static_cast<int16_t>(box.low + place / kBoxSide % kBoxSide)};
}

// Goes through every stride-th row of a triangle. A side's crossing of a row is a fraction with a
// denominator under 2^15, so the nudge below rounds it exactly.
[[gnu::always_inline]] inline Miss ScanRows(const HeightSamples& grid,
                                            const HeightTriangle& triangle, int stride) {
  auto [a, b, c] = triangle.corners;
  if (a.y > b.y) std::swap(a, b);
  if (b.y > c.y) std::swap(b, c);
  if (a.y > b.y) std::swap(a, b);
  const auto area = static_cast<double>(Turn(a, b, c));
  const double rise_b = double{b.z} - a.z;
  const double rise_c = double{c.z} - a.z;
  const double slope_x = (rise_b * (c.y - a.y) - rise_c * (b.y - a.y)) / area;
  const double slope_y = (rise_c * (b.x - a.x) - rise_b * (c.x - a.x)) / area;
  const auto lean = [](const HeightPoint& from, const HeightPoint& to) {
    return 1.0 * (to.x - from.x) / std::max(to.y - from.y, 1);
  };
  const double long_lean = lean(a, c);
  const double low_lean = lean(a, b);
  const double high_lean = lean(b, c);

  const auto slope = static_cast<float>(slope_x);
  Floats worst{};
  Ints places{};
  for (int y = std::max<int>(a.y, grid.margin) + stride / 2; y <= std::min<int>(c.y, grid.last_row);
       y += stride) {
    const double on_long = a.x + long_lean * (y - a.y);
    const double on_short = y < b.y ? a.x + low_lean * (y - a.y) : b.x + high_lean * (y - b.y);
    const int first =
        std::max(static_cast<int>(std::min(on_long, on_short) + (1 - 1e-6)), grid.margin);
    const int count =
        std::min(static_cast<int>(std::max(on_long, on_short) + 1e-6), grid.last_column) - first +
        1;
    const auto start = static_cast<float>(a.z + slope_x * (first - a.x) + slope_y * (y - a.y));
    const float* row = grid.heights + (static_cast<ptrdiff_t>(y) * grid.columns + first);
    for (int done = 0; done < count; done += kFloatLanes) {
      const auto heights = LoadLanes<Floats>(row + done);
      const Ints steps = kLaneNumbers + done;
      const Floats miss = start + slope * __builtin_convertvector(steps, Floats) - heights;
      const auto error =
          reinterpret_cast<Floats>(reinterpret_cast<Ints>(miss) & 0x7FFFFFFF & (steps < count));
      const Ints better = error > worst;
      worst = better ? error : worst;
      places = better ? steps + (y << 16 | first) : places;
    }
  }
  // The larger of two errors is the larger as an integer too.
  uint64_t best = 0;
  for (int i = 0; i < kFloatLanes; ++i)
    best = std::max(best, uint64_t{std::bit_cast<uint32_t>(worst[i])} << 32 | places[i]);
  return {std::bit_cast<float>(static_cast<uint32_t>(best >> 32)),
          static_cast<int16_t>(best & 0xFFFF), static_cast<int16_t>(best >> 16 & 0xFFFF)};
}

}  // namespace

BATTEN_VECTORISED void ScanTriangles(const HeightSamples& grid, float enough,
                                     std::span<const int> which, HeightTriangles& triangles) {
  for (const int index : which) {
    HeightTriangle& triangle = triangles[index];
    const auto& [a, b, c] = triangle.corners;
    const int64_t area = Turn(a, b, c);
    triangle.miss = {};
    if (area == 1) continue;  // By Pick's theorem it has no other sample.
    const SampleBox box = {std::max<int>(std::min(std::min(a.x, b.x), c.x), grid.margin),
                           std::min<int>(std::max(std::max(a.x, b.x), c.x), grid.last_column),
                           std::max<int>(std::min(std::min(a.y, b.y), c.y), grid.margin),
                           std::min<int>(std::max(std::max(a.y, b.y), c.y), grid.last_row)};
    if (std::max(box.right - box.left, box.high - box.low) < kBoxSide) {
      triangle.miss = ScanBox(grid, triangle, static_cast<int>(area), box);
      continue;
    }
    for (int stride = std::max((box.high - box.low) / kTriedRows, 1);; stride = 1) {
      const Miss& miss = triangle.miss = ScanRows(grid, triangle, stride);
      if (stride == 1 || (miss.error > enough && !triangle.HasCorner(miss.x, miss.y))) break;
    }
  }
}

}  // namespace batten::mesh
