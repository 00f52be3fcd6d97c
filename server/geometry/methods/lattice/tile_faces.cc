#include "server/geometry/methods/lattice/tile_faces.h"

#include <algorithm>
#include <bit>
#include <map>
#include <numbers>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/segment.h"

namespace batten::micro {
namespace {

// Whether the open edges are loops, each inside one face of the cube.
bool AreTubeEnds(const TileMesh& tile, std::span<const mesh::RimEdge> open) {
  HashMap<uint32_t, int> uses;
  for (const auto& [a, b] : open) {
    if (std::popcount(tile.WallsOf(a)) != 1 || tile.WallsOf(a) != tile.WallsOf(b)) return false;
    ++uses[a];
    ++uses[b];
  }
  return std::ranges::all_of(uses, [](const auto& entry) { return entry.second == 2; });
}

void MarkCaps(TileMesh& tile) {
  const auto walls_of = [&](const TileMesh::Facet& facet) {
    return static_cast<mesh::Walls>(tile.WallsOf(facet.corners[0]) &
                                    tile.WallsOf(facet.corners[1]) &
                                    tile.WallsOf(facet.corners[2]));
  };
  int touched = 0;
  for (const TileMesh::Facet& facet : tile.facets) touched |= walls_of(facet);
  // A flat against one face alone meets nothing in the next tile.
  for (TileMesh::Facet& facet : tile.facets) {
    const int wall = std::countr_zero(walls_of(facet));
    if (wall < 6 && (touched >> (wall ^ 1) & 1) != 0) facet.cap = wall;
  }
}

// Turns triangles to agree with their neighbours, and returns the shells that they form.
std::vector<std::vector<size_t>> MakeShells(TileMesh& tile) {
  HashMap<EdgeKey, std::vector<size_t>> users;
  for (size_t facet = 0; facet < tile.facets.size(); ++facet) {
    Pace(300);
    const Corners& corners = tile.facets[facet].corners;
    for (int k = 0; k < 3; ++k)
      users[std::minmax(corners[k], corners[(k + 1) % 3])].push_back(facet);
  }
  std::vector<std::vector<size_t>> shells;
  std::vector<bool> seen(tile.facets.size());
  for (size_t first = 0; first < seen.size(); ++first) {
    if (seen[first]) continue;
    seen[first] = true;
    std::vector<size_t>& shell = shells.emplace_back(1, first);
    for (size_t i = 0; i < shell.size(); ++i) {
      Pace(300);
      const Corners corners = tile.facets[shell[i]].corners;
      for (int k = 0; k < 3; ++k) {
        const std::vector<size_t>& both = users[std::minmax(corners[k], corners[(k + 1) % 3])];
        const size_t other = both[0] + both.back() - shell[i];
        if (both.size() != 2 || seen[other]) continue;
        seen[other] = true;
        shell.push_back(other);
        Corners& own = tile.facets[other].corners;
        if (own[(std::ranges::find(own, corners[k]) - own.begin() + 1) % 3] == corners[(k + 1) % 3])
          std::swap(own[1], own[2]);
      }
    }
  }
  return shells;
}

// A shell faces outwards, unless it lies within an odd number of others and so bounds a void.
void FaceOutwards(TileMesh& tile) {
  const std::vector<std::vector<size_t>> shells = MakeShells(tile);
  const auto seen_from = [&](size_t facet, const Vec3& eye) {
    Eigen::Matrix3d corners;
    for (int k = 0; k < 3; ++k)
      corners.col(k) = tile.seeds[tile.facets[facet].corners[k]].base - eye;
    return corners;
  };
  std::vector<Box3> boxes(shells.size());
  for (size_t shell = 0; shell < shells.size(); ++shell) {
    for (const size_t facet : shells[shell]) {
      for (const uint32_t vertex : tile.facets[facet].corners)
        boxes[shell].extend(tile.seeds[vertex].base);
    }
  }
  const BoxTree tree(boxes);
  for (int shell = 0; shell < std::ssize(shells); ++shell) {
    const Vec3 eye = seen_from(shells[shell][0], Vec3::Zero()).rowwise().mean();
    double volume = 0;
    for (const size_t facet : shells[shell]) volume += seen_from(facet, eye).determinant();
    for (const int other : tree.Meeting(boxes[shell])) {
      if (other == shell || !boxes[other].contains(boxes[shell])) continue;
      // Half the solid angle, by Van Oosterom and Strackee's formula: 2 pi from within.
      double angle = 0;
      for (const size_t facet : shells[other]) {
        Pace();
        const Eigen::Matrix3d v = seen_from(facet, eye).colwise().normalized();
        angle += std::atan2(v.determinant(), 1 + v.col(0).dot(v.col(1)) + v.col(1).dot(v.col(2)) +
                                                 v.col(2).dot(v.col(0)));
      }
      if (std::abs(angle) > 1.5 * std::numbers::pi) volume = -volume;
    }
    for (const size_t facet : shells[shell]) {
      if (volume < 0) std::swap(tile.facets[facet].corners[1], tile.facets[facet].corners[2]);
    }
  }
}

// Where the tile meets one face of the cube.
struct Rim {
  Rim(const TileMesh& tile, int wall) {
    std::vector<Box3> boxes;
    for (const auto& [a, b] : OpenEdges(tile, static_cast<mesh::Walls>(1 << wall))) {
      if (((tile.WallsOf(a) & tile.WallsOf(b)) >> wall & 1) == 0) continue;
      edges.emplace_back(std::minmax(a, b));
      boxes.push_back(Box3(tile.seeds[a].base).extend(tile.seeds[b].base));
      vertices.insert(vertices.end(), {a, b});
    }
    std::ranges::sort(vertices);
    vertices.erase(std::ranges::unique(vertices).begin(), vertices.end());
    tree = std::make_unique<BoxTree>(boxes);
  }

