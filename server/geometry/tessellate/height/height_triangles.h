// The Delaunay triangulation under the height mesher. That mesher is bound by cache misses, so this
// does not use HalfEdges: it keeps a triangle's corners, heights, neighbours and error in one cache
// line. It replaces the triangles around a new vertex at once (Bowyer and Watson) instead of
// flipping them.

#ifndef SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_TRIANGLES_H_
#define SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_TRIANGLES_H_

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace batten::mesh {

struct HeightPoint {
  int16_t x;
  int16_t y;
  float z;
};

// A sample of a triangle, and its distance from it.
struct Miss {
  float error;
  int16_t x;
  int16_t y;

  bool operator==(const Miss&) const = default;
};

struct alignas(16) HeightTriangle {
  // Counter-clockwise.
  std::array<HeightPoint, 3> corners;
  std::array<int, 3> vertices;
  // Across the side that leaves each corner: 4 * triangle + side, or -1 at the border.
  std::array<int, 3> twins;
  // The caller's. Arbitrary in a new triangle.
  Miss miss;

  bool HasCorner(int x, int y) const {
    const auto is = [&](int k) { return corners[k].x == x && corners[k].y == y; };
    return is(0) || is(1) || is(2);
  }
};

class HeightTriangles {
 public:
  // Of a rectangle, counter-clockwise.
  explicit HeightTriangles(const std::array<HeightPoint, 4>& corners);

  int size() const { return size_; }
  int vertex_count() const { return vertex_count_; }
  HeightTriangle& operator[](int triangle) {
    return pages_[triangle / kPage].first[triangle % kPage];
  }

  // The triangle that holds a point of the rectangle.
  int Locate(const HeightPoint& point);

  // Requires a point of the triangle that is not its corner. Returns the triangles made, which
  // take the places of those removed. The list lasts until the next call.
  std::span<const int> Insert(int triangle, const HeightPoint& point);

 private:
  static constexpr unsigned kPage = 1024;

  struct Page {
    std::unique_ptr<std::array<HeightTriangle, kPage + 1>> room;
    // On a cache line. Asking malloc for that would leave gaps that it never uses again.
    HeightTriangle* first;
  };

  // A side of the hole that a new vertex makes. It ends where the next one starts.
  struct Rim {
    HeightPoint from;
    int vertex;
    int twin;
  };

  int Add();

  // Pages, since a growing array would copy them all and touch twice the memory.
  std::vector<Page> pages_;
  int size_ = 0;
  int vertex_count_ = 4;
  std::vector<Rim> untested_;
  std::vector<Rim> rim_;
  std::vector<int> made_;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_TRIANGLES_H_
