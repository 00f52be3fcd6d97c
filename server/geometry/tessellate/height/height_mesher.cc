#include "server/geometry/tessellate/height/height_mesher.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/ledger.h"
#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/tessellate/height/height_scan.h"
#include "server/geometry/tessellate/lattice_delaunay.h"

namespace batten {
namespace {

using mesh::HeightPoint;
using mesh::HeightTriangle;
using mesh::Turn;

// A part of the grid gets this many vertices before its halves are refined one after the other.
// So the work stays in cache, for under a hundredth more triangles.
constexpr int kVerticesBeforeHalving = 500;

// A triangle to refine. It goes stale rather than being removed.
struct Entry {
  int triangle;
  mesh::Miss miss;
};

// From `first` up to `end`.
struct GridPart {
  GridPoint first;
  GridPoint end;

  bool Contains(const mesh::Miss& at) const {
    return at.x >= first[0] && at.x < end[0] && at.y >= first[1] && at.y < end[1];
  }

  std::array<GridPart, 2> Halves() const {
    const int axis = end[0] - first[0] > end[1] - first[1] ? 0 : 1;
    std::array halves = {*this, *this};
    halves[0].end[axis] = halves[1].first[axis] = (first[axis] + end[axis]) / 2;
    return halves;
  }
};

// Yields entries in the order of their error to within 4%, and then the latest first.
class ErrorQueue {
 public:
  explicit ErrorQueue(float least) : first_(Rank(least)) {}

  void Push(const Entry& entry) {
    const size_t bucket = Rank(entry.miss.error) - first_;
    if (bucket >= buckets_.size()) buckets_.resize(bucket + 1);
    buckets_[bucket].push_back(entry);
    end_ = std::max(end_, bucket + 1);
  }

  bool empty() const { return end_ == 0; }

  Entry Pop() {
    const Entry entry = buckets_[end_ - 1].back();
    buckets_[end_ - 1].pop_back();
    while (end_ > 0 && buckets_[end_ - 1].empty()) --end_;
    return entry;
  }

 private:
  static uint32_t Rank(float error) { return std::bit_cast<uint32_t>(error) >> 19; }

  uint32_t first_;
  std::vector<std::vector<Entry>> buckets_;
  size_t end_ = 0;
};

// Gaps take the height `plateau`.
BATTEN_VECTORISED std::vector<float> AboutMiddle(std::span<const double> heights, double middle,
                                                 float plateau) {
  const MustAllocate without_exceptions;
  std::vector<float> moved(heights.size() + mesh::kScanPadding);
  size_t done = 0;
  for (; done + kDoubleLanes <= heights.size(); done += kDoubleLanes) {
    const Doubles some = LoadDoubles(&heights[done]) - middle;
    const Doubles filled = some < plateau ? some : plateau;
    for (size_t i = 0; i < kDoubleLanes; ++i) moved[done + i] = static_cast<float>(filled[i]);
  }
  for (; done < heights.size(); ++done)
    moved[done] = std::isnan(heights[done]) ? plateau : static_cast<float>(heights[done] - middle);
  return moved;
}

class HeightMesher {
 public:
  // A `hasty` one works part by part, and takes any large error of a large triangle for its
  // largest. That meets a tolerance as well, but spends a budget badly.
  HeightMesher(int columns, std::span<const double> heights, const Interval& range,
               const HeightMeshOptions& options, bool hasty)
      : options_(options),
        hasty_(hasty),
        exact_(heights),
        // So high that refinement must trace the outline of gaps exactly.
        plateau_(
            static_cast<float>(0x1p18 * (range.length() + std::min(options.tolerance, 1e30)) + 1)),
        heights_(AboutMiddle(heights, range.At(0.5), plateau_)),
        rounding_(0x1.8p-22 * range.length()),
        threshold_(static_cast<float>(
            std::clamp(options.tolerance - 1.1 * rounding_, std::max(rounding_, 1e-30), 1e30))),
        grid_(SamplesOf(columns, options.fixed_border ? 1 : 0)),
        triangles_({At(0, 0), At(columns - 1, 0), At(columns - 1, grid_.last_row + grid_.margin),
                    At(0, grid_.last_row + grid_.margin)}),
        queue_(threshold_) {}

