#ifndef SERVER_GEOMETRY_CORE_TRIANGULATION_H_
#define SERVER_GEOMETRY_CORE_TRIANGULATION_H_

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "server/geometry/core/half_edges.h"

namespace batten {

// The half-edges of a region that is being triangulated, counter-clockwise. Triangles are rewritten
// but never removed.
class Triangulation : public HalfEdges {
 public:
  // A fan from `centre` over the counter-clockwise `ring`, of which it may be the first vertex.
  Triangulation(std::span<const int> ring, int centre);

  // Any triangles, by each half-edge's first vertex and twin. All count as changed.
  Triangulation(std::vector<int> origins, std::vector<int> twins);

  void Reserve(size_t triangles);

  // The border half-edge that leaves a vertex on the border.
  int BorderFrom(int vertex) const { return border_from_[vertex]; }

  // These add `vertex`, then flip the edges that face it for as long as should_flip(edge) says so.
  // Each flip adds an edge to the vertex, so this ends whatever the answers are.
  template <typename Predicate>
  void SplitTriangle(int triangle, int vertex, Predicate should_flip) {
    SplitTriangle(triangle, vertex);
    FlipFacing(should_flip);
  }
  template <typename Predicate>
  void SplitEdge(int edge, int vertex, Predicate should_flip) {
    SplitEdge(edge, vertex);
    FlipFacing(should_flip);
  }

  // Replaces an inner edge by the other diagonal of its two triangles.
  void Flip(int edge);

  // Whether a triangle was made or rewritten since the last TakeChanged.
  bool changed(int triangle) const { return is_changed_[triangle] != 0; }
  bool any_changed() const { return !changed_.empty(); }
  std::vector<int> TakeChanged();
  // The same into a vector whose room is used again.
  void TakeChanged(std::vector<int>& triangles);

 private:
  void SplitTriangle(int triangle, int vertex);
  void SplitEdge(int edge, int vertex);

  template <typename Predicate>
  void FlipFacing(Predicate should_flip) {
    while (!facing_.empty()) {
      Pace();
      const int edge = facing_.back();
      facing_.pop_back();
      const int twin = Twin(edge);
      if (twin == kBorder || !should_flip(edge)) continue;
      Flip(edge);
      facing_.push_back(edge - edge % 3);
      facing_.push_back(twin - twin % 3);
    }
  }

  // Writes a triangle, which may be the next new one, and links it to the half-edges across it.
  void Write(int triangle, std::array<int, 3> vertices, std::array<int, 3> across);

  std::vector<int> border_from_;
  std::vector<int> facing_;
  std::vector<int> changed_;
  std::vector<uint8_t> is_changed_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_TRIANGULATION_H_
