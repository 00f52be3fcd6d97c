#include "server/geometry/tessellate/brep/polygon.h"

#include <algorithm>
#include <bit>
#include <deque>

#include "server/base/hash_tables.h"
#include "server/geometry/tessellate/lattice_delaunay.h"

namespace batten::mesh {
namespace {

using Delaunay = LatticeDelaunay<LatticePoint>;
using Ends = std::pair<int, int>;

class Triangulator {
 public:
  Triangulator(std::span<const LatticePoint> points, std::span<const PolygonSide> sides)
      : given_(points), sides_(sides), inner_(points.size(), -1) {
    plane_.points = {{0, 0}, {kLatticeSide, 0}, {kLatticeSide, kLatticeSide}, {0, kLatticeSide}};
    plane_.points.reserve(points.size() + 4);
    mesh_.Reserve(2 * points.size() + 2);
    fixed_.reserve(sides.size());
  }

  PolygonMesh Run() {
    InsertPoints();
    leaving_.resize(plane_.points.size());
    for (int edge = 0; edge < 3 * mesh_.triangle_count(); ++edge) leaving_[mesh_.From(edge)] = edge;
    for (size_t side = 0; side < sides_.size(); ++side) Recover(static_cast<int>(side));
    for (size_t side = 0; side < sides_.size() && !touched_.empty(); ++side) {
      if (touched_[inner_[sides_[side].from]] || touched_[inner_[sides_[side].to]])
        result_.conflicts.push_back(static_cast<int>(side));
    }
    if (result_.conflicts.empty()) {
      RestoreDelaunay();
      KeepInside();
    }
    return std::move(result_);
  }

 private:
  static Ends Sorted(int a, int b) { return std::minmax(a, b); }
  int64_t TurnOf(int a, int b, int c) const {
    return Turn(plane_.points[a], plane_.points[b], plane_.points[c]);
  }

  void Touch(int vertex) {
    touched_.resize(given_.size() + 4);
    touched_[vertex] = true;
  }

  // Coarse to fine along the loops, which keeps both the walks and the flips few.
  void InsertPoints() {
    std::vector<int> near(given_.size());
    const auto insert = [&](size_t index, int start) {
      const LatticePoint& point = given_[index];
      const int triangle = near[index] = plane_.Locate(start, point);
      if (plane_.Insert(triangle, point)) {
        inner_[index] = static_cast<int>(plane_.points.size()) - 1;
        return;
      }
      for (const int corner : mesh_.corners(triangle)) {
        if (plane_.points[corner].x == point.x && plane_.points[corner].y == point.y)
          Touch(inner_[index] = corner);
      }
    };
    insert(0, 0);
    for (size_t stride = std::bit_floor(given_.size()); stride > 0; stride /= 2) {
      for (size_t index = stride; index < given_.size(); index += 2 * stride)
        insert(index, near[index - stride]);
    }
  }

  int Around(int edge) const { return mesh_.Twin(Triangulation::Previous(edge)); }

  // The half-edge between two vertices, or -1. The first must not be a corner of the lattice.
  int Find(int from, int to) const {
    int edge = leaving_[from];
    do {
      if (mesh_.To(edge) == to) return edge;
      edge = Around(edge);
    } while (edge != leaving_[from]);
    return -1;
  }
  int Find(const Ends& ends) const {
    return Find(std::max(ends.first, ends.second), std::min(ends.first, ends.second));
  }

  void Flip(int edge) {
    const int twin = mesh_.Twin(edge);
    mesh_.Flip(edge);
    for (const int first : {edge - edge % 3, twin - twin % 3}) {
      for (int k = first; k < first + 3; ++k) leaving_[mesh_.From(k)] = k;
    }
  }

  // Lists the edges that the line from a to b crosses. Returns false if it meets a side or a point.
  bool Trace(int a, int b, std::deque<Ends>& crossed) {
    int edge = leaving_[a];
    while (TurnOf(a, mesh_.To(edge), b) < 0 || TurnOf(a, mesh_.Apex(edge), b) >= 0)
      edge = Around(edge);
    if (TurnOf(a, mesh_.To(edge), b) == 0) {
      Touch(mesh_.To(edge));
      return false;
    }
    // Each crossed half-edge runs from the right of the line to its left.
    for (edge = Triangulation::Next(edge);;) {
      crossed.push_back(Sorted(mesh_.From(edge), mesh_.To(edge)));
      if (const auto other = fixed_.find(crossed.back()); other != fixed_.end()) {
        result_.conflicts.push_back(other->second);
        return false;
      }
      edge = mesh_.Twin(edge);
      const int apex = mesh_.Apex(edge);
      if (apex == b) return true;
      const int64_t turn = TurnOf(a, b, apex);
      if (turn == 0) {
        Touch(apex);
        return false;
      }
      edge = turn > 0 ? Triangulation::Next(edge) : Triangulation::Previous(edge);
    }
  }