  absl::Status Run(Job& job) {
    for (const auto [x, y] : options_.seeds) {
      const int triangle = triangles_.Locate(At(x, y));
      if (!triangles_[triangle].HasCorner(x, y)) triangles_.Insert(triangle, At(x, y));
    }
    std::vector<int> all(triangles_.size());
    std::iota(all.begin(), all.end(), 0);
    Scan(all);
    std::vector<Entry> entries = TakeQueued();
    return Refine({{0, 0}, {grid_.columns, grid_.last_row + 1}}, entries, job);
  }

  bool spent() const { return triangles_.size() + 2 > options_.max_triangles; }

  HeightMesh Finish() {
    HeightMesh mesh;
    mesh.indices.reserve(size_t{3} * triangles_.size());
    mesh.vertices.reserve(triangles_.vertex_count());
    std::vector<int> numbers(triangles_.vertex_count(), -1);
    for (int index = 0; index < triangles_.size(); ++index) {
      const HeightTriangle& triangle = triangles_[index];
      mesh.max_error = std::max<double>(mesh.max_error, triangle.miss.error);
      const auto& [a, b, c] = triangle.corners;
      if (std::max({a.z, b.z, c.z}) == plateau_) continue;
      for (int k = 0; k < 3; ++k) {
        int& number = numbers[triangle.vertices[k]];
        if (number < 0) {
          number = static_cast<int>(mesh.vertices.size());
          mesh.vertices.push_back({triangle.corners[k].x, triangle.corners[k].y});
        }
        mesh.indices.push_back(number);
      }
    }
    // An outline that was cut short leaves data uncovered, or gaps covered.
    mesh.max_error = mesh.max_error > CutShort()
                         ? INFINITY
                         : std::max(mesh.max_error + rounding_, confirmed_error_);
    return mesh;
  }

 private:
  // Leaves only entries that lie outside the part.
  absl::Status Refine(const GridPart& part, std::vector<Entry>& entries, Job& job) {
    std::vector<Entry> outside;
    while (!entries.empty() && !spent()) {
      for (const Entry& entry : entries) queue_.Push(entry);
      const int pause = triangles_.vertex_count() + kVerticesBeforeHalving;
      while (!queue_.empty() && !spent() && (triangles_.vertex_count() < pause || !hasty_)) {
        const Entry entry = queue_.Pop();
        if (Stale(entry)) continue;
        if (!part.Contains(entry.miss)) {
          outside.push_back(entry);
        } else if (Mend(entry) && triangles_.vertex_count() % 4096 == 0) {
          RETURN_IF_ERROR(job.Check());
        }
      }
      entries = TakeQueued();
      for (const GridPart& half : part.Halves()) RETURN_IF_ERROR(Refine(half, entries, job));
    }
    entries = std::move(outside);
    return absl::OkStatus();
  }

  bool Stale(const Entry& entry) { return triangles_[entry.triangle].miss != entry.miss; }

  std::vector<Entry> TakeQueued() {
    std::vector<Entry> entries;
    while (!queue_.empty()) {
      if (const Entry entry = queue_.Pop(); !Stale(entry)) entries.push_back(entry);
    }
    return entries;
  }

  // Returns whether that took a vertex.
  bool Mend(const Entry& entry) {
    HeightTriangle& triangle = triangles_[entry.triangle];
    const auto [error, x, y] = entry.miss;
    // Integer heights often meet a whole tolerance exactly, which floats cannot confirm. And the
    // worst there is may be a corner's own rounding.
    if ((error <= options_.tolerance + rounding_ && Confirm(triangle)) ||
        triangle.HasCorner(x, y)) {
      triangle.miss.error = 0;
      return false;
    }
    Scan(triangles_.Insert(entry.triangle, At(x, y)));
    return true;
  }

  mesh::HeightSamples SamplesOf(int columns, int margin) const {
    const int rows = static_cast<int>(exact_.size()) / columns;
    return {heights_.data(), columns, margin, columns - 1 - margin, rows - 1 - margin};
  }

  HeightPoint At(int x, int y) const {
    return {static_cast<int16_t>(x), static_cast<int16_t>(y),
            heights_[static_cast<size_t>(y) * grid_.columns + x]};
  }

