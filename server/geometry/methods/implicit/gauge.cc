#include "server/geometry/methods/implicit/gauge.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/base/status.h"

namespace batten::implicit {
namespace {

// The largest of t (1 - t) (1 - 2 t): the cubic that samples at an edge's ends and middle miss.
constexpr double kCubicPeak = 0.0963;
// A triangle is sampled twice as finely, up to this often, while what is not quadratic in it is
// over kRoughShare of the tolerance.
constexpr int kMostDoublings = 2;
constexpr double kRoughShare = 0.06;
// For what samples still miss: on a smooth place, and at a crease between those of the last
// doubling.
constexpr double kSmoothMargin = 1.02;
constexpr double kRoughMargin = 1.12;
constexpr size_t kGaugeBatch = 2048;

// The largest size of the parabola through three values, at 0, 1/2 and 1.
double PeakOfParabola(double start, double middle, double end) {
  const double bend = 2 * (start + end) - 4 * middle;
  const double slope = end - start - bend;
  const double at = -slope / (2 * bend);
  return std::max(
      {std::abs(start), std::abs(end), at > 0 && at < 1 ? std::abs(start + slope * at / 2) : 0});
}

// The same over a triangle. Middle k is between corners k and k + 1.
double PeakOfQuadratic(const std::array<double, 3>& corners, const std::array<double, 3>& middles) {
  double peak = 0;
  for (int k = 0; k < 3; ++k)
    peak = std::max(peak, PeakOfParabola(corners[k], middles[k], corners[(k + 1) % 3]));
  // As corners[0] + slope . (s, t) + ss s^2 + st s t + tt t^2.
  const double ss = 2 * (corners[0] + corners[1]) - 4 * middles[0];
  const double tt = 2 * (corners[0] + corners[2]) - 4 * middles[2];
  const double st = 4 * (corners[0] + middles[1] - middles[0] - middles[2]);
  const Vec2 slope(corners[1] - corners[0] - ss, corners[2] - corners[0] - tt);
  const Vec2 at = Vec2(st * slope.y() - 2 * tt * slope.x(), st * slope.x() - 2 * ss * slope.y()) /
                  (4 * ss * tt - st * st);
  return at.x() > 0 && at.y() > 0 && at.sum() < 1
             ? std::max(peak, std::abs(corners[0] + slope.dot(at) / 2))
             : peak;
}

// A triangle that is cut into parts^2 small ones, each sampled at its corners, middles and centre.
struct Probe {
  size_t slot = 0;
  std::array<const Vertex*, 3> vertices{};
  std::array<Vec3, 3> corners;
  std::array<bool, 3> on_rim{};
  int parts = 1;
  int doublings = 0;
  // The size of the cubic term along its edges, from the normals at their ends.
  double cubic = 0;
  size_t first_sample = 0;

  int steps() const { return 2 * parts; }
  Vec3 At(double i, double j) const {
    return corners[0] + (i * (corners[1] - corners[0]) + j * (corners[2] - corners[0])) / steps();
  }

  // Calls visit(i, j, way) for each small triangle: its other corners are two steps from that node,
  // forwards or backwards.
  template <typename Visit>
  void ForEachPart(Visit visit) const {
    for (int i = 0; i < steps(); i += 2) {
      for (int j = 0; i + j < steps(); j += 2) {
        visit(i, j, 1);
        if (i + j + 2 < steps()) visit(i + 2, j + 2, -1);
      }
    }
  }
};

class TriangleGauge {
 public:
  TriangleGauge(const LevelSet& level_set, std::span<Reading> readings)
      : level_set_(level_set), readings_(readings) {}

  // Most triangles that are far too large show it in their normals, and need no samples.
  void Add(Probe probe) {
    double sag = 0;
    double longest = 0;
    for (int k = 0; k < 3; ++k) {
      const Vertex& a = *probe.vertices[k];
      const Vertex& b = *probe.vertices[(k + 1) % 3];
      const Vec3 edge = probe.corners[(k + 1) % 3] - probe.corners[k];
      const double leaving = a.normal.dot(edge);
      const double arriving = b.normal.dot(edge);
      if (a.normal.dot(b.normal) > 0.85)
        sag = std::max(sag, std::abs((a.offset + b.offset) / 2 + (leaving - arriving) / 8));
      probe.cubic = std::max(
          probe.cubic, kCubicPeak * std::abs((leaving + arriving) / 2 - (b.offset - a.offset)));
      longest = std::max(longest, edge.cwiseQuotient(level_set_.grain()).squaredNorm());
    }
    probe.parts = std::max(1, static_cast<int>(std::ceil(std::sqrt(longest) / 2)));
    // More samples than this would make too large a batch, so the triangle is halved instead.
    if ((sag > 1.1 * level_set_.tolerance() && std::ranges::count(probe.on_rim, true) == 0) ||
        probe.parts > 256) {
      readings_[probe.slot] = {static_cast<float>(std::max(sag / level_set_.tolerance(), 1.1))};
    } else {
      waiting_.push_back(std::move(probe));
    }
  }

