#include "server/geometry/methods/quads/block_mesh.h"

#include <Eigen/LU>
#include <algorithm>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "kernels/base/job.h"
#include "server/base/hash_tables.h"

namespace batten::quads {
namespace {

// The other three corners of each quad at a vertex, counter-clockwise from it.
using Fan = absl::InlinedVector<std::array<int, 3>, 4>;

// The sum, over the angles that a vertex is part of, of their sides' squares over their area. That
// is least for squares. Escobar's softening of the area keeps it finite, and falling, where a quad
// is inside out.
class Distortion {
 public:
  Distortion(std::span<const Vec2> points, const Fan& fan, const Vec2& start) {
    double least = INFINITY;
    double mean = 0;
    for (const auto& [next, opposite, previous] : fan) {
      const Vec2 a = points[next] - start;
      const Vec2 b = points[opposite] - start;
      const Vec2 c = points[previous] - start;
      angles_.insert(angles_.end(), {{a, c, true}, {a, b, false}, {b, c, false}});
      angles_.back().apex_is_second = true;
      for (const double area : {Cross(a, c), Cross(a, b), Cross(b, c)}) {
        least = std::min(least, area);
        mean += std::abs(area) / static_cast<double>(3 * fan.size());
      }
    }
    softness_ = least > 0 ? 0 : 0.03 * mean - 0.2 * least;
  }

  // With the vertex moved by `at`. The Hessian leaves out the terms that could make it indefinite.
  double At(const Vec2& at, Vec2* gradient = nullptr, Eigen::Matrix2d* hessian = nullptr) const {
    double sum = 0;
    for (const Angle& own : angles_) {
      const Vec2 near = at - (own.apex_is_second ? own.second : own.first);
      const Vec2 far = own.at_vertex ? Vec2(at - own.second) : Vec2(own.first - own.second);
      const double squares = near.squaredNorm() + far.squaredNorm();
      const double area = Cross(own.first - at, own.second - at);
      const double root = std::sqrt(area * area + softness_ * softness_);
      const double soft = (area + root) / 2;
      if (!(soft > 0)) return INFINITY;
      sum += squares / soft;
      if (gradient == nullptr) continue;
      const Vec2 rise = Vec2(own.first.y() - own.second.y(), own.second.x() - own.first.x()) / root;
      *gradient += (2 * (own.at_vertex ? Vec2(near + far) : near) - squares * rise) / soft;
      *hessian += ((own.at_vertex ? 4 : 2) * Eigen::Matrix2d::Identity() +
                   2 * squares * rise * rise.transpose()) /
                  soft;
    }
    return sum;
  }

 private:
  // A triangle of the vertex and two others, counter-clockwise, with the angle at one of the three.
  struct Angle {
    Vec2 first;
    Vec2 second;
    bool at_vertex;
    bool apex_is_second = false;
  };

