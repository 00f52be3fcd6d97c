#include "server/geometry/tessellate/patch/topology.h"

#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/disjoint_sets.h"
#include "server/geometry/core/segment.h"

namespace batten::mesh {
namespace {

// As a share of the weld distance, which is itself only good to an order of magnitude.
constexpr double kSamePoint = 1.0 / 16;

Box3 BoxOf(std::span<const Vec3> points) {
  Box3 box;
  for (const Vec3& point : points) box.extend(point);
  return box;
}

class TopologyBuilder {
 public:
  TopologyBuilder(std::span<const Face> faces, double weld_distance) : faces_(faces) {
    topology_.weld_distance = weld_distance;
    topology_.borders.resize(faces.size());
  }

  absl::StatusOr<Topology> Build(Job& job) && {
    for (size_t face = 0; face < faces_.size(); ++face) {
      RETURN_IF_ERROR(job.Check());
      for (int side = 0; side < 4; ++side) {
        ASSIGN_OR_RETURN(SidePath path, SidePath::Create(faces_[face], side));
        topology_.paths.push_back(std::move(path));
      }
      ASSIGN_OR_RETURN(topology_.borders[face].degenerate, IsDegenerate(face));
    }
    WeldCorners();
    const BoxTree vertices(topology_.vertices);
    for (int path = 0; std::cmp_less(path, topology_.paths.size()); ++path) {
      RETURN_IF_ERROR(job.Check());
      if (topology_.borders[path / 4].degenerate || IsCollapsed(path)) continue;
      RETURN_IF_ERROR(AddSide(path, vertices));
    }
    for (const auto& [ends, edges] : edges_between_) {
      const int open_least = edges.size() > 1 ? 2 : 1;
      for (const int edge : edges) {
        topology_.edges[edge].least_segments = ends.first == ends.second ? 3 : open_least;
      }
    }
    return std::move(topology_);
  }

 private:
  double weld() const { return topology_.weld_distance; }

  bool IsCollapsed(size_t path) const {
    return BoxOf(topology_.paths[path].polyline()).diagonal().norm() <= weld();
  }

  // Whether the face is collapsed along one parameter everywhere, not just on two sides.
  absl::StatusOr<bool> IsDegenerate(size_t index) const {
    const Face& face = faces_[index];
    for (int axis = 0; axis < 2; ++axis) {
      if (!IsCollapsed(4 * index + axis) || !IsCollapsed(4 * index + axis + 2)) continue;
      ASSIGN_OR_RETURN(const std::vector<Vec3> grid,
                       face.view->EvaluateGrid(face.lines[0], face.lines[1]));
      const size_t width = face.lines[1].size();
      bool collapsed = true;
      for (size_t i = 0; i < grid.size() && collapsed; ++i) {
        collapsed = (grid[i] - grid[axis == 0 ? i % width : i - i % width]).norm() <= weld();
      }
      if (collapsed) return true;
    }
    return false;
  }

  void WeldCorners() {
    std::vector<Vec3> corners;
    corners.reserve(topology_.paths.size());
    for (const SidePath& path : topology_.paths) {
      corners.push_back(path.side() < 2 ? path.polyline().front() : path.polyline().back());
    }
    // Sets, so that the two ends of a collapsed side always become one vertex.
    DisjointSets sets(corners.size());
    const BoxTree index(corners);
    // Of many corners at one point only the first looks around, or a fan would take quadratic time.
    std::vector<bool> spoken_for(corners.size());
    for (int corner = 0; std::cmp_less(corner, corners.size()); ++corner) {
      if (IsCollapsed(corner)) sets.Join(corner, corner - corner % 4 + (corner + 1) % 4);
      if (spoken_for[corner]) continue;
      for (const int other : index.Meeting(Widened(Box3(corners[corner]), weld()))) {
        const double distance = (corners[other] - corners[corner]).norm();
        if (distance <= weld()) sets.Join(corner, other);
        if (distance <= kSamePoint * weld()) spoken_for[other] = true;
      }
    }
    for (int corner = 0; std::cmp_less(corner, corners.size()); ++corner) {
      const int first = sets.Find(corner);
      int& vertex = topology_.borders[corner / 4].corners[corner % 4];
      if (first == corner) {
        vertex = static_cast<int>(topology_.vertices.size());
        topology_.vertices.push_back(corners[corner]);
      } else {
        vertex = topology_.borders[first / 4].corners[first % 4];
      }
    }
  }

  // Includes all that may lie on the side.
  absl::StatusOr<std::vector<int>> VerticesNear(const SidePath& path,
                                                const BoxTree& vertices) const {
    std::vector<int> nearby;
    // Triangles meet only corner to corner.
    if (path.face().triangular) return nearby;
    // How far the side leaves each segment is read at three points inside it.
    std::vector<double> along;
    for (size_t i = 0; i + 1 < path.lines().size(); ++i) {
      for (const double share : {0.25, 0.5, 0.75})
        along.push_back(std::lerp(path.lines()[i], path.lines()[i + 1], share));
    }
    ASSIGN_OR_RETURN(const std::vector<Jet> jets,
                     path.face().view->Evaluate(path.Parameters(along), 0));
    for (size_t i = 0; i + 1 < path.polyline().size(); ++i) {
      const Vec3& from = path.polyline()[i];
      const Vec3& to = path.polyline()[i + 1];
      double bulge = 0;
      for (const Jet& jet : std::span(jets).subspan(3 * i, 3))
        bulge = std::max(bulge, DistanceToSegment(jet.point, from, to));
      // A segment is at most a third of a cell that is close to a parabola, whose bulge these
      // points find exactly. Four times that is room for the rest.
      std::ranges::copy(vertices.NearSegment(from, to, weld() + 4 * bulge),
                        std::back_inserter(nearby));
    }
    std::ranges::sort(nearby);
    nearby.erase(std::ranges::unique(nearby).begin(), nearby.end());
    return nearby;
  }