  absl::Status Finish() {
    while (!waiting_.empty()) {
      std::vector<Probe> batch;
      samples_.clear();
      for (; !waiting_.empty() && samples_.size() < kGaugeBatch; waiting_.pop_back())
        PlaceSamples(batch.emplace_back(std::move(waiting_.back())));
      RETURN_IF_ERROR(
          level_set_.Descend(samples_, level_set_.tolerance() / 100, /*with_curvature=*/false));
      for (Probe& probe : batch) Read(std::move(probe));
    }
    return absl::OkStatus();
  }

 private:
  static bool IsCorner(const Probe& probe, int i, int j) {
    return i % probe.steps() == 0 && j % probe.steps() == 0;
  }

  // The level set is no further from a sample than the nearest foot is.
  void AddSample(const Probe& probe, const Vec3& point, Walls walls = 0) {
    double squared = HUGE_VAL;
    double doubt = 0;
    for (const Vertex* vertex : probe.vertices) {
      if ((vertex->walls & walls) != walls) continue;
      squared = std::min(squared, (point - vertex->foot).squaredNorm());
      doubt = std::max(doubt, vertex->doubt);
    }
    samples_.push_back({point, std::sqrt(squared) + doubt, walls});
  }

  void PlaceSamples(Probe& probe) {
    probe.first_sample = samples_.size();
    for (int i = 0; i <= probe.steps(); ++i) {
      for (int j = 0; i + j <= probe.steps(); ++j) {
        if (!IsCorner(probe, i, j)) AddSample(probe, probe.At(i, j));
      }
    }
    probe.ForEachPart([&](int i, int j, int way) {
      AddSample(probe, probe.At(i + way * 2.0 / 3, j + way * 2.0 / 3));
    });
    // Where the level set meets a wall at a slant, its rim is further from the mesh's than it is
    // itself.
    for (int k = 0; k < 3; ++k) {
      const int next = (k + 1) % 3;
      for (int step = 1; step < 2 * probe.steps() && probe.on_rim[k]; ++step)
        AddSample(probe,
                  probe.corners[k] +
                      (probe.corners[next] - probe.corners[k]) * (0.5 * step / probe.steps()),
                  probe.vertices[k]->walls & probe.vertices[next]->walls);
    }
  }

  // One that found no foot counts as far as its reach.
  double Take(size_t& sample) const {
    const Foothold& own = samples_[sample++];
    return own.settled ? own.distance : std::copysign(own.reach, own.distance);
  }

  void Read(Probe probe) {
    const int side = probe.steps() + 1;
    nodes_.resize(side * side);
    size_t sample = probe.first_sample;
    for (int i = 0; i < side; ++i) {
      for (int j = 0; i + j < side; ++j) {
        const Vertex& corner = *probe.vertices[i > 0 ? 1 : j > 0 ? 2 : 0];
        nodes_[i * side + j] = IsCorner(probe, i, j) ? corner.offset + corner.doubt : Take(sample);
      }
    }
    double peak = 0;
    double rough = 0;
    probe.ForEachPart([&](int i, int j, int way) {
      const auto node = [&](int down, int across) {
        return nodes_[(i + way * down) * side + j + way * across];
      };
      const std::array corners = {node(0, 0), node(2, 0), node(0, 2)};
      const std::array middles = {node(1, 0), node(1, 1), node(0, 1)};
      const double foreseen =
          (4 * (middles[0] + middles[1] + middles[2]) - corners[0] - corners[1] - corners[2]) / 9;
      peak = std::max(peak, PeakOfQuadratic(corners, middles));
      rough = std::max(rough, std::abs(Take(sample) - foreseen));
    });
    rough += probe.cubic / (probe.parts * probe.parts * probe.parts);
    const double tolerance = level_set_.tolerance();
    const bool is_rough = rough > kRoughShare * tolerance;
    if (is_rough && peak <= tolerance && probe.doublings < kMostDoublings) {
      probe.parts *= 2;
      ++probe.doublings;
      waiting_.push_back(std::move(probe));
      return;
    }
    double error = (is_rough ? kRoughMargin : kSmoothMargin) * peak + rough;
    int rim_side = -1;
    for (int k = 0; k < 3; ++k) {
      for (int step = 1; step < 2 * probe.steps() && probe.on_rim[k]; ++step) {
        const double distance = kRoughMargin * std::abs(Take(sample));
        if (distance > tolerance) rim_side = k;
        error = std::max(error, distance);
      }
    }
    readings_[probe.slot] = {static_cast<float>(error / tolerance), rim_side};
  }

  const LevelSet& level_set_;
  std::span<Reading> readings_;
  std::vector<Probe> waiting_;
  std::vector<Foothold> samples_;
  std::vector<double> nodes_;
};

}  // namespace

absl::Status Gauge(const LevelSet& level_set, std::span<const Vertex> vertices,
                   const HalfEdges& mesh, std::span<const int> triangles,
                   std::span<Reading> readings) {
  TriangleGauge gauge(level_set, readings);
  for (const int triangle : triangles) {
    Probe probe{.slot = static_cast<size_t>(triangle)};
    for (int k = 0; k < 3; ++k) {
      probe.vertices[k] = &vertices[mesh.From(3 * triangle + k)];
      probe.corners[k] = probe.vertices[k]->position();
      probe.on_rim[k] = mesh.Twin(3 * triangle + k) == HalfEdges::kBorder;
    }
    gauge.Add(std::move(probe));
  }
  return gauge.Finish();
}

}  // namespace batten::implicit
