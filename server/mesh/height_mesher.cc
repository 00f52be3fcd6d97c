#include "server/mesh/height_mesher.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <optional>
#include <utility>

#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"
#include "server/mesh/lattice_delaunay.h"
#include "server/spline/patch.h"

namespace batten {
namespace {

using mesh::Turn;
using Floats = float __attribute__((vector_size(32)));
using Ints = int32_t __attribute__((vector_size(32)));
constexpr int kLanes = 8;

struct Point {
  int16_t x;
  int16_t y;
  float z;
};

// The sample of a triangle that is furthest from it.
struct Candidate {
  float error = 0;
  int16_t x = 0;
  int16_t y = 0;
};

// The samples that may become vertices. Rows are padded, so that a scan may read past their end.
struct Samples {
  const float* heights;
  int columns;
  int margin;
  int last_column;
  int last_row;
};

// Goes through a triangle row by row. A side's crossing of a row is a fraction with a denominator
// under 2^15, so the nudge below rounds it exactly.
BATTEN_VECTORISED Candidate Scan(const Samples& grid, Point a, Point b, Point c) {
  if (a.y > b.y) std::swap(a, b);
  if (b.y > c.y) std::swap(b, c);
  if (a.y > b.y) std::swap(a, b);
  const auto area = static_cast<double>(Turn(a, b, c));
  if (std::abs(area) == 1) return {};  // By Pick's theorem it has no other sample.
  const double rise_b = double{b.z} - a.z;
  const double rise_c = double{c.z} - a.z;
  const double slope_x = (rise_b * (c.y - a.y) - rise_c * (b.y - a.y)) / area;
  const double slope_y = (rise_c * (b.x - a.x) - rise_b * (c.x - a.x)) / area;
  const auto lean = [](const Point& from, const Point& to) {
    return 1.0 * (to.x - from.x) / std::max(to.y - from.y, 1);
  };
  const double long_lean = lean(a, c);
  const double low_lean = lean(a, b);
  const double high_lean = lean(b, c);

  constexpr Ints kSteps = {0, 1, 2, 3, 4, 5, 6, 7};
  const auto slope = static_cast<float>(slope_x);
  Floats worst{};
  Ints places{};
  for (int y = std::max<int>(a.y, grid.margin); y <= std::min<int>(c.y, grid.last_row); ++y) {
    const double on_long = a.x + long_lean * (y - a.y);
    const double on_short = y < b.y ? a.x + low_lean * (y - a.y) : b.x + high_lean * (y - b.y);
    const int first =
        std::max(static_cast<int>(std::min(on_long, on_short) + (1 - 1e-6)), grid.margin);
    const int count =
        std::min(static_cast<int>(std::max(on_long, on_short) + 1e-6), grid.last_column) - first +
        1;
    const auto start = static_cast<float>(a.z + slope_x * (first - a.x) + slope_y * (y - a.y));
    const float* row = grid.heights + (static_cast<ptrdiff_t>(y) * grid.columns + first);
    for (int done = 0; done < count; done += kLanes) {
      Floats heights;
      std::memcpy(&heights, row + done, sizeof(heights));
      const Ints steps = kSteps + done;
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
  for (int i = 0; i < kLanes; ++i)
    best = std::max(best, uint64_t{std::bit_cast<uint32_t>(worst[i])} << 32 | places[i]);
  return {std::bit_cast<float>(static_cast<uint32_t>(best >> 32)),
          static_cast<int16_t>(best & 0xFFFF), static_cast<int16_t>(best >> 16 & 0xFFFF)};
}

// Yields triangles in about the order of their error: to within 4%, and then the latest first,
// which keeps the work in one place and in cache. Entries go stale rather than being removed.
class ErrorQueue {
 public:
  struct Entry {
    int triangle;
    float error;
  };

  explicit ErrorQueue(float least) : first_(Rank(least)) {}

  void Push(const Entry& entry) {
    const size_t bucket = Rank(entry.error) - first_;
    if (bucket >= buckets_.size()) buckets_.resize(bucket + 1);
    buckets_[bucket].push_back(entry);
    end_ = std::max(end_, bucket + 1);
  }

  std::optional<Entry> Pop() {
    while (end_ > 0 && buckets_[end_ - 1].empty()) --end_;
    if (end_ == 0) return std::nullopt;
    const Entry entry = buckets_[end_ - 1].back();
    buckets_[end_ - 1].pop_back();
    return entry;
  }

 private:
  static uint32_t Rank(float error) { return std::bit_cast<uint32_t>(error) >> 19; }

  uint32_t first_;
  std::vector<std::vector<Entry>> buckets_;
  size_t end_ = 0;
};

class HeightMesher {
 public:
  HeightMesher(int columns, std::span<const double> heights, const HeightMeshOptions& options)
      : options_(options), exact_(heights), heights_(heights.size() + kLanes) {
    const Interval range = RangeOf(heights);
    const double middle = range.At(0.5);
    // Gaps become a plateau so high that refinement must trace their outline exactly.
    plateau_ =
        static_cast<float>(0x1p18 * (range.length() + std::min(options.tolerance, 1e30)) + 1);
    for (size_t i = 0; i < heights.size(); ++i) {
      heights_[i] = std::isnan(heights[i]) ? plateau_ : static_cast<float>(heights[i] - middle);
    }
    rounding_ = 0x1p-22 * range.length();
    threshold_ = static_cast<float>(
        std::clamp(options.tolerance - 1.1 * rounding_, std::max(rounding_, 1e-30), 1e30));
    const int rows = static_cast<int>(heights.size()) / columns;
    const int margin = options.fixed_border ? 1 : 0;
    grid_ = {heights_.data(), columns, margin, columns - 1 - margin, rows - 1 - margin};
    for (const auto [x, y] :
         {GridPoint{0, 0}, {columns - 1, 0}, {columns - 1, rows - 1}, {0, rows - 1}}) {
      mesh_.points.push_back(At(x, y));
    }
  }

  absl::StatusOr<HeightMesh> Run(Job& job) {
    for (const auto [x, y] : options_.seeds)
      mesh_.Insert(mesh_.Locate(mesh_.triangles.triangle_count() - 1, At(x, y)), At(x, y));
    ErrorQueue queue(threshold_);
    ScanChanged(queue);
    while (mesh_.triangles.triangle_count() + 2 <= options_.max_triangles) {
      const std::optional<ErrorQueue::Entry> entry = queue.Pop();
      if (!entry) break;
      const Candidate candidate = candidates_[entry->triangle];
      if (candidate.error != entry->error) continue;
      // Integer heights often meet a whole tolerance exactly, which floats cannot confirm.
      if (candidate.error <= options_.tolerance + rounding_ && Confirm(entry->triangle)) continue;
      if (!mesh_.Insert(entry->triangle, At(candidate.x, candidate.y))) {
        candidates_[entry->triangle].error = 0;  // A corner's own rounding was the worst there is.
      }
      ScanChanged(queue);
      if (mesh_.points.size() % 4096 == 0) RETURN_IF_ERROR(job.Check());
    }
    return Finish();
  }

 private:
  Point At(int x, int y) const {
    return {static_cast<int16_t>(x), static_cast<int16_t>(y),
            heights_[static_cast<size_t>(y) * grid_.columns + x]};
  }

  // Measures a triangle in doubles, and settles it if it is within the tolerance.
  bool Confirm(int triangle) {
    const std::array<int, 3> corners = mesh_.triangles.corners(triangle);
    const Point& a = mesh_.points[corners[0]];
    const Point& b = mesh_.points[corners[1]];
    const Point& c = mesh_.points[corners[2]];
    const auto height = [&](const Point& point) {
      return exact_[static_cast<size_t>(point.y) * grid_.columns + point.x];
    };
    const auto [left, right] = std::minmax({a.x, b.x, c.x});
    const auto [low, high] = std::minmax({a.y, b.y, c.y});
    const auto area = static_cast<double>(Turn(a, b, c));
    double worst = 0;
    for (Point at{left, low, 0}; at.y <= high; ++at.y) {
      for (at.x = left; at.x <= right; ++at.x) {
        const std::array weights = {Turn(b, c, at), Turn(c, a, at), Turn(a, b, at)};
        if ((weights[0] | weights[1] | weights[2]) < 0) continue;
        const auto pull = [&](int k, const Point& corner) {
          return static_cast<double>(weights[k]) * (height(corner) - height(at));
        };
        const double error = std::abs(pull(0, a) + pull(1, b) + pull(2, c)) / area;
        if (!(error <= options_.tolerance)) return false;
        worst = std::max(worst, error);
      }
    }
    confirmed_error_ = std::max(confirmed_error_, worst);
    candidates_[triangle].error = 0;
    return true;
  }

  void ScanChanged(ErrorQueue& queue) {
    candidates_.resize(mesh_.triangles.triangle_count());
    mesh_.triangles.TakeChanged(changed_);
    for (const int triangle : changed_) {
      const auto [a, b, c] = mesh_.triangles.corners(triangle);
      const Candidate& candidate = candidates_[triangle] =
          Scan(grid_, mesh_.points[a], mesh_.points[b], mesh_.points[c]);
      if (candidate.error > threshold_) queue.Push({triangle, candidate.error});
    }
  }

  HeightMesh Finish() const {
    HeightMesh mesh;
    mesh.indices.reserve(size_t{3} * mesh_.triangles.triangle_count());
    std::vector<int> numbers(mesh_.points.size(), -1);
    for (int triangle = 0; triangle < mesh_.triangles.triangle_count(); ++triangle) {
      const std::array<int, 3> corners = mesh_.triangles.corners(triangle);
      mesh.max_error = std::max<double>(mesh.max_error, candidates_[triangle].error);
      if (std::ranges::any_of(corners,
                              [&](int corner) { return mesh_.points[corner].z == plateau_; }))
        continue;
      for (const int corner : corners) {
        if (numbers[corner] < 0) {
          numbers[corner] = static_cast<int>(mesh.vertices.size());
          mesh.vertices.push_back({mesh_.points[corner].x, mesh_.points[corner].y});
        }
        mesh.indices.push_back(numbers[corner]);
      }
    }
    // An outline that was cut short leaves data uncovered, or gaps covered.
    mesh.max_error = mesh.max_error > plateau_ * 0x1p-17
                         ? INFINITY
                         : std::max(mesh.max_error + rounding_, confirmed_error_);
    return mesh;
  }

  const HeightMeshOptions& options_;
  std::span<const double> exact_;
  std::vector<float> heights_;
  float plateau_ = 0;
  double rounding_ = 0;
  double confirmed_error_ = 0;
  float threshold_ = 0;
  Samples grid_{};
  mesh::LatticeDelaunay<Point, int64_t> mesh_;
  std::vector<Candidate> candidates_;  // By triangle.
  std::vector<int> changed_;
};

void Simplify(std::span<const double> heights, double tolerance, int from, int to,
              std::vector<int>& kept) {
  int furthest = from;
  double largest = tolerance;
  for (int i = from + 1; i < to; ++i) {
    const double error = std::abs(
        heights[from] + (heights[to] - heights[from]) * (i - from) / (to - from) - heights[i]);
    if (error > largest) {
      largest = error;
      furthest = i;
    }
  }
  if (furthest == from) {
    kept.push_back(to);
    return;
  }
  Simplify(heights, tolerance, from, furthest, kept);
  Simplify(heights, tolerance, furthest, to, kept);
}

}  // namespace

absl::StatusOr<HeightMesh> MeshHeights(int columns, std::span<const double> heights,
                                       const HeightMeshOptions& options, Job& job) {
  const Interval range = RangeOf(heights);
  if (range.empty()) return HeightMesh();
  if (!(range.length() < 1e30))
    return InvalidArgument("heights run from %g to %g; is a nodata value undeclared?", range.min,
                           range.max);
  return HeightMesher(columns, heights, options).Run(job);
}

std::vector<int> SimplifyProfile(std::span<const double> heights, double tolerance, int stride) {
  std::vector<int> kept = {0};
  const int last = static_cast<int>(heights.size()) - 1;
  for (int from = 0; from < last; from += stride)
    Simplify(heights, tolerance, from, std::min(from + stride, last), kept);
  return kept;
}

}  // namespace batten
