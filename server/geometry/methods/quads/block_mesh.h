#ifndef SERVER_GEOMETRY_METHODS_QUADS_BLOCK_MESH_H_
#define SERVER_GEOMETRY_METHODS_QUADS_BLOCK_MESH_H_

#include <vector>

#include "server/geometry/methods/quads/catalogue.h"
#include "server/geometry/methods/quads/outline.h"

namespace batten::quads {

// A layout in an outline, with each of its quads as a square grid of smaller ones. The outline must
// outlive it.
class BlockMesh {
 public:
  // The border's vertices go to `places`, which rise within one round. The others go to `inner`, or
  // else to the means of their neighbours.
  BlockMesh(const Outline& outline, const Layout& layout, const std::vector<double>& places,
            std::span<const Vec2> inner = {});

  const std::vector<Vec2>& points() const { return points_; }
  // Each has (side() + 1)^2 vertices, with v varying fastest. From u to v is counter-clockwise.
  const std::vector<std::vector<int>>& blocks() const { return blocks_; }
  int side() const { return side_; }
  std::vector<Quad> Quads() const;
  std::vector<Vec2> Border() const;

  // Cuts each quad into four.
  void Refine();
  // Moves the inner vertices to make the quads convex, and then more nearly squares.
  void Improve(int sweeps);

  // The least sine of a quad's angle, which is not positive unless all are convex.
  double Quality() const;
  // The largest distance between the border and the outline.
  double Sag() const;

 private:
  struct Stop {
    int vertex;
    double place;
  };

  // The place after a stop's, past 1 for the last.
  double PlaceAfter(size_t stop) const {
    return stop + 1 < border_.size() ? border_[stop + 1].place : border_[0].place + 1;
  }

  const Outline* outline_;
  std::vector<Vec2> points_;
  std::vector<Stop> border_;
  std::vector<std::vector<int>> blocks_;
  int side_ = 1;
};

}  // namespace batten::quads

#endif  // SERVER_GEOMETRY_METHODS_QUADS_BLOCK_MESH_H_
