#include "server/geometry/tessellate/height/graph_mesher.h"

#include <cmath>
#include <queue>
#include <utility>

#include "kernels/base/job.h"
#include "server/base/parallel.h"
#include "server/geometry/tessellate/height/graph_gauge.h"
#include "server/geometry/tessellate/lattice_delaunay.h"

namespace batten {
namespace {

using mesh::GraphError;
using mesh::GraphPlace;
using mesh::GraphTriangle;

constexpr double kLatticeSide = 1 << 30;
constexpr size_t kBatchTriangles = 1024;

class GraphMesher {
 public:
  GraphMesher(const Refined& surface, const GraphMeshOptions& options)
      : surface_(surface), options_(options) {
    // Triangles are kept round in x and y, unless those are far apart in size, as unrelated units
    // are.
    const double longer = std::max(options.region[0].length(), options.region[1].length());
    for (const int axis : {0, 1})
      sides_[axis] =
          std::round(kLatticeSide * std::max(options.region[axis].length() / longer, 1.0 / 16));
    for (const auto [x, y] : {std::array{0, 0}, {1, 0}, {1, 1}, {0, 1}})
      delaunay_.points.push_back(Nearest({options.region[0].At(x), options.region[1].At(y)}));
  }

  // Samples find most triangles that are too coarse. Only those that they pass are worth a bound.
  absl::StatusOr<GraphMesh> Run(Job& job) {
    SampleChanged();
    do {
      RETURN_IF_ERROR(Refine(job));
      RETURN_IF_ERROR(BoundRest(job));
    } while (!queue_.empty() && HasRoom());
    return Finish();
  }

 private:
  struct Point {
    int32_t x;
    int32_t y;
    double z;
  };

  bool HasRoom() const {
    return delaunay_.triangles.triangle_count() + 2 <= options_.max_triangles;
  }

  GraphPlace PlaceOf(const Point& point) const {
    return {options_.region[0].At(point.x / sides_[0]), options_.region[1].At(point.y / sides_[1])};
  }

  Point Nearest(const GraphPlace& place) const {
    const auto step = [&](int axis) {
      const Interval& range = options_.region[axis];
      return static_cast<int32_t>(
          std::lround((range.Clamp(place[axis]) - range.min) / range.length() * sides_[axis]));
    };
    Point point{step(0), step(1), 0};
    point.z = mesh::HeightAt(surface_, PlaceOf(point));
    return point;
  }

  GraphTriangle TriangleAt(size_t index) const {
    GraphTriangle triangle{};
    for (int k = 0; k < 3; ++k) {
      const Point& corner =
          delaunay_.points[delaunay_.triangles.From(3 * static_cast<int>(index) + k)];
      triangle.places[k] = PlaceOf(corner);
      triangle.heights[k] = corner.z;
    }
    return triangle;
  }

  Coverage::Share ShareOf(const GraphTriangle& triangle) const {
    return options_.coverage != nullptr ? options_.coverage->Over(triangle.box())
                                        : Coverage::Share::kAll;
  }

  // A triangle on the outline of the data is halved until it is about as small as a cell of that.
  std::optional<GraphPlace> OutlineCut(const GraphTriangle& triangle) const {
    if (ShareOf(triangle) != Coverage::Share::kSome) return std::nullopt;
    std::optional<GraphPlace> cut;
    double longest = 2;
    for (int k = 0; k < 3; ++k) {
      const GraphPlace& from = triangle.places[k];
      const GraphPlace& to = triangle.places[(k + 1) % 3];
      const double length = std::hypot((to[0] - from[0]) / options_.coverage->CellLength(0),
                                       (to[1] - from[1]) / options_.coverage->CellLength(1));
      if (length <= longest) continue;
      longest = length;
      cut = {(from[0] + to[0]) / 2, (from[1] + to[1]) / 2};
    }
    return cut;
  }