  absl::Status AddSide(int index, const BoxTree& vertices) {
    const SidePath& path = topology_.paths[index];
    FaceBorder& border = topology_.borders[index / 4];
    std::array<int, 2> ends = {border.corners[path.side()], border.corners[(path.side() + 1) % 4]};
    if (path.side() >= 2) std::swap(ends[0], ends[1]);

    ASSIGN_OR_RETURN(const std::vector<int> nearby, VerticesNear(path, vertices));
    std::map<double, int> cuts = {{path.range().min, ends[0]}, {path.range().max, ends[1]}};
    for (const int vertex : nearby) {
      if (vertex == ends[0] || vertex == ends[1]) continue;
      ASSIGN_OR_RETURN(const SidePath::Foot foot,
                       path.Project(topology_.vertices[vertex], path.range()));
      if (foot.distance <= weld()) cuts.emplace(foot.t, vertex);
    }
    for (auto from = cuts.begin(), to = std::next(from); to != cuts.end(); from = to++) {
      ASSIGN_OR_RETURN(const auto use, AddUse({.path = index, .range = {from->first, to->first}},
                                              {from->second, to->second}));
      border.sides[path.side()].push_back(use);
    }
    return absl::OkStatus();
  }

  // Adds the use to the edge that it runs along, or to a new one. Returns {edge, use}.
  absl::StatusOr<std::array<int, 2>> AddUse(EdgeUse use, std::array<int, 2> ends) {
    std::vector<int>& candidates = edges_between_[std::minmax(ends[0], ends[1])];
    for (const int candidate : candidates) {
      Edge& edge = topology_.edges[candidate];
      // Two pieces with the same corners share the edge between them.
      ASSIGN_OR_RETURN(const std::optional<bool> reversed,
                       faces_[use.path / 4].piece ? std::optional(ends != edge.vertices)
                                                  : Compare(edge.uses[0], use));
      if (!reversed) continue;
      use.reversed = *reversed;
      edge.uses.push_back(use);
      return std::array{candidate, static_cast<int>(edge.uses.size()) - 1};
    }
    candidates.push_back(static_cast<int>(topology_.edges.size()));
    topology_.edges.push_back({.vertices = ends, .uses = {use}});
    return std::array{candidates.back(), 0};
  }

  // If two uses trace the same curve, returns whether they run opposite ways.
  absl::StatusOr<std::optional<bool>> Compare(const EdgeUse& a, const EdgeUse& b) const {
    ASSIGN_OR_RETURN(const std::optional<bool> reversed, LiesOn(a, b));
    if (!reversed) return reversed;
    return LiesOn(b, a);
  }

  absl::StatusOr<std::optional<bool>> LiesOn(const EdgeUse& use, const EdgeUse& target) const {
    const SidePath& path = topology_.paths[use.path];
    const SidePath& target_path = topology_.paths[target.path];
    std::vector<double> along = {use.range.At(0.25), use.range.At(0.75)};
    std::vector<double> same = {target.range.At(0.25), target.range.At(0.75)};
    for (const double t : path.lines()) {
      if (t <= use.range.min || t >= use.range.max) continue;
      along.push_back(t);
      same.push_back(target.range.At((t - use.range.min) / use.range.length()));
    }
    ASSIGN_OR_RETURN(const std::vector<Jet> jets,
                     path.face().view->Evaluate(path.Parameters(along), 0));

    // Most neighbours are parameterized alike, which spares the projections.
    for (const bool reversed : {false, true}) {
      ASSIGN_OR_RETURN(const std::vector<Jet> others,
                       target_path.face().view->Evaluate(target_path.Parameters(same), 0));
      if (std::ranges::equal(jets, others, [&](const Jet& a, const Jet& b) {
            return (a.point - b.point).norm() <= weld();
          })) {
        return reversed;
      }
      for (double& t : same) t = target.range.Clamp(target.range.min + (target.range.max - t));
    }
    for (size_t i = 0; i < jets.size(); ++i) {
      ASSIGN_OR_RETURN(const SidePath::Foot foot, target_path.Project(jets[i].point, target.range));
      if (foot.distance > weld()) return std::nullopt;
      same[i] = foot.t;
    }
    return same[0] > same[1];
  }

  std::span<const Face> faces_;
  Topology topology_;
  std::map<std::pair<int, int>, std::vector<int>> edges_between_;
};

}  // namespace

absl::StatusOr<Topology> BuildTopology(std::span<const Face> faces, double weld_distance,
                                       Job& job) {
  return TopologyBuilder(faces, weld_distance).Build(job);
}

}  // namespace batten::mesh
