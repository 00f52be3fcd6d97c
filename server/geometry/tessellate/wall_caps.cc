#include "server/geometry/tessellate/wall_caps.h"

#include <algorithm>
#include <map>

#include "server/base/hash_tables.h"
#include "server/geometry/core/disjoint_sets.h"
#include "server/geometry/tessellate/brep/polygon.h"

namespace batten::mesh {
namespace {

// One wall, seen from outside as the unit square.
class WallCap {
 public:
  WallCap(std::vector<Vec3>& positions, const Box& box, int wall,
          std::map<int, uint32_t>& box_corners)
      : positions_(positions),
        box_(box),
        wall_(wall),
        box_corners_(box_corners),
        axes_{(wall / 2 + 2 - wall % 2) % 3, (wall / 2 + 1 + wall % 2) % 3} {}

  // The cap runs along a rim edge the other way, which puts it on the left.
  void Add(const RimEdge& edge) { sides_.push_back({Local(edge[1]), Local(edge[0])}); }

  // Continues each open chain counter-clockwise along the square, to the start of the next.
  void CloseChains(const std::array<bool, 8>& corner_inside) {
    std::vector<int> balance(vertices_.size());
    for (const PolygonSide& side : sides_) {
      ++balance[side.from];
      --balance[side.to];
    }
    std::multimap<double, int> starts;
    for (int vertex = 0; vertex < std::ssize(balance); ++vertex) {
      if (balance[vertex] > 0) starts.emplace(Around(vertex), vertex);
    }
    if (starts.empty() && corner_inside[BoxCorner(0)]) {
      for (int corner = 0; corner < 4; ++corner)
        sides_.push_back({Corner(corner), Corner(corner + 1)});
    }
    for (int end = 0; end < std::ssize(balance) && !starts.empty(); ++end) {
      if (balance[end] >= 0) continue;
      const double from = Around(end);
      auto next = starts.lower_bound(from);
      const double to = next == starts.end() ? (next = starts.begin())->first + 4 : next->first;
      int last = end;
      for (int corner = static_cast<int>(from) + 1; corner < to; ++corner)
        sides_.push_back({std::exchange(last, Corner(corner)), Corner(corner)});
      sides_.push_back({last, next->second});
      starts.erase(next);
    }
  }

  // Returns false if it had to fall back on fans.
  bool Triangulate(bool directed, std::vector<Corners>& triangles) {
    if (sides_.empty()) return true;
    std::vector<LatticePoint> points;
    points.reserve(vertices_.size());
    for (int vertex = 0; vertex < std::ssize(vertices_); ++vertex) {
      const Vec2 at = Place(vertex) * (kLatticeSide - 2);
      points.push_back({1 + static_cast<int32_t>(std::lround(at.x())),
                        1 + static_cast<int32_t>(std::lround(at.y()))});
    }
    const PolygonMesh mesh = TriangulatePolygon(points, sides_);
    if (!mesh.triangles || (directed && !mesh.oriented)) {
      AddFans(triangles);
      return false;
    }
    for (int triangle = 0; triangle < mesh.triangles->triangle_count(); ++triangle) {
      const auto [a, b, c] = mesh.triangles->corners(triangle);
      triangles.push_back({vertices_[a], vertices_[b], vertices_[c]});
    }
    return true;
  }

 private:
  int Local(uint32_t vertex) {
    const auto [entry, added] = locals_.try_emplace(vertex, static_cast<int>(vertices_.size()));
    if (added) vertices_.push_back(vertex);
    return entry->second;
  }

  Vec2 Place(int vertex) const {
    const auto share = [&](int axis) {
      return (positions_[vertices_[vertex]][axis] - box_[axis].min) / box_[axis].length();
    };
    return {share(axes_[0]), share(axes_[1])};
  }

  // How far a point on the square's border is along it, from 0 to 4.
  double Around(int vertex) const {
    const Vec2 at = Place(vertex);
    return at.y() == 0 ? at.x() : at.x() == 1 ? 1 + at.y() : at.y() == 1 ? 3 - at.x() : 4 - at.y();
  }

  int BoxCorner(int corner) const {
    corner %= 4;
    return (wall_ % 2) << (2 - wall_ / 2) | (corner == 1 || corner == 2 ? 1 : 0) << (2 - axes_[0]) |
           (corner / 2) << (2 - axes_[1]);
  }

  int Corner(int corner) {
    const int code = BoxCorner(corner);
    const auto [entry, added] = box_corners_.try_emplace(code, positions_.size());
    if (added)
      positions_.emplace_back(box_[0].At(code >> 2 & 1), box_[1].At(code >> 1 & 1),
                              box_[2].At(code & 1));
    return Local(entry->second);
  }

  // A fan for each loop. Where they overlap they face opposite ways, so the volume is right.
  void AddFans(std::vector<Corners>& triangles) {
    DisjointSets loops(vertices_.size());
    for (const PolygonSide& side : sides_) loops.Join(side.from, side.to);
    std::map<int, std::vector<PolygonSide>> by_loop;
    for (const PolygonSide& side : sides_) by_loop[loops.Find(side.from)].push_back(side);
    for (const auto& [first, sides] : by_loop) {
      const Vec3 start = positions_[vertices_[first]];
      Vec3 sum = Vec3::Zero();
      for (const PolygonSide& side : sides) {
        sum += positions_[vertices_[side.from]] - start;
        triangles.push_back(
            {vertices_[side.from], vertices_[side.to], static_cast<uint32_t>(positions_.size())});
      }
      positions_.emplace_back(start + sum / static_cast<double>(sides.size()));
    }
  }

  std::vector<Vec3>& positions_;
  const Box& box_;
  int wall_;
  std::map<int, uint32_t>& box_corners_;
  std::array<int, 2> axes_;
  std::vector<uint32_t> vertices_;
  HashMap<uint32_t, int> locals_;
  std::vector<PolygonSide> sides_;
};

}  // namespace

Walls WallsAt(const Vec3& point, const Box& box) {
  int walls = 0;
  for (int axis = 0; axis < 3; ++axis)
    walls |= (point[axis] == box[axis].min ? 1 : point[axis] == box[axis].max ? 2 : 0) << 2 * axis;
  return static_cast<Walls>(walls);
}

Caps CapWalls(std::vector<Vec3>& positions, std::span<const RimEdge> rim, const Box& box,
              const std::array<bool, 8>* corner_inside) {
  Caps caps;
  std::map<int, uint32_t> box_corners;
  for (int wall = 0; wall < 6; ++wall) {
    WallCap cap(positions, box, wall, box_corners);
    for (const RimEdge& edge : rim) {
      Pace(20);
      if (((WallsAt(positions[edge[0]], box) & WallsAt(positions[edge[1]], box)) >> wall & 1) != 0)
        cap.Add(edge);
    }
    if (corner_inside != nullptr) cap.CloseChains(*corner_inside);
    caps.overlapping |= !cap.Triangulate(corner_inside != nullptr, caps.triangles[wall]);
  }
  return caps;
}

}  // namespace batten::mesh