  void SampleChanged() {
    errors_.resize(delaunay_.triangles.triangle_count());
    delaunay_.triangles.TakeChanged(changed_);
    for (const int index : changed_) {
      Pace(10'000);
      const GraphTriangle triangle = TriangleAt(index);
      GraphError& error = errors_[index];
      error = ShareOf(triangle) == Coverage::Share::kNone ? GraphError{.bound = 0}
                                                          : SampleError(surface_, triangle);
      if (error.found <= options_.tolerance) {
        const std::optional<GraphPlace> cut = OutlineCut(triangle);
        if (!cut) continue;
        error.place = *cut;
      }
      queue_.emplace(error.found, index);
    }
  }

  // A triangle's worst place, moved onto the border if it is close to that. Otherwise vertices
  // would creep up to the border, and leave slivers along it.
  GraphPlace Snapped(int index) const {
    const Box box = TriangleAt(index).box();
    GraphPlace place = errors_[index].place;
    for (const int axis : {0, 1}) {
      const auto steps = [&](int along, double length) {
        return length / options_.region[along].length() * sides_[along];
      };
      for (const double end : {options_.region[axis].min, options_.region[axis].max}) {
        if (steps(axis, std::abs(place[axis] - end)) <
            0.02 * steps(1 - axis, box[1 - axis].length()))
          place[axis] = end;
      }
    }
    return place;
  }

  absl::Status Refine(Job& job) {
    while (!queue_.empty() && HasRoom()) {
      const auto [found, index] = queue_.top();
      queue_.pop();
      if (errors_[index].found != found || errors_[index].bound <= options_.tolerance) continue;
      for (const GraphPlace& place : {Snapped(index), errors_[index].place}) {
        const Point point = Nearest(place);
        delaunay_.Insert(delaunay_.Locate(index, point), point);
        if (delaunay_.triangles.changed(index)) break;
      }
      SampleChanged();
      if (delaunay_.points.size() % 4096 == 0) RETURN_IF_ERROR(job.Check());
    }
    return absl::OkStatus();
  }

  absl::Status BoundRest(Job& job) {
    std::vector<int> unbounded;
    double largest = 0;
    for (size_t index = 0; index < errors_.size(); ++index) {
      largest = std::max(largest, errors_[index].found);
      if (std::isinf(errors_[index].bound)) unbounded.push_back(static_cast<int>(index));
    }
    // No tighter than the answer needs to be.
    const double enough =
        std::max(HasRoom() ? std::min(1.02 * largest, options_.tolerance) : largest,
                 1e-3 * options_.tolerance);
    RETURN_IF_ERROR(
        ParallelBatches(unbounded.size(), kBatchTriangles, [&](size_t first, size_t end) {
          for (size_t i = first; i < end; ++i)
            errors_[unbounded[i]] = BoundError(surface_, TriangleAt(unbounded[i]), enough);
          return job.Check();
        }));
    for (const int index : unbounded) {
      if (errors_[index].bound > options_.tolerance) queue_.emplace(errors_[index].found, index);
    }
    return absl::OkStatus();
  }

  GraphMesh Finish() const {
    GraphMesh result;
    Mesh& mesh = result.mesh;
    std::vector<int> numbers(delaunay_.points.size(), -1);
    for (int index = 0; index < delaunay_.triangles.triangle_count(); ++index) {
      if (ShareOf(TriangleAt(index)) == Coverage::Share::kNone) continue;
      result.max_error = std::max(result.max_error, errors_[index].bound);
      for (const int corner : delaunay_.triangles.corners(index)) {
        if (numbers[corner] < 0) {
          numbers[corner] = static_cast<int>(mesh.vertex_count());
          const auto [x, y] = PlaceOf(delaunay_.points[corner]);
          mesh.parameters.insert(mesh.parameters.end(), {x, y});
          mesh.positions.insert(mesh.positions.end(), {x, y, delaunay_.points[corner].z});
        }
        mesh.indices.push_back(numbers[corner]);
      }
    }
    return result;
  }

  const Refined& surface_;
  const GraphMeshOptions& options_;
  std::array<double, 2> sides_{};
  mesh::LatticeDelaunay<Point> delaunay_;
  // By triangle.
  std::vector<GraphError> errors_;
  // Pairs of an error and its triangle. They go stale rather than being removed.
  std::priority_queue<std::pair<double, int>> queue_;
  std::vector<int> changed_;
};

}  // namespace

absl::StatusOr<GraphMesh> MeshGraph(const Refined& surface, const GraphMeshOptions& options,
                                    Job& job) {
  return GraphMesher(surface, options).Run(job);
}

}  // namespace batten