  std::vector<EdgeKey> edges;
  std::vector<uint32_t> vertices;
  std::unique_ptr<BoxTree> tree;
};

absl::Status Mismatch(int axis, const Vec3& at) {
  return InvalidArgument(
      "its faces at %c = 0 and %c = 1 do not match: nothing lies opposite (%g, %g, %g), so the "
      "lattice "
      "would have gaps; set loose to accept that",
      "xyz"[axis], "xyz"[axis], at.x(), at.y(), at.z());
}

// Copies some vertices of one rim that the other lacks, at most one into each edge. Returns whether
// it did.
absl::StatusOr<bool> CopyVertices(TileMesh& tile, int wall, double reach, double& moved) {
  const int axis = wall / 2;
  const Rim from(tile, wall);
  const Rim to(tile, wall ^ 1);
  std::map<EdgeKey, std::pair<double, Seed>> chosen;
  for (const uint32_t vertex : from.vertices) {
    Pace(1000);
    Seed copy = tile.seeds[vertex];
    copy.base[axis] = 1 - copy.base[axis];
    double least = HUGE_VAL;
    EdgeKey nearest;
    for (const int edge : to.tree->Meeting(Widened(Box3(copy.base), reach))) {
      const double distance = DistanceToSegment(copy.base, tile.seeds[to.edges[edge].first].base,
                                                tile.seeds[to.edges[edge].second].base);
      if (distance < least) nearest = to.edges[edge];
      least = std::min(least, distance);
    }
    if (least > reach) return Mismatch(axis, tile.seeds[vertex].base);
    Seed& a = tile.seeds[nearest.first];
    Seed& b = tile.seeds[nearest.second];
    const double along = NearestOnSegment(copy.base, a.base, b.base);
    if ((a.Toward(b, along).shift - copy.shift).norm() > reach)
      return Mismatch(axis, tile.seeds[vertex].base);
    Seed& end = along < 0.5 ? a : b;
    if ((end.base - copy.base).norm() > 2 * kFaceSlack) {
      // The one nearest its middle first, so that a long run takes few rounds.
      const std::pair candidate(std::abs(along - 0.5), copy);
      auto& best = chosen.try_emplace(nearest, candidate).first->second;
      if (candidate.first < best.first) best = candidate;
      moved = std::max(moved, least);
    } else if (wall % 2 == 0) {
      moved = std::max(moved, (end.base - copy.base).norm());
      end = copy;
    }
  }
  return !chosen.empty() && tile.SplitEdges([&](uint32_t a, uint32_t b) -> std::vector<Seed> {
    const auto found = chosen.find(std::minmax(a, b));
    return found == chosen.end() ? std::vector<Seed>() : std::vector{found->second.second};
  });
}

}  // namespace

absl::Status SnapToCube(TileMesh& tile) {
  double moved = 0;
  for (Seed& seed : tile.seeds) {
    Pace(20);
    for (int axis = 0; axis < 3; ++axis) {
      for (const Vec3& point : {seed.base, Vec3(seed.base + seed.shift)}) {
        if (!(std::abs(point[axis] - 0.5) <= 0.5 + kFaceSlack))
          return InvalidArgument(
              "it reaches (%g, %g, %g), outside the unit cube; scale and move it to lie from 0 to "
              "1",
              point.x(), point.y(), point.z());
      }
      const double face = std::round(seed.base[axis]) + 0.0;  // Adding 0 turns -0 into +0.
      if (std::abs(seed.base[axis] - face) > kFaceSlack) continue;
      if (std::abs(seed.shift[axis]) > 2 * kFaceSlack)
        return InvalidArgument(
            "its vertex at (%g, %g, %g) leaves its face of the cube in graded_tile", seed.base.x(),
            seed.base.y(), seed.base.z());
      moved = std::max(moved, 2 * (std::abs(seed.base[axis] - face) + std::abs(seed.shift[axis])));
      seed.base[axis] = face;
      seed.shift[axis] = 0;
    }
  }
  tile.error += moved;
  return absl::OkStatus();
}

void Cap(TileMesh& tile) {
  const std::vector<mesh::RimEdge> open = OpenEdges(tile);
  if (open.empty()) {
    MarkCaps(tile);
  } else if (AreTubeEnds(tile, open)) {
    std::vector<Vec3> positions(tile.seeds.size());
    std::ranges::transform(tile.seeds, positions.begin(), &Seed::base);
    const mesh::Caps caps = mesh::CapWalls(positions, open, kUnitCube, nullptr);
    for (size_t i = tile.seeds.size(); i < positions.size(); ++i)
      tile.seeds.push_back({positions[i]});
    for (int wall = 0; wall < 6; ++wall) {
      for (const Corners& corners : caps.triangles[wall]) tile.facets.push_back({corners, wall});
    }
  } else {
    return;
  }
  FaceOutwards(tile);
}

absl::Status MatchFaces(TileMesh& tile, int axis) {
  // Each side's polyline is within the error of the one curve that both stand for.
  const double reach = 2 * tile.error + 4 * kFaceSlack;
  double moved = 0;
  bool copied = true;
  for (int round = 0; round < 64 && std::exchange(copied, false); ++round) {
    for (const int wall : {2 * axis, 2 * axis + 1}) {
      ASSIGN_OR_RETURN(const bool any, CopyVertices(tile, wall, reach, moved));
      copied |= any;
    }
  }
  const std::vector<int> twins = tile.Twins(axis);
  const std::array rims = {Rim(tile, 2 * axis), Rim(tile, 2 * axis + 1)};
  for (int side = 0; side < 2; ++side) {
    const HashSet<EdgeKey> opposite(rims[1 - side].edges.begin(), rims[1 - side].edges.end());
    for (const auto& [a, b] : rims[side].edges) {
      if (twins[a] < 0 || twins[b] < 0 ||
          !opposite.contains(EdgeKey(std::minmax(twins[a], twins[b]))))
        return Mismatch(axis, (tile.seeds[a].base + tile.seeds[b].base) / 2);
    }
  }
  tile.matching = std::max(tile.matching, moved);
  return absl::OkStatus();
}

}  // namespace batten::micro
