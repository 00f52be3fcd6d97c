#ifndef SERVER_GEOMETRY_TESSELLATE_PROOF_BORDER_LINE_H_
#define SERVER_GEOMETRY_TESSELLATE_PROOF_BORDER_LINE_H_

#include <array>
#include <span>
#include <vector>

#include "server/geometry/core/box_tree.h"
#include "server/geometry/tessellate/proof/atlas.h"

namespace batten::mesh {

// With z = 0.
Box3 BoxAround(std::span<const Vec2> points);

// The border of a trimmed face, as segments in its parameters. The face is what that winds around.
// Immutable, so thread-safe.
class BorderLine {
 public:
  struct Segment {
    std::array<Vec2, 2> ends;
    // -1 if the face is on its right.
    int sign = 1;
  };

  // How far some points can be from the border, and about how far the furthest one is.
  struct Reach {
    double bound = 0;
    double least = 0;
  };

  // Segments should come in the order of their loops, and there must be some. `atlas` must outlive
  // this.
  BorderLine(const Atlas& atlas, std::vector<Segment> segments);

  const std::array<Vec2, 2>& operator[](int segment) const { return segments_[segment].ends; }
  std::vector<int> SegmentsNear(std::span<const Vec2> polygon) const;
  bool Encloses(const Vec2& at) const;

  // Of the hull of some points in space. It is tight if they lie along one straight stretch.
  Reach ReachOf(std::span<const Vec3> points) const;

 private:
  double DistanceTo(int segment, const Vec3& point) const;
  int NearestTo(const Vec3& point) const;
  // Walks along the border to where it is nearest. Returns a segment's index plus a fraction.
  double FootFrom(int segment, const Vec3& point) const;

  const Atlas& atlas_;
  std::vector<Segment> segments_;
  BoxTree tree_;
  // About where the segments lie in space.
  std::vector<std::array<Vec3, 2>> chords_;
  BoxTree chord_tree_;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PROOF_BORDER_LINE_H_