  absl::InlinedVector<Angle, 15> angles_;
  double softness_ = 0;
};

void ImproveVertex(std::span<const Vec2> points, const Fan& fan, Vec2& point) {
  const Distortion distortion(points, fan, point);
  Vec2 gradient = Vec2::Zero();
  Eigen::Matrix2d hessian = Eigen::Matrix2d::Zero();
  const double before = distortion.At(Vec2::Zero(), &gradient, &hessian);
  // Longer than Newton's step, as in over-relaxation.
  Vec2 step = -1.5 * hessian.inverse() * gradient;
  for (int halving = 0; halving < 6 && step.allFinite(); ++halving, step /= 2) {
    if (distortion.At(step) >= before) continue;
    point += step;
    return;
  }
}

std::vector<Fan> FansOf(std::span<const Quad> quads, size_t vertices) {
  std::vector<Fan> fans(vertices);
  for (const Quad& quad : quads) {
    Pace(50);
    for (int k = 0; k < 4; ++k)
      fans[quad[k]].push_back({quad[(k + 1) % 4], quad[(k + 2) % 4], quad[(k + 3) % 4]});
  }
  return fans;
}

}  // namespace

BlockMesh::BlockMesh(const Outline& outline, const Layout& layout,
                     const std::vector<double>& places, std::span<const Vec2> inner)
    : outline_(&outline) {
  for (const double place : places) {
    border_.push_back({static_cast<int>(points_.size()), place});
    points_.push_back(outline.At(place));
  }
  points_.insert(points_.end(), inner.begin(), inner.end());
  points_.resize(layout.vertices, Vec2(points_[0]));
  for (const auto& [a, b, c, d] : layout.quads) blocks_.push_back({a, d, b, c});
  const std::vector<Fan> fans = FansOf(layout.quads, points_.size());
  for (int sweep = 0; sweep < 20 && inner.empty(); ++sweep) {
    for (size_t vertex = places.size(); vertex < points_.size(); ++vertex) {
      Vec2 sum = Vec2::Zero();
      for (const auto& others : fans[vertex]) sum += points_[others[0]];
      points_[vertex] = sum / static_cast<double>(fans[vertex].size());
    }
  }
}

std::vector<Quad> BlockMesh::Quads() const {
  std::vector<Quad> quads;
  const int row = side_ + 1;
  for (const std::vector<int>& block : blocks_) {
    for (int at = 0; at < side_ * row; ++at) {
      if (at % row < side_)
        quads.push_back({block[at], block[at + row], block[at + row + 1], block[at + 1]});
    }
  }
  return quads;
}

std::vector<Vec2> BlockMesh::Border() const {
  std::vector<Vec2> ring(border_.size());
  std::ranges::transform(border_, ring.begin(),
                         [&](const Stop& stop) { return points_[stop.vertex]; });
  return ring;
}

void BlockMesh::Refine() {
  const auto add = [&](const Vec2& point) {
    points_.push_back(point);
    return static_cast<int>(points_.size() - 1);
  };
  HashMap<std::pair<int, int>, int> middles;
  std::vector<Stop> border;
  for (size_t stop = 0; stop < border_.size(); ++stop) {
    const double place = outline_->Between(border_[stop].place, PlaceAfter(stop));
    border.insert(border.end(), {border_[stop], {add(outline_->At(place)), place}});
    middles[std::minmax(border_[stop].vertex, border_[(stop + 1) % border_.size()].vertex)] =
        border.back().vertex;
  }
  border_ = std::move(border);
  const auto middle = [&](int a, int b) {
    const auto [entry, added] = middles.try_emplace(std::minmax(a, b));
    if (added) entry->second = add((points_[a] + points_[b]) / 2);
    return entry->second;
  };
  const int row = 2 * side_ + 1;
  for (std::vector<int>& block : blocks_) {
    std::vector<int> fine(static_cast<size_t>(row) * row);
    for (int at = 0; at < row * row; ++at) {
      Pace(50);
      const auto old = [&](int up) {
        return block[(at / row + up) / 2 * (side_ + 1) + (at % row + up) / 2];
      };
      if (at / row % 2 + at % row % 2 < 2)
        fine[at] = old(0) == old(1) ? old(0) : middle(old(0), old(1));
    }
    // The centre of a Coons patch, which follows a curved side.
    for (int at = 0; at < row * row; ++at) {
      if (at / row % 2 + at % row % 2 < 2) continue;
      const auto pair = [&](int step) -> Vec2 {
        return points_[fine[at - step]] + points_[fine[at + step]];
      };
      fine[at] = add((pair(1) + pair(row)) / 2 - (pair(row - 1) + pair(row + 1)) / 4);
    }
    block = std::move(fine);
  }
  side_ *= 2;
}

void BlockMesh::Improve(int sweeps) {
  std::vector<Fan> fans = FansOf(Quads(), points_.size());
  for (const Stop& stop : border_) fans[stop.vertex].clear();
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (size_t vertex = 0; vertex < points_.size(); ++vertex) {
      Pace(400);
      if (!fans[vertex].empty()) ImproveVertex(points_, fans[vertex], points_[vertex]);
    }
  }
}

double BlockMesh::Quality() const {
  double least = 1;
  for (const Quad& quad : Quads()) {
    Pace(50);
    for (int k = 0; k < 4; ++k) {
      const Vec2& apex = points_[quad[k]];
      least = std::min(least, Cross((points_[quad[(k + 1) % 4]] - apex).normalized(),
                                    (points_[quad[(k + 3) % 4]] - apex).normalized()));
    }
  }
  return least;
}

double BlockMesh::Sag() const {
  double sag = 0;
  for (size_t stop = 0; stop < border_.size(); ++stop)
    sag = std::max(sag, outline_->SagBetween(border_[stop].place, PlaceAfter(stop)));
  return sag;
}

}  // namespace batten::quads
