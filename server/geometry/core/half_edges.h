// How triangles join. Half-edge 3 t + k runs from corner k of triangle t to its next corner.

#ifndef SERVER_GEOMETRY_CORE_HALF_EDGES_H_
#define SERVER_GEOMETRY_CORE_HALF_EDGES_H_

#include <array>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"

namespace batten {

// Each half-edge with its first vertex and its twin, which runs along the same edge the other way.
// It knows no coordinates.
class HalfEdges {
 public:
  // In place of a twin.
  static constexpr int kBorder = -1;

  // Links the edges that exactly two triangles run along in opposite directions; all others count
  // as borders. Requires indices below `vertex_count`. Takes O(n) if vertices have few edges.
  static HalfEdges Link(std::span<const uint32_t> triangles, size_t vertex_count);

  HalfEdges() = default;
  HalfEdges(std::vector<int> origins, std::vector<int> twins)
      : origins_(std::move(origins)), twins_(std::move(twins)) {}

  static int Next(int edge) { return edge % 3 == 2 ? edge - 2 : edge + 1; }
  static int Previous(int edge) { return edge % 3 == 0 ? edge + 2 : edge - 1; }

  int size() const { return static_cast<int>(origins_.size()); }
  int triangle_count() const { return size() / 3; }
  std::array<int, 3> corners(int triangle) const {
    return {From(3 * triangle), From(3 * triangle + 1), From(3 * triangle + 2)};
  }
  int From(int edge) const { return origins_[edge]; }
  int To(int edge) const { return origins_[Next(edge)]; }
  int Apex(int edge) const { return origins_[Previous(edge)]; }
  int Twin(int edge) const { return twins_[edge]; }
  std::span<const int> origins() const { return origins_; }
  std::span<const int> twins() const { return twins_; }

 protected:
  std::vector<int> origins_;
  std::vector<int> twins_;
};

// The places of one sort where triangles do not join as those of a closed, oriented surface do.
struct Flaws {
  int64_t count = 0;
  // Up to three half-edges along the first such edge, or one that leaves the first such vertex.
  std::vector<int> example;
};

struct Joins {
  // Edges of one triangle.
  Flaws open_edges;
  // Edges of three or more.
  Flaws crowded_edges;
  // Edges whose two triangles run along them the same way, and so face opposite ways.
  Flaws clashing_edges;
  // Vertices at which triangles touch that no edge there connects.
  Flaws pinched_vertices;
  // Triangles with a vertex twice. They have no area, and are left out of the other counts.
  int64_t collapsed_triangles = 0;

  bool manifold() const { return crowded_edges.count + pinched_vertices.count == 0; }
};

// Takes any triangles with indices below `vertex_count`.
absl::StatusOr<Joins> SurveyJoins(std::span<const uint32_t> triangles, size_t vertex_count,
                                  Job& job);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_HALF_EDGES_H_