  // Sloan's method: flips the crossed edges whose quadrilaterals are convex, until none is left.
  void Recover(int side) {
    const int a = inner_[sides_[side].from];
    const int b = inner_[sides_[side].to];
    if (a == b) return;
    if (Find(a, b) < 0) {
      std::deque<Ends> crossed;
      if (!Trace(a, b, crossed)) {
        result_.conflicts.push_back(side);
        return;
      }
      for (; !crossed.empty(); crossed.pop_front()) {
        const int edge = Find(crossed.front());
        const int c = mesh_.Apex(edge);
        const int d = mesh_.Apex(mesh_.Twin(edge));
        if (TurnOf(mesh_.From(edge), d, c) <= 0 || TurnOf(d, mesh_.To(edge), c) <= 0) {
          crossed.push_back(crossed.front());
          continue;
        }
        Flip(edge);
        const int64_t left = TurnOf(a, b, c);
        const int64_t right = TurnOf(a, b, d);
        if (left != 0 && right != 0 && (left > 0) != (right > 0)) {
          crossed.push_back(Sorted(c, d));
        } else {
          suspects_.push_back(Sorted(c, d));
        }
      }
    }
    const auto [entry, added] = fixed_.try_emplace(Sorted(a, b), side);
    if (!added && sides_[entry->second].label != sides_[side].label)
      result_.conflicts.insert(result_.conflicts.end(), {entry->second, side});
  }

  void RestoreDelaunay() {
    while (!suspects_.empty()) {
      const Ends ends = suspects_.back();
      suspects_.pop_back();
      const int edge = ends.first < 4 || fixed_.contains(ends) ? -1 : Find(ends);
      if (edge < 0) continue;
      const int c = mesh_.Apex(edge);
      const int d = mesh_.Apex(mesh_.Twin(edge));
      if (!InCircle<__int128_t>(plane_.points[mesh_.From(edge)], plane_.points[mesh_.To(edge)],
                                plane_.points[c], plane_.points[d]))
        continue;
      Flip(edge);
      for (const int apex : {c, d})
        suspects_.insert(suspects_.end(), {Sorted(ends.first, apex), Sorted(ends.second, apex)});
    }
  }

  void KeepInside() {
    // How many sides lie on each half-edge.
    std::vector<uint8_t> walls(3 * mesh_.triangle_count());
    std::vector<int> lefts;
    for (const PolygonSide& side : sides_) {
      if (side.from == side.to) continue;
      const int edge = Find(inner_[side.from], inner_[side.to]);
      ++walls[edge];
      ++walls[mesh_.Twin(edge)];
      lefts.push_back(edge / 3);
    }
    constexpr int kUnseen = -2;
    constexpr int kOutside = -1;
    std::vector<int> numbers(mesh_.triangle_count(), kUnseen);
    std::vector<int> queue = {leaving_[0] / 3};
    numbers[queue[0]] = kOutside;
    int count = 0;
    for (size_t i = 0; i < queue.size(); ++i) {
      for (int edge = 3 * queue[i]; edge < 3 * queue[i] + 3; ++edge) {
        const int twin = mesh_.Twin(edge);
        if (twin == Triangulation::kBorder || numbers[twin / 3] != kUnseen) continue;
        const bool inside = (numbers[edge / 3] != kOutside) != (walls[edge] % 2 == 1);
        numbers[twin / 3] = inside ? count++ : kOutside;
        queue.push_back(twin / 3);
      }
    }
    result_.oriented = std::ranges::all_of(lefts, [&](int left) { return numbers[left] >= 0; });

    std::vector<int> outer(plane_.points.size());
    for (size_t i = 0; i < inner_.size(); ++i) outer[inner_[i]] = static_cast<int>(i);
    std::vector<int> origins(3 * count);
    std::vector<int> twins(3 * count);
    for (int edge = 0; edge < 3 * mesh_.triangle_count(); ++edge) {
      if (numbers[edge / 3] < 0) continue;
      const int kept = 3 * numbers[edge / 3] + edge % 3;
      const int twin = mesh_.Twin(edge);
      origins[kept] = outer[mesh_.From(edge)];
      twins[kept] = walls[edge] > 0 ? Triangulation::kBorder : 3 * numbers[twin / 3] + twin % 3;
    }
    result_.triangles.emplace(std::move(origins), std::move(twins));
  }

  std::span<const LatticePoint> given_;
  std::span<const PolygonSide> sides_;
  Delaunay plane_;
  Triangulation& mesh_ = plane_.triangles;
  // Each given point's number in `plane_`, whose first four are the lattice's corners.
  std::vector<int> inner_;
  std::vector<int> leaving_;
  std::vector<bool> touched_;
  HashMap<Ends, int> fixed_;
  std::vector<Ends> suspects_;
  PolygonMesh result_;
};

}  // namespace

PolygonMesh TriangulatePolygon(std::span<const LatticePoint> points,
                               std::span<const PolygonSide> sides) {
  return Triangulator(points, sides).Run();
}

}  // namespace batten::mesh