  // Whether a triangle is within the tolerance when measured in doubles.
  bool Confirm(const HeightTriangle& triangle) {
    const auto& [a, b, c] = triangle.corners;
    const auto height = [&](const HeightPoint& point) {
      return exact_[static_cast<size_t>(point.y) * grid_.columns + point.x];
    };
    const auto [left, right] = std::minmax({a.x, b.x, c.x});
    const auto [low, high] = std::minmax({a.y, b.y, c.y});
    const auto area = static_cast<double>(Turn(a, b, c));
    double worst = 0;
    for (HeightPoint at{left, low, 0}; at.y <= high; ++at.y) {
      for (at.x = left; at.x <= right; ++at.x) {
        const std::array weights = {Turn(b, c, at), Turn(c, a, at), Turn(a, b, at)};
        if ((weights[0] | weights[1] | weights[2]) < 0) continue;
        const auto pull = [&](int k) {
          return static_cast<double>(weights[k]) * (height(triangle.corners[k]) - height(at));
        };
        const double error = std::abs(pull(0) + pull(1) + pull(2)) / area;
        if (!(error <= options_.tolerance)) return false;
        worst = std::max(worst, error);
      }
    }
    confirmed_error_ = std::max(confirmed_error_, worst);
    return true;
  }

  // A triangle with a corner in a gap is left out. So it must not reach far along the data, however
  // straight that is.
  void NarrowBesideGap(HeightTriangle& triangle) const {
    const auto& [a, b, c] = triangle.corners;
    if (std::max({a.z, b.z, c.z}) != plateau_ || triangle.miss.error > CutShort()) return;
    for (int k = 0; k < 3; ++k) {
      const HeightPoint& from = triangle.corners[(k + 1) % 3];
      const HeightPoint& to = triangle.corners[(k + 2) % 3];
      if (triangle.corners[k].z != plateau_ || std::max(from.z, to.z) == plateau_) continue;
      const int steps = std::gcd(to.x - from.x, to.y - from.y);
      const int x = from.x + (to.x - from.x) / steps * (steps / 2);
      const int y = from.y + (to.y - from.y) / steps * (steps / 2);
      if (steps > 1 && std::min(x, y) >= grid_.margin && x <= grid_.last_column &&
          y <= grid_.last_row)
        triangle.miss = {plateau_, static_cast<int16_t>(x), static_cast<int16_t>(y)};
    }
  }

  // Only an outline that is not yet exact has larger errors.
  float CutShort() const { return plateau_ * 0x1p-17F; }

  void Scan(std::span<const int> triangles) {
    // Only near the tolerance is it worth finding the very furthest sample.
    const float enough = hasty_ ? 2 * (threshold_ + 2 * static_cast<float>(rounding_)) : INFINITY;
    // The first triangles cover millions of samples each.
    Pace(std::max(std::ssize(triangles) * grid_.last_column * grid_.last_row /
                      std::max(triangles_.vertex_count(), 1),
                  ptrdiff_t{2000}));
    ScanTriangles(grid_, enough, triangles, triangles_);
    for (const int triangle : triangles) {
      NarrowBesideGap(triangles_[triangle]);
      const mesh::Miss miss = triangles_[triangle].miss;
      if (miss.error > threshold_) queue_.Push({triangle, miss});
    }
  }

  const HeightMeshOptions& options_;
  bool hasty_;
  std::span<const double> exact_;
  float plateau_;
  std::vector<float> heights_;
  // The most that a scan's error may be off.
  double rounding_;
  float threshold_;
  double confirmed_error_ = 0;
  mesh::HeightSamples grid_;
  mesh::HeightTriangles triangles_;
  ErrorQueue queue_;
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
  for (bool hasty = true;; hasty = false) {
    HeightMesher mesher(columns, heights, range, options, hasty);
    RETURN_IF_ERROR(mesher.Run(job));
    if (!hasty || !mesher.spent()) return mesher.Finish();
  }
}

std::vector<int> SimplifyProfile(std::span<const double> heights, double tolerance, int stride) {
  std::vector<int> kept = {0};
  const int last = static_cast<int>(heights.size()) - 1;
  for (int from = 0; from < last; from += stride)
    Simplify(heights, tolerance, from, std::min(from + stride, last), kept);
  return kept;
}

}  // namespace batten
